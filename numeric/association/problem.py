"""An association problem, as a list of weighted entries."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled


class Problem(NamedTuple):
    """Rows and columns are vertices, rows first, and each pair that can match is an edge.

    An assignment matches each vertex once at most. Its weight is the product of its edges' weights
    and the unmatched vertices' own: `missed` for a row, and `free` for a column. There is one entry
    for each vertex and then one for each edge, and it weighs `weight × 2**exponent`.
    """

    rows: int
    columns: int
    edge_row: Ints
    edge_column: Ints
    weight: Floats
    exponent: Ints


@compiled
def dense_problem(missed: Floats, detected: Floats, free: Floats) -> Problem:
    rows, columns = detected.shape
    edges = 0
    for l in range(rows):
        for j in range(columns):
            edges += detected[l, j] > 0
    edge_row, edge_column = np.empty(edges, np.int64), np.empty(edges, np.int64)
    weight = np.empty(rows + columns + edges)
    for j in range(columns):
        weight[rows + j] = free[j]
    edge = 0
    for l in range(rows):
        weight[l] = missed[l]
        for j in range(columns):
            if detected[l, j] > 0:
                edge_row[edge], edge_column[edge] = l, j
                weight[rows + columns + edge] = detected[l, j]
                edge += 1
    return Problem(rows, columns, edge_row, edge_column, weight, np.zeros(weight.size, np.int64))


def with_edges(problem: Problem, kept: Ints) -> Problem:
    vertices = problem.rows + problem.columns
    entries = np.concatenate([np.arange(vertices), vertices + kept])
    return problem._replace(
        edge_row=problem.edge_row[kept],
        edge_column=problem.edge_column[kept],
        weight=problem.weight[entries],
        exponent=problem.exponent[entries],
    )
