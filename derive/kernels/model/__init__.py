"""A kernel module for any model: its intensity and Palm intensity on a grid or on particles."""
