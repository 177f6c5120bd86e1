"""What a density and a family hand to one another in an update.

A density is a stack of weighted components, be they Gaussians or particles. It gives the mass of
each pair of a component and a measurement. The family makes posterior weights of those.
"""

from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.compiled import compiled
from numeric.filters.model import Sensor
from numeric.filters.scans import Scan
from numeric.generated.count import count_pmf
from numeric.neighbours import Pairs
from numeric.portable import exp, log

MAX_MISSED = 700.0  # targets; past it, the chance of none underflows


class Masses(NamedTuple):
    pairs: Pairs
    logs: Floats
    """For each pair, the log density of the measurement under the component."""


class Terms(NamedTuple):
    """The posterior weight of each component as missed, and of each pair."""

    missed: Floats
    detected: Floats
    log_masses: Floats
    """For each measurement, the log intensity of the Poisson part and the clutter: μ of (72)."""
    log_likelihood: float
    """Of the scan, but for the factor exp(−the mean number of false alarms)."""
    is_exact: bool


class Update(NamedTuple):
    """One scan's posterior intensity before any projection, and how it came about."""

    posterior: Any
    pairs: Pairs
    terms: Terms
    scan: Scan
    sensor: Sensor


@compiled
def in_units(
    masses: Masses, detectable: Floats, scan: Scan, sensor: Sensor
) -> tuple[Floats, Floats, Floats]:
    """Each pair's likelihood and each measurement's clutter density, and their log units.

    A measurement's unit is the largest of its densities, so that they cannot all underflow. A
    component is left out unless its entry of `detectable` is above zero.
    """
    rows, columns, logs = masses.pairs.rows, masses.pairs.columns, masses.logs
    clutter, units = np.empty(len(scan.points)), np.empty(len(scan.points))
    usual = log(sensor.clutter_density)
    for j in range(len(units)):
        clutter[j] = usual if scan.odds[j] == 1.0 else usual - log(scan.odds[j])
        units[j] = max(clutter[j], -1e308)
    for p in range(len(logs)):
        if logs[p] > units[columns[p]] and detectable[rows[p]] > 0.0:
            units[columns[p]] = logs[p]
    likelihoods = np.zeros(len(logs))
    for p in range(len(logs)):
        if detectable[rows[p]] > 0.0:
            likelihoods[p] = exp(logs[p] - units[columns[p]])
    for j in range(len(units)):
        clutter[j] = 1.0 if clutter[j] == units[j] else exp(clutter[j] - units[j])
    return likelihoods, clutter, units


def count_law(missed: float, detected: Floats, clutter: Floats) -> Floats:
    """(66), far enough into its tail that the rest is under 1e-18."""
    if missed > MAX_MISSED:
        raise ValueError(
            f"prior: expects {missed:.4g} missed targets, past the limit of {MAX_MISSED:g}"
        )
    return count_pmf(missed, detected, clutter, int(len(detected) + missed + 10 * missed**0.5 + 25))
