"""The Palm extractor: the peaks of Table I, and the track pdfs (88)."""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.corrector import weights_given, weights_given_the_others
from numeric.extraction.points import Points, Posterior, clutter_share, heaviest, target_count
from numeric.filters.terms import state_log_likelihoods
from numeric.generated.palm import palm_intensity
from numeric.generated.phd_terms import detected_term, missed_term

# The pdf (88) divides by λ. Taking λ no less than this share of μ gives its limit at λ = 0.
CLUTTER_FLOOR = 1e-12
# A term this much below its peak's missed term moves no weight by more than that share.
# Dropping it lets far targets fall into separate clusters.
GATE = 1e-14


class Tracks(NamedTuple):
    """One row for each track, in the order of extraction."""

    means: Floats
    covariances: Floats
    peaks: Floats
    """The states that Table I found, on which the other tracks are conditioned."""
    pdfs: Floats
    """Each track's truncated pdf (88), as a weight on each component or particle."""


@compiled
def extract(points: Points, posterior: Posterior, rule: int, method: int) -> tuple[Ints, Floats]:
    """The peaks, as indices of points, and each one's pdf (88) at the points, up to a constant.

    There are as many as `rule` gives, unless the Palm intensity runs out first.
    """
    count, measured = target_count(posterior, rule), len(posterior.log_masses)
    peaks, found = np.empty(count, np.int64), 0
    missed, detected = np.empty(count), np.empty((count, measured))
    odds = _odds(posterior)
    while found < count:
        weights = weights_given(missed[:found], detected[:found], method)
        peak = _peak(palm_intensity(points.missed, points.detected, weights), points.cells)
        if peak < 0:
            break
        peaks[found] = peak
        missed[found] = _set_terms(detected[found], points.states[peak : peak + 1], posterior, odds)
        found += 1

    # At h = 0, λ stands in place of μ.
    _scale_columns(detected[:found], odds)
    each_weights = weights_given_the_others(missed[:found], detected[:found], method)
    _scale_columns(each_weights, odds)
    return peaks[:found], _clamped_intensities(points, each_weights)


@compiled
def normalise(pdf: Floats, peak: int) -> None:
    """In place. Where clamping and truncation have left nothing, the peak stands alone."""
    total = 0.0
    for weight in pdf:
        total += weight
    if total == 0.0:
        pdf[peak] = total = 1.0
    for i in range(len(pdf)):
        pdf[i] /= total


@compiled
def _peak(intensity: Floats, cells: Ints) -> int:
    """The heaviest point of the heaviest cell of ... the heaviest cell. Overwrites `intensity`."""
    for level in cells:
        totals = np.zeros(len(intensity))
        for i in range(len(intensity)):
            totals[level[i]] += max(intensity[i], 0.0)
        cell = heaviest(totals)
        for i in range(len(intensity)):
            if level[i] != cell:
                intensity[i] = 0.0
    return heaviest(intensity)


@compiled
def _set_terms(detected: Floats, peak: Floats, posterior: Posterior, odds: Floats) -> float:
    """Fill in the terms of (51) at a peak's state, and return its missed term.

    The prior at the peak cancels from the weights, so any scale will do: one that is in range.
    """
    pd = posterior.sensor.detection_probability
    logs = state_log_likelihoods(peak, posterior.measurements, posterior.sensor)
    log_unit = 0.0 if pd < 1.0 else -np.inf
    for j in range(len(detected)):
        logs[0, j] -= posterior.log_masses[j]
        log_unit = max(log_unit, logs[0, j])
    missed = missed_term(pd, math.exp(-max(log_unit, 0.0)))
    for j in range(len(detected)):
        term = detected_term(pd, math.exp(logs[0, j] - log_unit), 1.0, 1.0)
        detected[j] = term if term * odds[j] > GATE * missed else 0.0
    return missed


@compiled
def _odds(posterior: Posterior) -> Floats:
    """μ / λ for each measurement."""
    odds = np.empty(len(posterior.log_masses))
    for j in range(len(odds)):
        odds[j] = 1.0 / max(clutter_share(posterior, j), CLUTTER_FLOOR)
    return odds


@compiled
def _scale_columns(table: Floats, factors: Floats) -> None:
    for i in range(len(table)):
        for j in range(len(factors)):
            table[i, j] *= factors[j]


@compiled
def _clamped_intensities(points: Points, each_weights: Floats) -> Floats:
    """First order can give a point negative weight, which footnote 2 sets to zero."""
    rows = np.empty((len(each_weights), len(points.missed)))
    for track in range(len(rows)):
        intensity = palm_intensity(points.missed, points.detected, each_weights[track])
        for i in range(len(intensity)):
            rows[track, i] = max(intensity[i], 0.0)
    return rows
