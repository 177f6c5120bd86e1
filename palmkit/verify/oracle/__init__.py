"""Brute force on finite spaces: list the configurations, and count. It uses no PGFL."""
