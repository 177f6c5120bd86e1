"""The Gaussian-mixture PHD filter."""

import numpy as np
from numpy.typing import ArrayLike

from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.palm import Tracks
from numeric.extraction.vo_ma import heavy_components
from numeric.filters import checks
from numeric.filters.gaussian_phd import MixtureUpdate, predict_mixture, update_mixture
from numeric.filters.mixture import Mixture
from numeric.filters.reduction import Reduction, reduce_mixture
from palmkit.filters import arguments
from palmkit.filters.model import GaussianMixture, TrackingModel, computed_mixture, mixture_of_size

MAX_COMPONENTS = 100_000
MAX_UPDATE_SIZE = 100_000_000  # numbers in the covariances of an unreduced update
_USUAL = Reduction()


class GaussianPHD:
    """The Gaussian-mixture PHD filter of Vo and Ma, with the Palm track extractor.

    `prior` is the intensity one scan before the first; without it, targets come only from the
    model's `birth`. After each update, components of weight up to `prune_below` are dropped, those
    within a squared Mahalanobis distance of `merge_within` are merged, and the heaviest
    `max_components` are kept.

    One component stands for two targets here. The Palm extractor finds both:

    >>> model = TrackingModel(
    ...     transition=[[1]], process_noise=[[0]], observation=[[1]], measurement_noise=[[1]],
    ...     detection_probability=0.98, clutter_density=0.001,
    ... )
    >>> phd = GaussianPHD(model, GaussianMixture([2], [[0]], [[[9]]]))
    >>> phd.step([[-0.8], [1.0]])
    >>> phd.tracks().peaks.round(2).tolist()
    [[-0.72], [0.9]]
    >>> phd.vo_ma_tracks().means.round(2).tolist()
    [[0.09], [0.09]]
    """

    def __init__(
        self,
        model: TrackingModel,
        prior: GaussianMixture | None = None,
        *,
        prune_below: float = _USUAL.prune_below,
        merge_within: float = _USUAL.merge_within,
        max_components: int = _USUAL.max_components,
    ) -> None:
        self._model = arguments.checked_model(model)
        self._reduction = Reduction(
            checks.nonnegative("prune_below", prune_below),
            checks.nonnegative("merge_within", merge_within),
            checks.whole_number("max_components", max_components, 1, MAX_COMPONENTS),
        )
        start = arguments.mixture_of(mixture_of_size("prior", prior, len(model.transition)))
        self._predicted = self._reduced = start
        self._update = MixtureUpdate(start, np.empty((0, len(model.observation))), np.empty(0))
        self._sensor = arguments.sensor_of(model)

    def step(self, measurements: ArrayLike, model: TrackingModel | None = None) -> None:
        """Predict, update by one scan (one row a measurement; [] if none), and reduce.

        `model` stands in for the filter's own in this scan, as when scans are unevenly spaced.
        A scan that is refused leaves the filter as it was.
        """
        model = self._model if model is None else arguments.checked_model(model, self._model)
        sensor, birth = arguments.sensor_of(model), arguments.mixture_of(model.birth)
        predicted = predict_mixture(self._reduced, arguments.motion_of(model), birth)
        most = MAX_UPDATE_SIZE // max(predicted.covariances.size, 1)
        update = update_mixture(
            predicted, arguments.checked_scan(measurements, model, most), sensor
        )
        arguments.require_possible(update.log_masses, *predicted[:3], *update.mixture[:3])
        self._reduced = reduce_mixture(update.mixture, self._reduction)
        self._predicted, self._update, self._sensor = predicted, update, sensor

    def tracks(self, *, count: str | int = "rounded", method: str = "exact") -> Tracks:
        """The Palm extractor's `means`, `covariances`, `peaks` and `pdfs`, one row a track.

        `count` is "rounded" (59), "map" (67) or a number. `method` is "exact", "first-order" or
        "bp". A row of `pdfs` holds a weight for each component of `posterior`.
        """
        options = arguments.extractor_options(count, method)
        arguments.require_few_targets(self._update.mixture.weights)
        return mixture_tracks(self._update, self._sensor, *options)

    def vo_ma_tracks(self) -> GaussianMixture:
        """Vo and Ma's estimates: round(weight) copies of each component of `intensity`."""
        weights, means, covariances, _ = self._reduced
        arguments.require_few_targets(weights)
        chosen = heavy_components(weights)
        return computed_mixture(np.ones(len(chosen)), means[chosen], covariances[chosen])

    @property
    def predicted(self) -> GaussianMixture:
        """The intensity before the last update, births included."""
        return _public(self._predicted)

    @property
    def posterior(self) -> GaussianMixture:
        """The intensity after the last update, before pruning and merging."""
        return _public(self._update.mixture)

    @property
    def intensity(self) -> GaussianMixture:
        """The reduced intensity, which the next step starts from."""
        return _public(self._reduced)


def _public(mixture: Mixture) -> GaussianMixture:
    return computed_mixture(mixture.weights, mixture.means, mixture.covariances)
