"""The cheapest assignment, by shortest augmenting paths.

SciPy has the same algorithm, but compiled code cannot call it, and a study solves millions.
"""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled

FREE = -1


@compiled
def cheapest_assignment(cost: Floats) -> Ints:
    """The row that takes each column, or FREE. Costs are finite, and rows <= columns."""
    rows, columns = cost.shape
    owner = np.empty(columns, np.int64)
    row_price, column_price = np.zeros(rows), np.zeros(columns)
    for j in range(columns):
        owner[j] = FREE
    for row in range(rows):
        _add_row(cost, row, owner, row_price, column_price)
    return owner


@compiled
def _add_row(
    cost: Floats, new_row: int, owner: Ints, row_price: Floats, column_price: Floats
) -> None:
    """Dijkstra's search from `new_row` to a free column; each row on the path then moves up."""
    columns = len(owner)
    slack, before = np.empty(columns), np.empty(columns, np.int64)
    reached = np.zeros(columns, np.bool_)
    row, column = new_row, FREE
    while row != FREE:
        nearest = FREE
        for j in range(columns):
            if not reached[j]:
                reduced = cost[row, j] - row_price[row] - column_price[j]
                if column == FREE or reduced < slack[j]:
                    slack[j], before[j] = reduced, column
                if nearest == FREE or slack[j] < slack[nearest]:
                    nearest = j
        step = slack[nearest]
        row_price[new_row] += step
        for j in range(columns):
            if reached[j]:
                row_price[owner[j]] += step
                column_price[j] -= step
            else:
                slack[j] -= step
        reached[nearest] = True
        row, column = owner[nearest], nearest
    while column != FREE:
        owner[column] = new_row if before[column] == FREE else owner[before[column]]
        column = before[column]
