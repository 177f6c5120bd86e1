"""Distances between a set of true points and a set of estimates."""
