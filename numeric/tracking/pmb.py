"""One scan of the Poisson multi-Bernoulli filter, in Williams's track-oriented form (2015).

Targets never yet detected are Poisson, and uniform over the region. Each detection opens a
Bernoulli, whose label is that detection's index for as long as it lives.
"""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.kalman import match_moments
from numeric.tracking.model import Model
from numeric.tracking.motion import correct, move, put, start, turnover
from numeric.tracking.scans import TimedScans
from numeric.tracking.weights import term_weights

PRUNE_BELOW = 1e-4
# A pair is ruled out beyond this many standard deviations on any axis.
GATE = 6.0
MAX_BERNOULLIS = 5000
# A target forecast outside the region has most likely left, but a detection can still save it.
SURVIVAL_OUTSIDE = 0.1


class Belief(NamedTuple):
    """The expected number of undetected targets, and one row for each Bernoulli."""

    undetected: float
    existence: Floats
    means: Floats
    covariances: Floats
    detectability: Floats
    """The probability of detection in the next scan, if the target exists."""
    hits: Floats
    """The expected number of its detections so far."""
    labels: Ints


class Terms(NamedTuple):
    """The posterior's Gaussians: each Bernoulli as missed, each pair, then each new target."""

    bernoullis: Ints
    """Which Bernoulli each term belongs to; those past the old ones are new."""
    columns: Ints
    """Which of the scan's detections it took, or -1."""
    means: Floats
    covariances: Floats
    likelihoods: Floats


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
    terms = _terms(model, belief, scans, first, count)
    weights, exact = _weights(model, belief, terms, odds[first : first + count])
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
def _terms(model: Model, belief: Belief, scans: TimedScans, first: int, count: int) -> Terms:
    old, size = belief.means.shape
    pairs = [
        (i, j)
        for i in range(old)
        for j in range(count)
        if _in_gate(model, belief.means, belief.covariances, i, scans, first + j)
    ]
    total = old + len(pairs) + count
    bernoullis, columns = np.empty(total, np.int64), np.empty(total, np.int64)
    stack, spreads = np.empty((total, size)), np.empty((total, size, size))
    likelihoods = np.zeros(total)
    for t in range(total):
        if t < old:
            i, j = t, -1
            mean, covariance = belief.means[i : i + 1], belief.covariances[i : i + 1]
        elif t < old + len(pairs):
            i, j = pairs[t - old]
            prior = belief.means[i : i + 1], belief.covariances[i : i + 1]
            log_likelihood, mean, covariance = correct(model, *prior, scans, first + j)
            likelihoods[t] = math.exp(log_likelihood)
        else:
            i, j = t - len(pairs), t - len(pairs) - old
            mean, covariance = start(model, scans, first + j)
        bernoullis[t], columns[t] = i, j
        put(stack, spreads, t, mean, covariance)
    return Terms(bernoullis, columns, stack, spreads, likelihoods)


@compiled
def _in_gate(
    model: Model, means: Floats, covariances: Floats, i: int, scans: TimedScans, point: int
) -> bool:
    lag = scans.lags[point]
    for axis in range(len(model.low)):
        x, v = 2 * axis, 2 * axis + 1
        miss = scans.points[point, axis] - (means[i, x] - lag * means[i, v])
        variance = covariances[i, x, x] + model.measurement_covariance[axis, axis]
        if miss**2 > GATE**2 * (variance + lag**2 * covariances[i, v, v]):
            return False
    return True


@compiled
def _weights(model: Model, belief: Belief, terms: Terms, odds: Floats) -> tuple[Floats, bool]:
    """Each term's weight in the posterior intensity."""
    old, count = len(belief.labels), len(odds)
    unseen, seen = np.empty(old), np.zeros((old, count))
    clutter, newborn = np.empty(count), np.empty(count)
    for t in range(len(terms.columns)):
        i, j = terms.bernoullis[t], terms.columns[t]
        if j < 0:
            unseen[i] = 1.0 - belief.detectability[i]
        elif i < old:
            seen[i, j] = belief.detectability[i] * terms.likelihoods[t]
        else:
            clutter[j] = model.clutter_density / odds[j]
            newborn[j] = model.detection_probability * belief.undetected / model.volume
    missed, updated, new, exact = term_weights(clutter, belief.existence, unseen, seen, newborn)
    weights = np.empty(len(terms.columns))
    for t in range(len(weights)):
        i, j = terms.bernoullis[t], terms.columns[t]
        weights[t] = missed[i] if j < 0 else updated[i, j] if i < old else new[j]
    return weights, exact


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
