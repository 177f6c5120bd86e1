"""One scan of the Poisson multi-Bernoulli filter, in Williams's track-oriented form (2015).

Targets never yet detected are Poisson, and uniform over the region. Each detection opens a
Bernoulli, whose label is that detection's index for as long as it lives.
"""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.kalman import match_moments
from numeric.tracking.model import Model
from numeric.tracking.motion import move, put, turnover
from numeric.tracking.scans import TimedScans
from numeric.tracking.terms import Belief, Terms, posterior_terms, term_weights

PRUNE_BELOW = 1e-4
MAX_BERNOULLIS = 5000
# A target forecast outside the region has most likely left, but a detection can still save it.
SURVIVAL_OUTSIDE = 0.1


@compiled
def predict_belief(model: Model, belief: Belief, interval: float) -> Belief:
    survival, births = turnover(model, interval)
    means, covariances = move(model, belief.means, belief.covariances, interval)
    existence = belief.existence.copy()
    for i in range(len(existence)):
        existence[i] *= survival
        for axis in range(len(model.low)):
            if not model.low[axis] <= means[i, 2 * axis] <= model.high[axis]:
                existence[i] *= SURVIVAL_OUTSIDE if model.survival_probability < 1.0 else 1.0
    undetected = survival * belief.undetected + births
    return Belief(undetected, existence, means, covariances, *belief[4:])


@compiled
def update_belief(
    model: Model, belief: Belief, scans: TimedScans, scan: int, odds: Floats, owners: Ints
) -> tuple[Belief, bool]:
    """Also notes each detection's likeliest label in `owners`, and says if it was exact."""
    first, count = scans.starts[scan], scans.starts[scan + 1] - scans.starts[scan]
    terms = posterior_terms(model, belief, scans, first, count)
    weights, exact = term_weights(model, belief, terms, odds[first : first + count])
    old = len(belief.labels)
    existence, means, covariances = match_moments(
        weights, terms.means, terms.covariances, terms.bernoullis, old + count
    )
    labels = np.empty(old + count, np.int64)
    for i in range(old + count):
        labels[i] = belief.labels[i] if i < old else first + i - old
    _note_owners(owners[first : first + count], terms, weights, labels)
    undetected = belief.undetected * (1.0 - model.detection_probability)
    detectability, hits = _records(model, belief, terms, weights, existence)
    updated = Belief(undetected, existence, means, covariances, detectability, hits, labels)
    return _prune(updated), exact


@compiled
def _records(
    model: Model, belief: Belief, terms: Terms, weights: Floats, existence: Floats
) -> tuple[Floats, Floats]:
    """Each Bernoulli's detectability, which misses wear down until a detection, and its hits."""
    fresh = model.detection_probability
    detectability, hits = np.zeros(len(existence)), np.zeros(len(existence))
    for t in range(len(weights)):
        i, chance = terms.bernoullis[t], fresh
        count = belief.hits[i] if i < len(belief.hits) else 0.0
        if terms.columns[t] < 0:
            chance = fresh / (fresh / belief.detectability[i] + model.fading)
        else:
            count += 1.0
        if weights[t] > 0.0:
            detectability[i] += chance * weights[t] / existence[i]
            hits[i] += count * weights[t] / existence[i]
    return detectability, hits


@compiled
def _note_owners(owners: Ints, terms: Terms, weights: Floats, labels: Ints) -> None:
    """A detection goes to a Bernoulli when each is the other's likeliest partner."""
    best_term = np.zeros(len(labels), np.int64)
    most_of_bernoulli, most_of_column = np.zeros(len(labels)), np.zeros(len(owners))
    for t in range(len(weights)):
        if weights[t] > most_of_bernoulli[terms.bernoullis[t]]:
            most_of_bernoulli[terms.bernoullis[t]], best_term[terms.bernoullis[t]] = weights[t], t
    for i in range(len(labels)):
        j = terms.columns[best_term[i]]
        if j >= 0 and most_of_bernoulli[i] > most_of_column[j]:
            most_of_column[j], owners[j] = most_of_bernoulli[i], labels[i]


@compiled
def _prune(belief: Belief) -> Belief:
    floor, kept = PRUNE_BELOW, [0]
    while True:
        kept = [i for i in range(len(belief.labels)) if belief.existence[i] > floor]
        if len(kept) <= MAX_BERNOULLIS:
            break
        floor *= 1.5
    undetected, existence, means, covariances, detectability, hits, labels = belief
    for to, i in enumerate(kept):
        existence[to], detectability[to] = min(existence[i], 1.0), detectability[i]
        hits[to], labels[to] = hits[i], labels[i]
        put(means, covariances, to, means[i : i + 1], covariances[i : i + 1])
    n = len(kept)
    gaussians = means[:n], covariances[:n]
    return Belief(undetected, existence[:n], *gaussians, detectability[:n], hits[:n], labels[:n])
