"""Check a filter's arguments, and put them as `numeric` takes them."""

import numpy as np
from numpy.typing import ArrayLike

from numeric.arrays import Floats
from numeric.extraction.points import MAP, ROUNDED
from numeric.filters import checks
from numeric.filters.mixture import Mixture, new_mixture
from numeric.filters.model import Motion, Sensor
from numeric.palm.weights import BP, EXACT, FIRST_ORDER
from palmkit.filters.model import GaussianMixture, TrackingModel

MAX_MEASUREMENTS = 5_000
MAX_TRACKS = 500
_METHODS = {"exact": EXACT, "first-order": FIRST_ORDER, "bp": BP}
_COUNTS = {"rounded": ROUNDED, "map": MAP}


def motion_of(model: TrackingModel) -> Motion:
    return Motion(model.transition, model.process_noise, model.survival_probability)


def sensor_of(model: TrackingModel) -> Sensor:
    return Sensor(
        model.observation,
        model.measurement_noise,
        model.detection_probability,
        model.clutter_density,
    )


def mixture_of(mixture: GaussianMixture) -> Mixture:
    return new_mixture(mixture.weights, mixture.means, mixture.covariances)


def checked_model(model: TrackingModel, like: TrackingModel | None = None) -> TrackingModel:
    """A model for one scan must have states of the same dimension as the filter's own."""
    if not isinstance(model, TrackingModel):
        raise ValueError(f"model must be a TrackingModel, but is a {type(model).__name__}")
    checks.shaped("the model's transition", model.transition, (like or model).transition.shape)
    return model


def checked_scan(measurements: ArrayLike, model: TrackingModel, most: int) -> Floats:
    scan = checks.point_rows("measurements", measurements, len(model.observation))
    most = min(most, MAX_MEASUREMENTS)
    if len(scan) > most:
        raise ValueError(f"the scan has {len(scan):,} measurements, past the limit of {most:,}")
    return scan.copy()


def require_possible(log_masses: Floats, *results: Floats) -> None:
    """Refuse an update that Bayes' rule does not define, or that floats cannot hold."""
    if not all(np.isfinite(result).all() for result in results):
        raise ValueError("the filter's state has overflowed; check the model's matrices and units")
    if np.isneginf(log_masses).any():
        raise ValueError(
            f"measurements[{np.argmin(log_masses)}] has probability zero: "
            "the model has no clutter, and no target that could have been detected there"
        )


def require_few_targets(weights: Floats) -> None:
    if weights.sum() > MAX_TRACKS:
        raise ValueError(
            f"{weights.sum():.0f} targets are expected, past the limit of {MAX_TRACKS} tracks"
        )


def extractor_options(count: str | int, method: str) -> tuple[int, int]:
    """The count rule and the corrector."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"method is {method!r}, but must be 'exact', 'first-order' or 'bp'")
    if not isinstance(count, str):
        return checks.whole_number("count", count, 0, MAX_TRACKS), _METHODS[method]
    if count not in _COUNTS:
        raise ValueError(f"count is {count!r}, but must be 'rounded', 'map' or a whole number")
    return _COUNTS[count], _METHODS[method]
