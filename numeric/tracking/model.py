"""The tracker's settings, and the model that compiled code takes.

The state is [x, ẋ, y, ẏ, ...], and targets move at a nearly constant velocity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.filters.model import constant_velocity, position_sensor
from numeric.tracking.scans import TimedScans

# Certainty would let one stray detection, or one miss, make a whole scan impossible.
_MAX_DETECTION_PROBABILITY = 1 - 1e-9
_MIN_CLUTTER = 1e-9
# How far the region reaches past the outermost detections, in measurement errors.
_MARGIN = 3.0


@dataclass(frozen=True)
class Settings:
    """The first three are standard deviations, one for each axis; rates are for each scan."""

    measurement_noise: tuple[float, ...]
    process_noise: tuple[float, ...]
    velocity_spread: tuple[float, ...]
    detection_probability: float
    clutter_rate: float
    birth_rate: float
    survival_probability: float = 0.99
    initial_targets: float = 1.0
    # After m misses in a row, the detection probability is divided by 1 + fading · m.
    fading: float = 0.0
    # How much likelier a score is from a target than from clutter; linear between the levels.
    score_levels: tuple[float, ...] = ()
    score_odds: tuple[float, ...] = ()


class Model(NamedTuple):
    """`transition` and `process_covariance` are for one unit of time."""

    transition: Floats
    process_covariance: Floats
    observation: Floats
    measurement_covariance: Floats
    velocity_spread: Floats
    detection_probability: float
    fading: float
    survival_probability: float
    birth_rate: float
    clutter_density: float
    period: float
    low: Floats
    high: Floats
    volume: float


def build_model(
    settings: Settings, scans: TimedScans, region: tuple[Floats, Floats] | None = None
) -> Model:
    """Births and clutter are uniform between the corners of `region`, or about the detections."""
    axes = scans.points.shape[1]
    noise = np.array(settings.measurement_noise, dtype=float)
    transition, unit_covariance = constant_velocity(axes, 1.0, 1.0)
    low, high = region or (scans.points.min(axis=0), scans.points.max(axis=0))
    margin = 0.0 if region else _MARGIN * noise
    volume = float(np.prod(high - low + 2 * margin))
    return Model(
        transition=transition,
        process_covariance=unit_covariance * np.repeat(settings.process_noise, 2) ** 2,
        observation=position_sensor(axes, 1.0)[0],
        measurement_covariance=np.diag(noise**2),
        velocity_spread=np.array(settings.velocity_spread, dtype=float),
        detection_probability=min(
            float(settings.detection_probability), _MAX_DETECTION_PROBABILITY
        ),
        fading=float(settings.fading),
        survival_probability=float(settings.survival_probability),
        birth_rate=float(settings.birth_rate),
        clutter_density=max(settings.clutter_rate, _MIN_CLUTTER) / volume,
        period=scans.period,
        low=low - margin,
        high=high + margin,
        volume=volume,
    )


def score_odds(settings: Settings, scores: Floats | None, count: int) -> Floats:
    if scores is None or not settings.score_levels:
        return np.ones(count)
    return np.interp(scores, settings.score_levels, settings.score_odds)
