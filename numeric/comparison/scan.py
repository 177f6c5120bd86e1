"""One scan of a linear Gaussian model, reduced to `missed` and `detected` by the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from numeric.arrays import Floats
from numeric.association.problem import Problem
from numeric.comparison.densities import MAX_LOG, Long, Wide, log_gaussian, log_mixture
from numeric.compiled import interpreted
from numeric.generated import phd_terms
from numeric.generated.count import count_pmf, expected_count

MAX_MISSED_MASS = 700.0  # past it, the chance of no missed target underflows

# The kernels' plain text broadcasts over arrays. Each is a product in the densities, so it can
# run on their mantissas while their exponents add.
_missed_term: Any = interpreted(phd_terms.missed_term)
_target_term: Any = interpreted(phd_terms.target_term)
_detected_term: Any = interpreted(phd_terms.detected_term)
_measurement_mass: Any = interpreted(phd_terms.measurement_mass)


@dataclass(frozen=True)
class Waist:
    """`missed` (N) and `detected` (N × k), at any range."""

    missed: Wide
    detected: Wide

    def problem(self, rows: int | None = None) -> Problem:
        """Of the first `rows` points. Entries that cannot move a weight by 1e-40 are left out."""
        missed = Wide(self.missed.mantissa[:rows], self.missed.exponent[:rows])
        detected = Wide(self.detected.mantissa[:rows], self.detected.exponent[:rows])
        edges = np.nonzero((detected.mantissa > 0) & (detected.top() > missed.top()[:, None] - 160))
        count, columns = detected.mantissa.shape
        weight = np.concatenate([missed.mantissa, np.ones(columns), detected.mantissa[edges]])
        exponent = np.concatenate(
            [missed.exponent, np.zeros(columns, np.int64), detected.exponent[edges]]
        )
        exponent[weight == 0] = 0
        edge_row, edge_column = (np.array(index, np.int64) for index in edges)
        return Problem(count, columns, edge_row, edge_column, weight, exponent)

    def scaled(self) -> tuple[Floats, Floats, Wide]:
        """Each row with its largest entry near 1, and the rows' scales."""
        top = np.maximum(self.missed.top(), self.detected.top().max(axis=1, initial=-(2**52)))
        return self.missed.over(top), self.detected.over(top[:, None]), Wide(np.ones(top.size), top)


@dataclass(frozen=True)
class GaussianScan:
    """The predicted intensity as a Gaussian mixture, the sensor, and its measurements."""

    weights: Floats
    means: Floats
    covariances: Floats
    measurement_matrix: Floats
    measurement_noise: Floats
    detection_probability: float
    clutter_density: float
    measurements: Floats

    def waist(self, states: Floats, name: str = "states") -> Waist:
        points, pd = _long(states), self.detection_probability
        log_prior = log_mixture(points, self.weights, _long(self.means), _long(self.covariances))
        offsets = _long(self.measurements) - (points @ _long(self.measurement_matrix).T)[:, None]
        log_likelihood = log_gaussian(offsets, _long(self.measurement_noise))
        prior, likelihood = _wide(name, log_prior), _wide(name, log_likelihood)
        mass = self._masses[2]
        detected = _detected_term(pd, likelihood.mantissa, prior.mantissa[:, None], mass.mantissa)
        return Waist(
            Wide(_missed_term(pd, prior.mantissa), prior.exponent),
            Wide(detected, likelihood.exponent + prior.exponent[:, None] - mass.exponent),
        )

    def count_law(self) -> tuple[Floats, float]:
        """The law of the number of targets, as far as it is above 1e-18, and its mean."""
        missed = float(_missed_term(self.detection_probability, self.weights).sum())
        if missed > MAX_MISSED_MASS:
            raise ValueError(
                f"prior: expects {missed:.4g} missed targets, past the limit of {MAX_MISSED_MASS:g}"
            )
        detected, clutter, _ = self._masses
        size = int(detected.size + missed + 10 * missed**0.5 + 25)
        pmf = count_pmf(missed, detected, clutter, size)
        kept = max(np.flatnonzero(pmf > 1e-18).max(initial=0) + 1, detected.size + 3)
        return pmf[:kept], expected_count(missed, detected, clutter)

    @cached_property
    def _masses(self) -> tuple[Floats, Floats, Wide]:
        """The detected mass (65) and λ, both in the units of μ's exponent, and μ of (72)."""
        matrix, z = _long(self.measurement_matrix), _long(self.measurements)
        spreads = matrix @ _long(self.covariances) @ matrix.T + _long(self.measurement_noise)
        logs = log_mixture(z, self.weights, _long(self.means) @ matrix.T, spreads)
        predicted = _wide("measurements", logs)
        targets = _target_term(self.detection_probability, predicted.mantissa, 1.0)
        detected = Wide(targets, predicted.exponent)
        clutter = Wide(np.full(len(z), self.clutter_density), np.zeros(len(z), np.int64))
        unit = np.maximum(detected.top(), clutter.top())
        mass = _measurement_mass(clutter.over(unit), detected.over(unit))
        for j in np.flatnonzero(mass == 0)[:1]:
            raise ValueError(
                f"measurements[{j}]: has probability zero, since there is no clutter and no "
                "target can be detected"
            )
        return detected.over(unit), clutter.over(unit), Wide(mass, unit)


def _long(array: Floats) -> Long:
    return array.astype(np.longdouble)


def _wide(name: str, logs: Long) -> Wide:
    for place in np.argwhere(~((np.abs(logs) < MAX_LOG) | (logs == -np.inf)))[:1]:
        raise ValueError(
            f"{name}[{place[0]}]: is over a million standard deviations from the prior or from a "
            "measurement; check its units"
        )
    return Wide.from_log(logs)
