"""The Palm extractor: how many targets there are, the peaks of Table I, and the pdfs (88)."""

from typing import Any, NamedTuple

import numpy as np

from numeric import kalman
from numeric.arrays import Floats, Ints
from numeric.association.solve import SOLVED, UNSETTLED
from numeric.compiled import compiled
from numeric.filters.model import Sensor
from numeric.generated.count import count_pmf, expected_count
from numeric.generated.phd_terms import detected_term, missed_term
from numeric.palm.weights import add_point, leave_one_out_weights
from numeric.portable import each, exp, log, total_of

# In place of a count, a rule to estimate it.
ROUNDED, MAP = -1, -2
# The pdf (88) divides by λ. Taking λ no less than this share of μ gives its limit at λ = 0.
CLUTTER_FLOOR = 1e-12
# A term this much below its peak's missed term moves no weight by more than that share.
# Dropping it lets far targets fall into separate clusters.
GATE = 1e-14
_UNDERFLOW = -746.0  # most pairs of a large scene are below it, where exp is slow to give zero
REFUSAL = "too many targets share measurements for the exact corrector; use the method 'bp'"


class Tracks(NamedTuple):
    """One row for each track, in the order of extraction."""

    means: Floats
    """Of each track's truncated pdf, [n, d]."""
    covariances: Floats
    """Likewise, [n, d, d]."""
    peaks: Floats
    """The states [n, d] that Table I found, on which the other tracks are conditioned."""
    pdfs: Floats
    """Each track's truncated pdf (88), as a weight on each component or particle of `posterior`."""


class ScanMasses(NamedTuple):
    """What the update (51) knows of the scan, apart from any one point."""

    detection_probability: float
    measurements: Floats
    whitener: Floats
    """Of the sensor's noise, as a stack of one."""
    log_peaks: Floats
    """For each measurement, the log of the likelihood's peak over μ of (72)."""
    missed: float
    """(64)."""
    detected: Floats
    """(65) over μ: the probability that each measurement is of a target."""
    clutter: Floats
    """λ / μ: the probability that it is clutter."""


@compiled
def scan_masses(
    sensor: Sensor, measurements: Floats, log_masses: Floats, missed: float, detected: Floats
) -> ScanMasses:
    whitener = kalman.whiten(sensor.noise.reshape(1, len(sensor.noise), -1))
    log_peak, log_clutter = kalman.log_peaks(whitener)[0], log(sensor.clutter_density)
    log_peaks, clutter = np.empty(len(log_masses)), np.empty(len(log_masses))
    for j in range(len(log_masses)):
        log_peaks[j], clutter[j] = log_peak - log_masses[j], exp(log_clutter - log_masses[j])
    pd = sensor.detection_probability
    return ScanMasses(pd, measurements, whitener, log_peaks, missed, detected, clutter)


@compiled
def target_count(masses: ScanMasses, rule: int) -> int:
    """(59) if `rule` is ROUNDED, (67) if it is MAP, and otherwise `rule` itself."""
    if rule == ROUNDED:
        return int(expected_count(masses.missed, masses.detected, masses.clutter) + 0.5)
    if rule == MAP:
        size = len(masses.clutter) + int(masses.missed) + 2
        return heaviest(count_pmf(masses.missed, masses.detected, masses.clutter, size))
    return rule


@compiled
def extract(points: Any, masses: ScanMasses, rule: int, method: int) -> tuple[Ints, Floats, bool]:
    """The peaks, as indices of points, and for each the weights of its pdf (88), up to a constant.

    `points` has the `positions` that the sensor would measure, and gives the `peak` of its Palm
    intensity under any weights, or −1 if that has run out. Until it does, there are as many peaks
    as `rule` gives. The last result says that no cluster got belief propagation.
    """
    count, measured = target_count(masses, rule), len(masses.clutter)
    peaks, found, worst = np.empty(count, np.int64), 0, SOLVED
    missed, detected = np.empty(count), np.empty((count, measured))
    weights, outcomes = np.ones(measured), np.empty(count, np.int64)
    while found < count:
        if found:
            outcome = add_point(weights, outcomes, missed[:found], detected[:found], method)
            worst = _worse(worst, outcome)
        peak = points.peak(weights)
        if peak < 0:
            break
        peaks[found] = peak
        missed[found] = _set_terms(detected[found], points.positions[peak : peak + 1], masses)
        found += 1

    _divide_by_clutter(detected[:found], masses.clutter)
    pdf_weights, outcome = leave_one_out_weights(missed[:found], detected[:found], method)
    _divide_by_clutter(pdf_weights, masses.clutter)
    return peaks[:found], pdf_weights, _worse(worst, outcome) == SOLVED


@compiled
def normalise(pdf: Floats, peak: int) -> None:
    """In place. Where clamping and truncation have left nothing, the peak stands alone."""
    total = total_of(pdf)
    if total == 0.0:
        pdf[peak] = total = 1.0
    for i in each(len(pdf)):
        pdf[i] /= total


@compiled
def heaviest(weights: Floats) -> int:
    """The index of the first largest weight, or −1 if none is positive."""
    best, most = -1, 0.0
    for i in range(len(weights)):
        if weights[i] > most:
            best, most = i, weights[i]
    return best


@compiled
def _worse(worst: int, outcome: int) -> int:
    if outcome > UNSETTLED:
        raise ValueError(REFUSAL)
    return max(worst, outcome)


@compiled
def _set_terms(detected: Floats, positions: Floats, masses: ScanMasses) -> float:
    """Fill in the terms of (51) at a peak, a stack of one, and return its missed term.

    The prior at the peak cancels from the weights, so any scale will do: one that is in range.
    """
    pd, logs = masses.detection_probability, detected
    for j in each(len(logs)):
        square = kalman.squared_distance(positions, masses.whitener, 0, masses.measurements, j)
        logs[j] = masses.log_peaks[j] - 0.5 * square
    log_unit = 0.0 if pd < 1.0 else -np.inf
    for entry in logs:
        log_unit = max(log_unit, entry)
    missed = missed_term(pd, exp(-max(log_unit, 0.0)))
    for j in range(len(logs)):
        relative = logs[j] - log_unit
        term = detected_term(pd, exp(relative), 1.0, 1.0) if relative > _UNDERFLOW else 0.0
        detected[j] = term if term > GATE * missed * max(masses.clutter[j], CLUTTER_FLOOR) else 0.0
    return missed


@compiled
def _divide_by_clutter(table: Floats, clutter: Floats) -> None:
    """At h = 0, λ stands in the place of μ."""
    for i in range(len(table)):
        for j in each(len(clutter)):
            table[i, j] /= np.maximum(clutter[j], CLUTTER_FLOOR)
