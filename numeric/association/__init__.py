"""The sum over assignments of rows to columns, and its marginals.

problem -> graph (clusters) -> plan (order, cost) -> balance (scale) -> sweep or belief.
"""
