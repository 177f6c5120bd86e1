"""The particle PHD filter."""

import numpy as np
from numpy.typing import ArrayLike

from numeric.extraction.palm import Tracks
from numeric.extraction.particles import particle_tracks
from numeric.filters import checks
from numeric.filters.particle_phd import (
    Particles,
    predict_particles,
    resample,
    sample_mixture,
    update_particles,
)
from numeric.filters.terms import Terms
from numeric.generated.palm import intensity
from palmkit.filters import arguments
from palmkit.filters.model import GaussianMixture, TrackingModel, mixture_of_size

MAX_TERMS = 100_000_000  # particles × measurements, and particles × the state's dimension


class ParticlePHD:
    """The particle PHD filter of the paper's Section VIII, with the Palm track extractor.

    `particles` are drawn from `prior`, the intensity one scan before the first, and resampled
    after each update. `dither` is the covariance of the noise added to each resampled particle,
    such as (94). Each scan adds `birth_particles` drawn from the model's `birth`.

    >>> model = TrackingModel(
    ...     transition=[[1]], process_noise=[[0]], observation=[[1]], measurement_noise=[[1]],
    ...     detection_probability=0.98, clutter_density=0.001,
    ... )
    >>> phd = ParticlePHD(model, GaussianMixture([2], [[0]], [[[99]]]))
    >>> phd.step([[-5], [10]])
    >>> sorted(phd.tracks().means.round().tolist())
    [[-5.0], [10.0]]
    """

    def __init__(
        self,
        model: TrackingModel,
        prior: GaussianMixture | None = None,
        *,
        particles: int = 40_000,
        birth_particles: int = 4_000,
        dither: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        self._model = arguments.checked_model(model)
        size = len(model.transition)
        most = MAX_TERMS // max(size, 10)
        self._count = checks.whole_number("particles", particles, 1, most)
        self._birth_count = checks.whole_number("birth_particles", birth_particles, 1, most)
        dither = np.zeros((size, size)) if dither is None else dither
        self._dither = checks.covariance("dither", dither, (size, size))
        self._rng = np.random.default_rng(checks.whole_number("seed", seed, 0, 2**64))
        start = arguments.mixture_of(mixture_of_size("prior", prior, size))
        self._posterior = self._resampled = sample_mixture(start, self._count, self._rng)
        weights = self._posterior.weights
        self._terms = Terms(weights, np.empty((len(weights), 0)), np.empty(0))
        self._scan, self._sensor = np.empty((0, len(model.observation))), arguments.sensor_of(model)

    def step(self, measurements: ArrayLike, model: TrackingModel | None = None) -> None:
        """Predict, update by one scan (one row a measurement; [] if none), and resample.

        `model` stands in for the filter's own in this scan, as when scans are unevenly spaced.
        """
        model = self._model if model is None else arguments.checked_model(model, self._model)
        most = MAX_TERMS // (self._count + self._birth_count)
        scan, sensor = arguments.checked_scan(measurements, model, most), arguments.sensor_of(model)
        born = sample_mixture(arguments.mixture_of(model.birth), self._birth_count, self._rng)
        with np.errstate(over="ignore", invalid="ignore"):
            moved = predict_particles(self._resampled, arguments.motion_of(model), born, self._rng)
        terms = update_particles(moved, scan, sensor)
        posterior = Particles(intensity(terms.missed, terms.detected), moved.states)
        arguments.require_possible(terms.log_masses, *posterior)
        self._resampled = resample(posterior, self._count, self._dither, self._rng)
        self._posterior, self._terms, self._scan, self._sensor = posterior, terms, scan, sensor

    def tracks(self, *, count: str | int = "rounded", method: str = "exact") -> Tracks:
        """As `GaussianPHD.tracks`. A row of `pdfs` holds a weight for each `posterior` particle."""
        options = arguments.extractor_options(count, method)
        weights, states = self._posterior
        arguments.require_few_targets(weights)
        return particle_tracks(states, self._terms, self._scan, self._sensor, *options)

    @property
    def posterior(self) -> Particles:
        """The `weights` and `states` after the last update, before resampling."""
        return Particles(self._posterior.weights.copy(), self._posterior.states.copy())
