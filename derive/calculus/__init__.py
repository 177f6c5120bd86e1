"""A functional calculus over plain SymPy expressions."""
