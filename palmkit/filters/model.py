"""What a filter is told: the model, and intensities as Gaussian mixtures."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from numeric.arrays import Floats, finite_array, nonnegative_array
from numeric.filters import checks
from numeric.filters.model import constant_velocity, position_sensor

MAX_DIMENSION = 100


@dataclass(frozen=True, init=False, eq=False)
class GaussianMixture:
    """An intensity: weights [n], means [n, d] and covariances [n, d, d].

    The weights add up to the expected number of targets.

    >>> GaussianMixture([1.0, 0.5], [[0.0], [9.0]], [[[1.0]], [[4.0]]]).weights.sum().item()
    1.5
    """

    weights: Floats
    means: Floats
    covariances: Floats

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        weights = nonnegative_array("weights", weights, 1)
        means = checks.point_rows("means", means)
        count, size = len(weights), means.shape[1]
        _set(
            self,
            weights=weights.copy(),
            means=checks.shaped("means", means, (count, size)).copy(),
            covariances=checks.covariance("covariances", covariances, (count, size, size)),
        )


@dataclass(frozen=True, init=False, eq=False)
class TrackingModel:
    """Linear Gaussian motion (91) and measurement (93), in any dimensions, with uniform clutter.

    `process_noise` and `measurement_noise` are covariances. `clutter_density` is the mean number
    of false alarms in a scan, per unit volume of measurement space. `birth` is the intensity of
    the targets that appear in a scan. `dataclasses.replace` gives a changed copy.

    >>> walk = TrackingModel(
    ...     transition=[[1]], process_noise=[[0.1]], observation=[[1]], measurement_noise=[[1]],
    ...     detection_probability=0.9, clutter_density=0.01,
    ... )
    >>> walk.survival_probability
    1.0
    """

    transition: Floats
    process_noise: Floats
    observation: Floats
    measurement_noise: Floats
    detection_probability: float
    clutter_density: float
    survival_probability: float
    birth: GaussianMixture

    def __init__(
        self,
        *,
        transition: ArrayLike,
        process_noise: ArrayLike,
        observation: ArrayLike,
        measurement_noise: ArrayLike,
        detection_probability: float,
        clutter_density: float,
        survival_probability: float = 1.0,
        birth: GaussianMixture | None = None,
    ) -> None:
        size, measured = _rows("transition", transition), _rows("observation", observation)
        _set(
            self,
            transition=checks.shaped("transition", transition, (size, size)).copy(),
            process_noise=checks.covariance("process_noise", process_noise, (size, size)),
            observation=checks.shaped("observation", observation, (measured, size)).copy(),
            measurement_noise=checks.covariance(
                "measurement_noise", measurement_noise, (measured, measured), definite=True
            ),
            detection_probability=checks.probability(
                "detection_probability", detection_probability
            ),
            clutter_density=checks.nonnegative("clutter_density", clutter_density),
            survival_probability=checks.probability("survival_probability", survival_probability),
            birth=mixture_of_size("birth", birth, size),
        )

    @classmethod
    def constant_velocity(
        cls,
        *,
        process_sd: float,
        measurement_sd: float,
        detection_probability: float,
        clutter_density: float,
        axes: int = 2,
        period: float = 1.0,
        survival_probability: float = 1.0,
        birth: GaussianMixture | None = None,
    ) -> Self:
        """The paper's model, (91)–(93): the state is [x, ẋ, y, ẏ, ...], and positions are seen.

        `process_sd` and `measurement_sd` are its σ_P and σ_M; `period` is the time between scans.

        >>> TrackingModel.constant_velocity(
        ...     process_sd=5, measurement_sd=25, detection_probability=0.98, clutter_density=1e-6
        ... ).observation.tolist()
        [[1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]
        """
        axes = checks.whole_number("axes", axes, 1, MAX_DIMENSION // 2)
        transition, process_noise = constant_velocity(
            axes, _scale("period", period), _scale("process_sd", process_sd)
        )
        observation, noise = position_sensor(axes, _scale("measurement_sd", measurement_sd))
        return cls(
            transition=transition,
            process_noise=process_noise,
            observation=observation,
            measurement_noise=noise,
            detection_probability=detection_probability,
            clutter_density=clutter_density,
            survival_probability=survival_probability,
            birth=birth,
        )


def computed_mixture(weights: Floats, means: Floats, covariances: Floats) -> GaussianMixture:
    """A copy of a filter's own result, unchecked: a zero variance may have rounded below zero."""
    mixture = object.__new__(GaussianMixture)
    _set(mixture, weights=weights.copy(), means=means.copy(), covariances=covariances.copy())
    return mixture


def mixture_of_size(name: str, mixture: GaussianMixture | None, size: int) -> GaussianMixture:
    """None, like any empty mixture, stands for no targets."""
    if not isinstance(mixture, GaussianMixture | None):
        raise ValueError(f"{name} must be a GaussianMixture, but is a {type(mixture).__name__}")
    if mixture is None or not len(mixture.weights):
        return GaussianMixture([], np.empty((0, size)), [])
    if mixture.means.shape[1] != size:
        raise ValueError(
            f"{name} has states of dimension {mixture.means.shape[1]}, but the model's have {size}"
        )
    return mixture


def _rows(name: str, matrix: ArrayLike) -> int:
    rows = len(finite_array(name, matrix, 2))
    return checks.whole_number(f"the number of rows of {name}", rows, 1, MAX_DIMENSION)


def _scale(name: str, value: float) -> float:
    """Small enough that its powers in (92) stay finite."""
    return checks.between(name, value, 0, 1e50)


def _set(frozen: object, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
