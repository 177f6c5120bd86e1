"""The particle PHD filter of Section VIII: predict by the motion model, update, resample."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.filters.kalman import transform
from numeric.filters.mixture import Mixture
from numeric.filters.model import Motion, Sensor
from numeric.filters.terms import Terms, posterior_terms, state_log_likelihoods


class Particles(NamedTuple):
    weights: Floats
    states: Floats


def sample_mixture(mixture: Mixture, count: int, rng: np.random.Generator) -> Particles:
    """`count` particles of equal weight, shared among the components by their weights."""
    weights, parents = _systematic_draw(mixture.weights, count, rng)
    states = mixture.means[parents]
    for i in np.unique(parents):
        states[parents == i] += _noise(mixture.covariances[i], int(np.sum(parents == i)), rng)
    return Particles(weights, states)


def predict_particles(
    particles: Particles, motion: Motion, born: Particles, rng: np.random.Generator
) -> Particles:
    moved = transform(particles.states, motion.transition)
    moved += _noise(motion.noise, len(moved), rng)
    weights = particles.weights * motion.survival_probability
    return Particles(np.concatenate([weights, born.weights]), np.vstack([moved, born.states]))


def update_particles(particles: Particles, measurements: Floats, sensor: Sensor) -> Terms:
    """(51), at each particle."""
    logs = state_log_likelihoods(particles.states, measurements, sensor)
    return posterior_terms(particles.weights, logs, sensor)


def resample(
    particles: Particles, count: int, dither: Floats, rng: np.random.Generator
) -> Particles:
    """`count` particles of equal weight and the same total, each moved by the dither, (94)."""
    weights, parents = _systematic_draw(particles.weights, count, rng)
    return Particles(weights, particles.states[parents] + _noise(dither, len(parents), rng))


def _systematic_draw(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The new weights and their parents; none where there is no weight to share."""
    alive = np.flatnonzero(weights)
    if not len(alive):
        return np.empty(0), alive
    running = np.cumsum(weights[alive])
    marks = (rng.random() + np.arange(count)) / count
    parents = alive[np.searchsorted(running[:-1] / running[-1], marks, side="right")]
    return np.full(count, running[-1] / count), parents


def _noise(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """By eigenvalues, since the covariance may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    root = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0.0)))
    return transform(rng.standard_normal((count, len(root))), root)
