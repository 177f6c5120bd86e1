"""Targets' true paths, and simulated scans of them."""
