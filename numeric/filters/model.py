"""How targets move and are seen, as plain values that compiled code can take."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats


class Motion(NamedTuple):
    """From one scan to the next, (91)."""

    transition: Floats
    noise: Floats
    survival_probability: float


class Sensor(NamedTuple):
    """A linear Gaussian sensor, (93), with uniform clutter."""

    observation: Floats
    noise: Floats
    detection_probability: float
    clutter_density: float


def constant_velocity(axes: int, period: float, noise_sd: float) -> tuple[Floats, Floats]:
    """F and Q of (91) and (92), for the state [x, ẋ, y, ẏ, ...].

    Every axis has the upper block of (92); the lower block is misprinted.
    """
    transition = np.array([[1.0, period], [0.0, 1.0]])
    noise = np.array([[period**3 / 3, period**2 / 2], [period**2 / 2, period]]) * noise_sd**2
    return np.kron(np.eye(axes), transition), np.kron(np.eye(axes), noise)


def position_sensor(axes: int, noise_sd: float) -> tuple[Floats, Floats]:
    """H and R of (93), for the state [x, ẋ, y, ẏ, ...]."""
    return np.kron(np.eye(axes), np.array([[1.0, 0.0]])), np.eye(axes) * noise_sd**2
