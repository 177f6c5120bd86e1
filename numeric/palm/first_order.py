"""The first-order weights (85) of a problem of any range, with bounds on their error."""

import math

import numpy as np

from numeric.arrays import Floats
from numeric.association.balance import times_power_of_two
from numeric.association.problem import Problem
from numeric.compiled import compiled
from numeric.generated.palm import shares


@compiled
def edge_shares(problem: Problem) -> Floats:
    """q = b_j(x_l) / C_{x_l}[1] for each edge. The edges must come row by row."""
    edges, vertices = problem.edge_row.size, problem.rows + problem.columns
    weight, exponent = problem.weight, problem.exponent
    values, first = np.empty(edges), 0
    while first < edges:
        row, stop = problem.edge_row[first], first
        top = math.frexp(weight[row])[1] + exponent[row] if weight[row] > 0 else -(2**62)
        while stop < edges and problem.edge_row[stop] == row:
            top = max(top, math.frexp(weight[vertices + stop])[1] + exponent[vertices + stop])
            stop += 1
        missed, detected = np.empty(1), np.empty((1, stop - first))
        missed[0] = times_power_of_two(weight[row], exponent[row] - top)
        for n in range(stop - first):
            entry = vertices + first + n
            detected[0, n] = times_power_of_two(weight[entry], exponent[entry] - top)
        row_shares = shares(missed, detected)
        for n in range(stop - first):
            values[first + n] = row_shares[0, n]
        first = stop
    return values


@compiled
def first_order(problem: Problem) -> tuple[Floats, Floats]:
    """The weights, and S_j: the sum of q·q over the pairs of points, for each measurement.

    The exact weight less the first-order one lies between −(ΣS − S_j) and 2 S_j.
    """
    taken, overlap = np.zeros(problem.columns), np.zeros(problem.columns)
    share = edge_shares(problem)
    for edge in range(share.size):
        j = problem.edge_column[edge]
        overlap[j] += taken[j] * share[edge]
        taken[j] += share[edge]
    for j in range(problem.columns):
        taken[j] = 1 - taken[j]
    return taken, overlap
