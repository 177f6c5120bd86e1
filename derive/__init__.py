"""The symbolic layer: from a generating functional to formulas, kernels and LaTeX."""
