"""Give each estimate a box, from the boxes of its track's detections."""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.tracking.estimates import NONE, Estimates, rows_by_label

# The share of a track's size that each detection replaces.
_GAIN = 0.3


def box_sizes(estimates: Estimates, sizes: Floats, look_ahead: bool) -> Floats:
    """A running mean, held through misses. With `look_ahead`, averaged with one run backward."""
    result = np.tile(np.median(sizes, axis=0), (len(estimates.labels), 1))
    for rows in rows_by_label(estimates.labels):
        points = estimates.points[rows]
        if (points != NONE).any():
            result[rows] = _running_mean(points, sizes)
            if look_ahead:
                result[rows] = (result[rows] + _running_mean(points[::-1].copy(), sizes)[::-1]) / 2
    return result


@compiled
def _running_mean(points: Ints, sizes: Floats) -> Floats:
    """Rows before the first detection take its size."""
    means = np.empty((len(points), sizes.shape[1]))
    first = 0
    while points[first] == NONE:
        first += 1
    for side in range(sizes.shape[1]):
        mean = sizes[points[first], side]
        for row in range(len(points)):
            if points[row] != NONE:
                mean += _GAIN * (sizes[points[row], side] - mean)
            means[row, side] = mean
    return means
