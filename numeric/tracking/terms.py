"""The terms of the PMB posterior: a Gaussian from the Kalman steps, a weight from the kernels."""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.association.marginals import MAX_STATES_A_SCAN, first_minors
from numeric.association.solve import SOLVED
from numeric.compiled import compiled
from numeric.generated.pmb import association_terms, intensity_weights
from numeric.tracking.model import Model
from numeric.tracking.motion import correct, put, start
from numeric.tracking.scans import TimedScans

# A pair is ruled out beyond this many standard deviations on any axis,
GATE = 6.0
# or if it is this much less likely than a miss and a free detection, which bounds its probability.
NEGLIGIBLE = 1e-6
MAX_PAIRS = 200_000


class TooManyPairs(ValueError):
    """A scan has more than MAX_PAIRS pairs within the gate. The argument is their number."""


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
def posterior_terms(
    model: Model, belief: Belief, scans: TimedScans, first: int, count: int
) -> Terms:
    old, size = belief.means.shape
    pairs = [
        (i, j)
        for i in range(old)
        for j in range(count)
        if _in_gate(model, belief.means, belief.covariances, i, scans, first + j)
    ]
    if len(pairs) > MAX_PAIRS:
        raise TooManyPairs(len(pairs))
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
def term_weights(model: Model, belief: Belief, terms: Terms, odds: Floats) -> tuple[Floats, bool]:
    """Each term's weight in the posterior intensity, and whether the association was exact."""
    old, count, existence = len(belief.labels), len(odds), belief.existence
    clutter, unseen, seen, newborn = _masses(model, belief, terms, odds)
    missed, detected, free = association_terms(clutter, unseen, seen, existence, newborn)
    for i in range(old):
        for j in range(count):
            if detected[i, j] < NEGLIGIBLE * missed[i] * free[j]:
                detected[i, j] = 0.0
    minors = first_minors(missed, detected, free, MAX_STATES_A_SCAN, bool(np.True_))
    _, of_misses, of_births, of_pairs = intensity_weights(
        existence, minors.free, minors.missed, minors.detected
    )
    weights = np.empty(len(terms.columns))
    for t in range(len(weights)):
        i, j = terms.bernoullis[t], terms.columns[t]
        if j < 0:
            weights[t] = of_misses[i] * unseen[i]
        elif i < old:
            weights[t] = of_pairs[i, j] * seen[i, j]
        else:
            weights[t] = of_births[j] * newborn[j]
    return weights, minors.outcome == SOLVED


@compiled
def _masses(
    model: Model, belief: Belief, terms: Terms, odds: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """λ(z), and the integrals ⟨s, 1 − Pd⟩, ⟨s, Pd p_z⟩ and ⟨v, Pd p_z⟩ that the kernels take."""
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
    return clutter, unseen, seen, newborn
