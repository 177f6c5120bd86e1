"""Array types, and the checks that guard every public call."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Masks = NDArray[np.uint32]  # unsigned, so that compiled loops need not test for a negative index


def finite_array(name: str, values: ArrayLike, ndim: int) -> Floats:
    """Return `values` as a contiguous float array, or raise a ValueError that names the fault."""
    try:
        raw: NDArray[Any] = np.asarray(values)
        if raw.dtype.kind not in "biufO" or np.ma.is_masked(values):
            raise TypeError
        array = np.asarray(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, but has shape {array.shape}")
    _require(name, array, np.isfinite(array), "finite")
    # Numba compiles a function again for read-only arrays.
    return array if array.flags.writeable else array.copy()


def nonnegative_array(name: str, values: ArrayLike, ndim: int) -> Floats:
    """As `finite_array`, for weights and densities."""
    array = finite_array(name, values, ndim)
    _require(name, array, array >= 0, "zero or more")
    return array


def _require(name: str, array: Floats, good: Bools, quality: str) -> None:
    if not good.all():
        place = tuple(int(i) for i in np.argwhere(~good)[0])
        entry = f"{name}{list(place)}" if place else name
        raise ValueError(f"{entry} is {array[place]}, but must be {quality}")
