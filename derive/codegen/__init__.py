"""From formulas to source: lower to loops, then print."""
