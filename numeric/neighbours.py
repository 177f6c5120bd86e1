"""Which points lie in which boxes, without looking at every pair of a large scene."""

from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.portable import each, take

_FEW = 32  # points, which are quicker to try than to sort


class Pairs(NamedTuple):
    """In order of row, and within a row in order of column."""

    rows: Ints
    columns: Ints


class TooManyPairs(ValueError):
    """It takes no argument, since Numba fails to pass one out of cached code."""


@compiled
def pairs_within(centres: Floats, reaches: Floats, points: Floats, most: int) -> Pairs:
    """Each (i, j) for which points[j] is within reaches[i] of centres[i] on every axis."""
    if len(points) <= _FEW:
        pairs, found = np.empty((2, min(len(centres) * len(points), most) + 1), np.int64), 0
        is_pair = np.empty((len(centres), len(points)), np.bool_)
        for j in range(len(points)):
            for i in each(len(centres)):
                is_pair[i, j] = _is_within(centres, reaches, i, points, j)
        for i in range(len(centres)):
            for j in range(len(points)):
                if is_pair[i, j]:
                    pairs[0, min(found, most)], pairs[1, min(found, most)] = i, j
                    found += 1
    else:
        pairs, found = _by_strips(centres, reaches, points, most)
    if found > most:
        raise TooManyPairs
    rows, columns = pairs[0, :found], pairs[1, :found]
    if len(points) > _FEW:
        order = stable_order(columns, len(points))[0]
        columns = take(columns, take(order, stable_order(take(rows, order), len(centres))[0]))
    return Pairs(rows, columns)


@compiled
def _is_within(centres: Floats, reaches: Floats, i: int, points: Floats, j: int) -> bool:
    is_within = True
    for a in range(points.shape[1]):
        is_within &= abs(points[j, a] - centres[i, a]) <= reaches[i, a]
    return is_within


@compiled
def _by_strips(centres: Floats, reaches: Floats, points: Floats, most: int) -> tuple[Ints, int]:
    """The points are cut into strips across one axis, and a box looks only at those it meets."""
    strips = len(points) // 4
    axis, low, scale = _widest_axis(reaches, points, strips)
    places = np.empty(len(points), np.int64)
    for j in range(len(points)):
        places[j] = _strip((points[j, axis] - low) * scale, strips)
    order, starts = stable_order(places, strips)
    spans, room = np.empty((len(centres), 2), np.int64), 0
    for i in range(len(centres)):
        left, right = centres[i, axis] - reaches[i, axis], centres[i, axis] + reaches[i, axis]
        spans[i, 0] = starts[_strip((left - low) * scale, strips)]
        spans[i, 1] = starts[_strip((right - low) * scale, strips) + 1]
        room += spans[i, 1] - spans[i, 0]
    pairs, found = np.empty((2, min(room, most) + 1), np.int64), 0
    for i in range(len(centres)):
        for place in range(spans[i, 0], spans[i, 1]):
            pairs[0, min(found, most)], pairs[1, min(found, most)] = i, order[place]
            found += _is_within(centres, reaches, i, points, order[place])
    return pairs, found


@compiled
def above(values: Any, floor: float) -> Ints:
    """The indices of the values that are above `floor`."""
    chosen, count = np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        if values[i] > floor:
            chosen[count] = i
            count += 1
    return chosen[:count]


@compiled
def stable_order(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The order that sorts keys from 0 to `count` − 1, and where each key starts in it.

    >>> stable_order(np.array([2, 0, 2]), 3)
    (array([1, 0, 2]), array([0, 1, 1, 3]))
    """
    order, starts = np.empty(len(keys), np.int64), np.zeros(count + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    for i in range(len(keys)):
        order[starts[keys[i] + 1]] = i
        starts[keys[i] + 1] += 1
    return order, starts[:-1]


@compiled
def ascending(keys: Any) -> Ints:
    """The stable order of any keys, by merging. Numba's own takes seconds to compile."""
    count, width = len(keys), 1
    order, merged = np.arange(count), np.empty(count, np.int64)
    while width < count:
        for start in range(0, count, 2 * width):
            middle, stop = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for to in range(start, stop):
                if right == stop or (left < middle and keys[order[left]] <= keys[order[right]]):
                    merged[to], left = order[left], left + 1
                else:
                    merged[to], right = order[right], right + 1
        order, merged, width = merged, order, 2 * width
    return order


@compiled
def _widest_axis(reaches: Floats, points: Floats, strips: int) -> tuple[int, float, float]:
    """The axis on which the boxes cover least, where it starts, and its strips to a unit length."""
    axis, start, scale, least = 0, 0.0, 0.0, np.inf
    for a in range(points.shape[1]):
        low, high, covered = np.inf, -np.inf, 0.0
        for j in range(len(points)):
            low, high = min(low, points[j, a]), max(high, points[j, a])
        for i in range(len(reaches)):
            covered += min(reaches[i, a] / (high - low), 1.0)
        if 0 < strips / (high - low) < np.inf and covered < least:
            axis, start, scale, least = a, low, strips / (high - low), covered
    return axis, start, scale


@compiled
def _strip(place: float, strips: int) -> int:
    return int(min(place, strips - 1.0)) if place > 0 else 0
