"""Checks of the functions in `numeric.generated`."""
