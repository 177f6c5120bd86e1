"""What the Palm extractor works on, and its first stage: how many targets there are."""

import math
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.model import Sensor
from numeric.generated.count import count_pmf

# In place of a count, a rule to estimate it.
ROUNDED, MAP = -1, -2


class Posterior(NamedTuple):
    """What the update (51) knows of the scan, apart from any one point."""

    sensor: Sensor
    measurements: Floats
    log_masses: Floats
    """log μ of (72), for each measurement."""
    missed_mass: float
    """(64)."""
    detected_masses: Floats
    """(65) over μ: the probability that each measurement is of a target."""


class Points(NamedTuple):
    """The states that may be peaks, with their terms of (51)."""

    states: Floats
    missed: Floats
    detected: Floats
    cells: Ints
    """Each point's cell on each level of a grid, [levels, n], coarse to fine, each below n."""


@compiled
def target_count(posterior: Posterior, rule: int) -> int:
    """(59) if `rule` is ROUNDED, (67) if it is MAP, and otherwise `rule` itself."""
    if rule == ROUNDED:
        expected = posterior.missed_mass
        for mass in posterior.detected_masses:
            expected += mass
        return int(expected + 0.5)
    if rule == MAP:
        clutter = np.empty(len(posterior.log_masses))
        for j in range(len(clutter)):
            clutter[j] = clutter_share(posterior, j)
        size = len(clutter) + int(posterior.missed_mass) + 2
        return heaviest(count_pmf(posterior.missed_mass, posterior.detected_masses, clutter, size))
    return rule


@compiled
def clutter_share(posterior: Posterior, j: int) -> float:
    """λ / μ: the probability that measurement j is clutter."""
    return math.exp(np.log(posterior.sensor.clutter_density) - posterior.log_masses[j])


@compiled
def heaviest(weights: Floats) -> int:
    """The index of the first largest weight, or −1 if none is positive."""
    best, most = -1, 0.0
    for i in range(len(weights)):
        if weights[i] > most:
            best, most = i, weights[i]
    return best
