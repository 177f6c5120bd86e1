"""Checks on what users pass to a filter. Compiled loops check no bounds, so shapes matter."""

from collections.abc import Sized

import numpy as np
from numpy.typing import ArrayLike

from numeric.arrays import Floats, finite_array, nonnegative_array

_ROUNDING = 1e-9


def point_rows(name: str, points: ArrayLike, columns: int | None = None) -> Floats:
    """An array with one row a point. An empty list is the empty set."""
    if isinstance(points, Sized) and getattr(points, "ndim", 1) and not len(points):
        return np.empty((0, columns or 0))
    rows = finite_array(name, points, 2)
    if not rows.shape[1]:
        raise ValueError(f"{name} has points with no coordinates; for no points, pass []")
    return shaped(name, rows, (len(rows), columns or rows.shape[1]))


def shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = finite_array(name, values, len(shape))
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}")
    return array


def nonnegative(name: str, value: float) -> float:
    return float(nonnegative_array(name, value, 0))


def probability(name: str, value: float) -> float:
    value = nonnegative(name, value)
    if value > 1:
        raise ValueError(f"{name} is {value:g}, but must be between 0 and 1")
    return value


def whole_number(name: str, value: int, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError(f"{name} is {value!r}, but must be a whole number")
    if not least <= value <= most:
        raise ValueError(f"{name} is {value}, but must be between {least} and {most:,}")
    return int(value)


def covariance(name: str, values: ArrayLike, size: int, definite: bool = False) -> Floats:
    """Judged as a correlation matrix, so that the axes may have any units."""
    matrix = shaped(name, values, (size, size))
    spread = np.sqrt(np.abs(np.diag(matrix)))
    spread[spread == 0] = 1.0
    correlation = matrix / spread / spread[:, None]
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise ValueError(f"{name} must be symmetric")
    least = np.linalg.eigvalsh(correlation)[0]
    if least < (1e-14 if definite else -_ROUNDING):
        raise ValueError(f"{name} must be positive {'definite' if definite else 'semi-definite'}")
    return (matrix + matrix.T) / 2
