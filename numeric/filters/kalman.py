"""The Kalman filter's steps, each on a stack of Gaussians: means [n, d], covariances [n, d, d]."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.matrices import add_sandwich, log_peak_density, set_whitener, squared_distance


class Correction(NamedTuple):
    """All of each Gaussian's update that does not depend on the measurement."""

    expected: Floats
    """The expected measurements, [n, m]."""
    whiteners: Floats
    """Of the innovation covariances, [n, m, m]."""
    gains: Floats
    """[n, d, m]."""
    covariances: Floats
    """After the update, [n, d, d]."""


@compiled
def transform(points: Floats, matrix: Floats) -> Floats:
    """points @ matrix.T"""
    images = np.empty((len(points), len(matrix)))
    for i in range(len(points)):
        for a in range(len(matrix)):
            total = 0.0
            for b in range(matrix.shape[1]):
                total += matrix[a, b] * points[i, b]
            images[i, a] = total
    return images


@compiled
def predict(
    means: Floats, covariances: Floats, matrix: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The Gaussians of matrix @ x + noise: the next state (91), or the measurement (93)."""
    size = len(matrix)
    spread = np.empty((len(means), size, size))
    for i in range(len(means)):
        for a in range(size):
            for b in range(size):
                spread[i, a, b] = noise[a, b]
        add_sandwich(spread[i], matrix, covariances[i])
    return transform(means, matrix), spread


@compiled
def prepare_correction(
    means: Floats, covariances: Floats, observation: Floats, noise: Floats
) -> Correction:
    """The covariances are in Joseph's form, which stays positive under a very wide prior."""
    count, size = means.shape
    expected, innovations = predict(means, covariances, observation, noise)
    whiteners = np.empty(innovations.shape)
    gains = np.zeros((count, size, len(observation)))
    updated = np.zeros((count, size, size))
    kept = np.empty((size, size))
    for i in range(count):
        set_whitener(whiteners[i], innovations[i])
        _add_gain(gains[i], covariances[i], observation, whiteners[i])
        _set_kept_share(kept, gains[i], observation)
        add_sandwich(updated[i], kept, covariances[i])
        add_sandwich(updated[i], gains[i], noise)
    return Correction(expected, whiteners, gains, updated)


@compiled
def log_likelihoods(correction: Correction, measurements: Floats) -> Floats:
    """The log density of each measurement under each Gaussian, [n, k]."""
    expected, whiteners = correction.expected, correction.whiteners
    logs = np.empty((len(expected), len(measurements)))
    for i in range(len(expected)):
        peak = log_peak_density(whiteners[i])
        for j in range(len(measurements)):
            logs[i, j] = peak - 0.5 * squared_distance(whiteners[i], measurements[j], expected[i])
    return logs


@compiled
def correct_mean(mean: Floats, correction: Correction, i: int, measurement: Floats) -> None:
    """Move `mean`, in place, as `measurement` moves the mean of Gaussian i."""
    for b in range(len(measurement)):
        innovation = measurement[b] - correction.expected[i, b]
        for a in range(len(mean)):
            mean[a] += correction.gains[i, a, b] * innovation


@compiled
def match_moments(
    weights: Floats, means: Floats, covariances: Floats, groups: Ints, count: int | np.int64
) -> tuple[Floats, Floats, Floats]:
    """The weight, mean and covariance of each of `count` groups; Gaussian i is in groups[i].

    A group with no weight comes out as zeros.
    """
    size = means.shape[1]
    totals, centres = np.zeros(count), np.zeros((count, size))
    spreads = np.zeros((count, size, size))
    for i in range(len(weights)):
        totals[groups[i]] += weights[i]
    for i in range(len(weights)):
        if weights[i] > 0.0:
            share = weights[i] / totals[groups[i]]
            for a in range(size):
                centres[groups[i], a] += share * means[i, a]
    for i in range(len(weights)):
        if weights[i] > 0.0:
            g = groups[i]
            share = weights[i] / totals[g]
            for a in range(size):
                apart = means[i, a] - centres[g, a]
                for b in range(a + 1):
                    between = apart * (means[i, b] - centres[g, b])
                    spreads[g, a, b] += share * (covariances[i, a, b] + between)
    for g in range(count):
        for a in range(size):
            for b in range(a):
                spreads[g, b, a] = spreads[g, a, b]
    return totals, centres, spreads


@compiled
def _add_gain(gain: Floats, covariance: Floats, observation: Floats, whitener: Floats) -> None:
    """gain += P Hᵀ S⁻¹, where S⁻¹ = whitener.T @ whitener."""
    size, measured = gain.shape
    for a in range(size):
        for b in range(measured):
            cross = 0.0
            for c in range(size):
                cross += covariance[a, c] * observation[b, c]
            for c in range(b, measured):
                for e in range(c + 1):
                    gain[a, e] += cross * whitener[c, b] * whitener[c, e]


@compiled
def _set_kept_share(kept: Floats, gain: Floats, observation: Floats) -> None:
    """kept = I − K H"""
    for a in range(len(kept)):
        for b in range(len(kept)):
            entry = 1.0 if a == b else 0.0
            for c in range(len(observation)):
                entry -= gain[a, c] * observation[c, b]
            kept[a, b] = entry
