"""A Gaussian mixture whose components remember the measurements that made them."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled

MISSED = -1
HISTORY = 5  # scans, as in Section VIII


class Mixture(NamedTuple):
    weights: Floats
    means: Floats
    covariances: Floats
    history: Ints
    """history[i, s] is the measurement that updated component i, s scans ago, or MISSED."""


def new_mixture(weights: Floats, means: Floats, covariances: Floats) -> Mixture:
    """A mixture with no past."""
    return Mixture(weights, means, covariances, np.full((len(weights), HISTORY), MISSED))


@compiled
def blank_mixture(count: int, like: Mixture) -> Mixture:
    """Room for `count` components, not yet filled."""
    size = like.means.shape[1]
    history = np.empty((count, like.history.shape[1]), np.int64)
    return Mixture(np.empty(count), np.empty((count, size)), np.empty((count, size, size)), history)


@compiled
def copy_component(target: Mixture, to: int, source: Mixture, i: int) -> None:
    target.weights[to] = source.weights[i]
    for a in range(source.means.shape[1]):
        target.means[to, a] = source.means[i, a]
        for b in range(source.means.shape[1]):
            target.covariances[to, a, b] = source.covariances[i, a, b]
    for age in range(source.history.shape[1]):
        target.history[to, age] = source.history[i, age]


@compiled
def join(first: Mixture, second: Mixture) -> Mixture:
    both = blank_mixture(len(first.weights) + len(second.weights), first)
    for i in range(len(first.weights)):
        copy_component(both, i, first, i)
    for i in range(len(second.weights)):
        copy_component(both, len(first.weights) + i, second, i)
    return both
