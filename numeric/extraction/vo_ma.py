"""The extractor of Vo and Ma (2006), their Table III."""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled


@compiled
def heavy_components(weights: Floats) -> Ints:
    """Each component that weighs more than 0.5, repeated round(weight) times."""
    count = 0
    for weight in weights:
        count += _copies(weight)
    chosen, to = np.empty(count, np.int64), 0
    for i in range(len(weights)):
        for _ in range(_copies(weights[i])):
            chosen[to] = i
            to += 1
    return chosen


@compiled
def _copies(weight: float) -> int:
    return int(weight + 0.5) if weight > 0.5 else 0
