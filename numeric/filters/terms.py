"""The PHD update (51) of weighted points, be they particles or Gaussian components."""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.compiled import compiled
from numeric.filters.kalman import transform
from numeric.filters.matrices import log_peak_density, set_whitener
from numeric.filters.model import Sensor
from numeric.generated.phd_terms import detected_term, measurement_mass, missed_term, target_term

# Terms that together are this share of the clutter density are lost in the rounding of (72).
NEGLIGIBLE = 1e-16


class Terms(NamedTuple):
    """A point's posterior weight is its `missed` term plus its row of `detected`."""

    missed: Floats
    detected: Floats
    log_masses: Floats
    """log μ of (72), for each measurement; −inf where nothing could have made it."""


@compiled
def posterior_terms(weights: Floats, log_likelihoods: Floats, sensor: Sensor) -> Terms:
    """Update the points' prior `weights`. Overwrites `log_likelihoods` [n, k] with `detected`."""
    count, measured = log_likelihoods.shape
    pd, log_clutter = sensor.detection_probability, np.log(sensor.clutter_density)
    missed, total = np.empty(count), 0.0
    for i in range(count):
        missed[i] = missed_term(pd, weights[i])
        total += weights[i]
    floor = log_clutter + math.log(NEGLIGIBLE / max(total, 1.0))

    # Each measurement's densities are in units of the largest, so that they cannot all underflow.
    log_units = _log_units(weights, log_likelihoods, log_clutter, pd)
    terms, masses = log_likelihoods, np.zeros(measured)
    for i in range(count):
        for j in range(measured):
            if terms[i, j] > floor and pd * weights[i] > 0.0:
                terms[i, j] = math.exp(terms[i, j] - log_units[j])
                masses[j] += target_term(pd, terms[i, j], weights[i])
            else:
                terms[i, j] = 0.0
    log_masses = np.empty(measured)
    for j in range(measured):
        masses[j] = measurement_mass(math.exp(log_clutter - log_units[j]), masses[j])
        log_masses[j] = np.log(masses[j]) + log_units[j]
    for i in range(count):
        for j in range(measured):
            if terms[i, j] > 0.0:
                terms[i, j] = detected_term(pd, terms[i, j], weights[i], masses[j])
    return Terms(missed, terms, log_masses)


@compiled
def state_log_likelihoods(states: Floats, measurements: Floats, sensor: Sensor) -> Floats:
    """log p(z | x) for each state and measurement, [n, k]."""
    whitener = np.empty(sensor.noise.shape)
    set_whitener(whitener, sensor.noise)
    peak = log_peak_density(whitener)
    expected = transform(transform(states, sensor.observation), whitener)
    seen = transform(measurements, whitener)
    logs = np.empty((len(states), len(seen)))
    for i in range(len(states)):
        for j in range(len(seen)):
            squared = 0.0
            for a in range(len(whitener)):
                squared += (seen[j, a] - expected[i, a]) ** 2
            logs[i, j] = peak - 0.5 * squared
    return logs


@compiled
def _log_units(weights: Floats, log_likelihoods: Floats, log_clutter: float, pd: float) -> Floats:
    units = np.empty(log_likelihoods.shape[1])
    for j in range(len(units)):
        units[j] = max(log_clutter, -1e308)
    for i in range(len(weights)):
        if pd * weights[i] > 0.0:
            for j in range(len(units)):
                units[j] = max(units[j], log_likelihoods[i, j])
    return units
