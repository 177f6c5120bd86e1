"""The built-in models against brute force, against their published updates, and one another."""

from palmkit.verify.models.entries import ENTRIES

__all__ = ["ENTRIES"]
