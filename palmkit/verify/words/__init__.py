"""Entries for the claims that are made in words."""
