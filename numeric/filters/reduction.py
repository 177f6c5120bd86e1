"""Prune, merge and cap a Gaussian mixture: Table II of Vo and Ma (2006)."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.kalman import match_moments
from numeric.filters.matrices import set_whitener, squared_distance
from numeric.filters.mixture import Mixture, blank_mixture, copy_component


class Reduction(NamedTuple):
    """The defaults are those of Section VIII."""

    prune_below: float = 1e-5
    merge_within: float = 4.0
    """A squared Mahalanobis distance, in the covariance of the lighter component."""
    max_components: int = 500


@compiled
def reduce_mixture(mixture: Mixture, reduction: Reduction) -> Mixture:
    """Weight that is pruned or capped is dropped. A merger keeps its heaviest member's history."""
    kept = _heaviest_first(mixture, reduction.prune_below, len(mixture.weights))
    groups, leaders = _merge_groups(kept, reduction.merge_within)
    weights, means, covariances = match_moments(
        kept.weights, kept.means, kept.covariances, groups, len(leaders)
    )
    history = np.empty((len(leaders), kept.history.shape[1]), np.int64)
    for g in range(len(leaders)):
        for age in range(history.shape[1]):
            history[g, age] = kept.history[leaders[g], age]
    merged = Mixture(weights, means, covariances, history)
    if len(leaders) > reduction.max_components:
        return _heaviest_first(merged, reduction.prune_below, reduction.max_components)
    return merged


@compiled
def _heaviest_first(mixture: Mixture, above: float, most: int) -> Mixture:
    """At most `most` of the components that weigh more than `above`."""
    weights, order, count = mixture.weights, np.empty(len(mixture.weights), np.int64), 0
    for i in range(len(weights)):
        if weights[i] > above:
            # An insertion sort: merging compares all pairs anyway.
            place = count
            while place and weights[order[place - 1]] < weights[i]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = i
            count += 1
    chosen = blank_mixture(min(count, most), mixture)
    for to in range(len(chosen.weights)):
        copy_component(chosen, to, mixture, order[to])
    return chosen


@compiled
def _merge_groups(mixture: Mixture, within: float) -> tuple[Ints, Ints]:
    """Each component, heaviest first, joins the first leader within reach, or leads a group."""
    count, size = mixture.means.shape
    means, covariances = mixture.means, mixture.covariances
    groups, leaders = np.empty(count, np.int64), np.empty(count, np.int64)
    whitener, found = np.empty((size, size)), 0
    for i in range(count):
        groups[i], whitened = found, False
        for g in range(found):
            if _near_on_every_axis(means, covariances, i, leaders[g], within):
                if not whitened:
                    set_whitener(whitener, covariances[i])
                    whitened = True
                if squared_distance(whitener, means[i], means[leaders[g]]) <= within:
                    groups[i] = g
                    break
        if groups[i] == found:
            leaders[found] = i
            found += 1
    return groups, leaders[:found]


@compiled
def _near_on_every_axis(
    means: Floats, covariances: Floats, i: int, leader: int, within: float
) -> bool:
    """A cheap test that every pair to be merged passes."""
    for a in range(means.shape[1]):
        if (means[i, a] - means[leader, a]) ** 2 > within * covariances[i, a, a]:
            return False
    return True
