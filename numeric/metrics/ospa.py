"""OSPA (Schuhmacher et al., 2008) and GOSPA (Rahmathullah et al., 2017).

Both rest on one matching: that with the least sum of min(distance, cutoff) ** order.
"""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.metrics.assignment import FREE, cheapest_assignment


class Gospa(NamedTuple):
    """GOSPA with α = 2. Its parts add up: distance ** p = localisation + missed + false."""

    distance: float
    localisation: float
    """The sum of distance ** p over the matches."""
    missed: float
    """c ** p / 2 for each true point with no match."""
    false: float
    """c ** p / 2 for each estimate with no match."""
    matches: Ints
    """One row (true point, estimate) for each pair that is matched and closer than c."""


@compiled
def ospa_distance(x: Floats, y: Floats, cutoff: float, order: float) -> float:
    """OSPA between two sets, one row a point."""
    distances = match(x, y, cutoff, order)[1]
    longest = _largest(distances)
    if longest == 0.0:
        return 0.0
    total = 0.0
    for distance in distances:
        total += (distance / longest) ** order
    return longest * (total / len(distances)) ** (1.0 / order)


def gospa_parts(truth: Floats, estimates: Floats, cutoff: float, order: float) -> Gospa:
    partners, distances = match(truth, estimates, cutoff, order)
    close = np.flatnonzero(distances < cutoff)
    pairs = (close, partners[close]) if len(truth) > len(estimates) else (partners[close], close)
    matches = np.column_stack(pairs)[np.argsort(pairs[0])]
    localisation = float(np.sum(distances[close] ** order))
    missed, false = ((len(side) - len(close)) * cutoff**order / 2 for side in (truth, estimates))
    distance = (localisation + missed + false) ** (1 / order)
    return Gospa(distance, localisation, missed, false, matches)


@compiled
def match(x: Floats, y: Floats, cutoff: float, order: float) -> tuple[Ints, Floats]:
    """For each point of the larger set (y in a tie): its partner or FREE, and the cut distance."""
    if len(x) > len(y):
        x, y = y, x
    distances = _cut_distances(x, y, cutoff)
    matched = np.empty(len(y))
    scale = cutoff
    while True:
        partners = cheapest_assignment(_costs(distances, scale, order))
        longest = 0.0
        for j in range(len(y)):
            matched[j] = cutoff
            if partners[j] != FREE:
                matched[j] = distances[partners[j], j]
                longest = max(longest, matched[j])
        # Costs that underflow all tie, as with a huge cutoff or order. Then look closer.
        if longest == 0.0 or (longest / scale) ** order > 1e-200:
            return partners, matched
        scale = longest


@compiled
def _cut_distances(x: Floats, y: Floats, cutoff: float) -> Floats:
    distances = np.empty((len(x), len(y)))
    for i in range(len(x)):
        for j in range(len(y)):
            squared = 0.0
            for axis in range(x.shape[1]):
                squared += (x[i, axis] - y[j, axis]) ** 2
            distances[i, j] = min(math.sqrt(squared), cutoff)
    return distances


@compiled
def _costs(distances: Floats, scale: float, order: float) -> Floats:
    """Some matching has no pair beyond `scale`, so a cost above the row count is never chosen."""
    rows, columns = distances.shape
    costs = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            costs[i, j] = min((distances[i, j] / scale) ** order, rows + 1.0)
    return costs


@compiled
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest
