"""Which formulas become which kernels."""
