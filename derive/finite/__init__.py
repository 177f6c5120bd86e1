"""Formulas on small finite spaces, where a PGFL is an ordinary generating function."""
