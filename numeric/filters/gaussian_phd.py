"""The Gaussian-mixture PHD filter of Vo and Ma (2006), their Table I."""

from typing import NamedTuple

from numeric.arrays import Floats
from numeric.compiled import compiled
from numeric.filters.kalman import correct_mean, log_likelihoods, predict, prepare_correction
from numeric.filters.mixture import MISSED, Mixture, blank_mixture, copy_component, join
from numeric.filters.model import Motion, Sensor
from numeric.filters.terms import Terms, posterior_terms


class MixtureUpdate(NamedTuple):
    """The posterior intensity before pruning and merging, with what the extractor needs."""

    mixture: Mixture
    """The first column of its history indexes `measurements`."""
    measurements: Floats
    log_masses: Floats
    """log μ of (72), for each measurement."""


@compiled
def predict_mixture(mixture: Mixture, motion: Motion, birth: Mixture) -> Mixture:
    """The survivors, moved on by one scan, and then the births."""
    means, covariances = predict(
        mixture.means, mixture.covariances, motion.transition, motion.noise
    )
    weights = mixture.weights.copy()
    for i in range(len(weights)):
        weights[i] *= motion.survival_probability
    survivors = Mixture(weights, means, covariances, mixture.history)
    return join(survivors, birth) if len(birth.weights) else survivors


@compiled
def update_mixture(predicted: Mixture, measurements: Floats, sensor: Sensor) -> MixtureUpdate:
    """(51): each component as missed, then as updated by each measurement. Zeros are left out."""
    correction = prepare_correction(
        predicted.means, predicted.covariances, sensor.observation, sensor.noise
    )
    terms = posterior_terms(predicted.weights, log_likelihoods(correction, measurements), sensor)
    detected = Mixture(
        predicted.weights, predicted.means, correction.covariances, predicted.history
    )
    updated, to = blank_mixture(_count_positive(terms), predicted), 0
    for i in range(len(predicted.weights)):
        if terms.missed[i] > 0.0:
            copy_component(updated, to, predicted, i)
            _record(updated, to, terms.missed[i], MISSED)
            to += 1
        for j in range(len(measurements)):
            if terms.detected[i, j] > 0.0:
                copy_component(updated, to, detected, i)
                _record(updated, to, terms.detected[i, j], j)
                correct_mean(updated.means[to], correction, i, measurements[j])
                to += 1
    return MixtureUpdate(updated, measurements, terms.log_masses)


@compiled
def _record(mixture: Mixture, i: int, weight: float, measurement: int) -> None:
    mixture.weights[i] = weight
    for age in range(mixture.history.shape[1] - 1, 0, -1):
        mixture.history[i, age] = mixture.history[i, age - 1]
    mixture.history[i, 0] = measurement


@compiled
def _count_positive(terms: Terms) -> int:
    count = 0
    for i in range(len(terms.missed)):
        count += terms.missed[i] > 0.0
        for j in range(terms.detected.shape[1]):
            count += terms.detected[i, j] > 0.0
    return count
