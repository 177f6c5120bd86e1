"""One target's Gaussian: how it starts, moves on and takes in a detection."""

import numpy as np

from numeric.arrays import Floats
from numeric.compiled import compiled
from numeric.filters.kalman import correct_mean, log_likelihoods, predict, prepare_correction
from numeric.tracking.model import Model
from numeric.tracking.scans import TimedScans


@compiled
def motion_over(model: Model, interval: float) -> tuple[Floats, Floats]:
    """F and Q for this length of time: each entry scales with the power that its units call for."""
    transition, noise = model.transition.copy(), model.process_covariance.copy()
    for position in range(0, len(noise), 2):
        velocity = position + 1
        transition[position, velocity] *= interval
        noise[position, position] *= interval**3
        noise[position, velocity] *= interval**2
        noise[velocity, position] *= interval**2
        noise[velocity, velocity] *= interval
    return transition, noise


@compiled
def turnover(model: Model, interval: float) -> tuple[float, float]:
    """The probability of surviving this long, and how many targets are born in it and survive."""
    periods, usual = interval / model.period, model.survival_probability
    survival = usual**periods
    return survival, model.birth_rate * ((1.0 - survival) / (1.0 - usual) if usual < 1 else periods)


@compiled
def move(model: Model, means: Floats, covariances: Floats, time: float) -> tuple[Floats, Floats]:
    transition, noise = motion_over(model, time)
    return predict(means, covariances, transition, noise)


@compiled
def start(model: Model, scans: TimedScans, point: int) -> tuple[Floats, Floats]:
    """A target that could be anywhere until this detection, as a stack of one Gaussian."""
    size = len(model.transition)
    means, covariances = np.zeros((1, size)), np.zeros((1, size, size))
    for axis in range(size // 2):
        means[0, 2 * axis] = scans.points[point, axis]
        covariances[0, 2 * axis, 2 * axis] = model.measurement_covariance[axis, axis]
        covariances[0, 2 * axis + 1, 2 * axis + 1] = model.velocity_spread[axis] ** 2
    return move(model, means, covariances, scans.lags[point])


@compiled
def correct(
    model: Model, means: Floats, covariances: Floats, scans: TimedScans, point: int
) -> tuple[float, Floats, Floats]:
    """The log likelihood of a detection under a stack of one Gaussian, and the updated stack.

    A detection from before its scan saw the position less the velocity times the lag.
    """
    observation = model.observation.copy()
    for axis in range(len(observation)):
        observation[axis, 2 * axis + 1] = -scans.lags[point]
    correction = prepare_correction(means, covariances, observation, model.measurement_covariance)
    corrected = means.copy()
    correct_mean(corrected[0], correction, len(means) - 1, scans.points[point])
    log_likelihood = log_likelihoods(correction, scans.points[point : point + 1])[0, 0]
    return log_likelihood, corrected, correction.covariances


@compiled
def put(means: Floats, covariances: Floats, row: int, mean: Floats, covariance: Floats) -> None:
    """Copy a stack of one Gaussian into a row of another stack."""
    for a in range(means.shape[1]):
        means[row, a] = mean[0, a]
        for b in range(means.shape[1]):
            covariances[row, a, b] = covariance[0, a, b]
