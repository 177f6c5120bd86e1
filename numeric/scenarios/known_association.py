"""Kalman filters that are told which measurement is whose.

They give a study's filters their prior, and the floor that no extractor is expected to beat.
"""

import numpy as np

from numeric.arrays import Bools, Floats, Ints
from numeric.compiled import compiled
from numeric.filters.kalman import correct_mean, predict, prepare_correction
from numeric.filters.model import Motion, Sensor


def two_point_start(
    first: Floats, second: Floats, period: float, noise: Floats
) -> tuple[Floats, Floats]:
    """Each target's mean and covariance, by differencing two measurements of its position."""
    count, axes = second.shape
    means = np.stack([second, (second - first) / period], axis=-1).reshape(count, 2 * axes)
    block = np.array([[1, 1 / period], [1 / period, 2 / period**2]])
    covariance = (noise[:, None, :, None] * block[:, None]).reshape(2 * axes, 2 * axes)
    return means, np.tile(covariance, (count, 1, 1))


@compiled
def follow(
    means: Floats,
    covariances: Floats,
    waits: Ints,
    sightings: Floats,
    seen: Bools,
    motion: Motion,
    sensor: Sensor,
) -> tuple[Floats, Floats]:
    """Each target's mean after each scan, [scans, n, d], and its last covariance.

    Target i is not moved in the first waits[i] scans. It is updated by sightings[scan, i] where
    seen[scan, i].
    """
    count, size = means.shape
    path = np.empty((len(seen), count, size))
    for scan in range(len(seen)):
        moved, spread = predict(means, covariances, motion.transition, motion.noise)
        for i in range(count):
            if scan < waits[i]:
                _copy_gaussian(moved, spread, means, covariances, i)
        means, covariances = moved, spread
        correction = prepare_correction(means, covariances, sensor.observation, sensor.noise)
        for i in range(count):
            if seen[scan, i]:
                correct_mean(means[i], correction, i, sightings[scan, i])
                _copy_gaussian(means, covariances, means, correction.covariances, i)
            for a in range(size):
                path[scan, i, a] = means[i, a]
    return path, covariances


@compiled
def _copy_gaussian(
    means: Floats, covariances: Floats, from_means: Floats, from_covariances: Floats, i: int
) -> None:
    for a in range(means.shape[1]):
        means[i, a] = from_means[i, a]
        for b in range(means.shape[1]):
            covariances[i, a, b] = from_covariances[i, a, b]
