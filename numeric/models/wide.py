"""Run a kernel on mpmath numbers, which neither overflow nor lose digits to subtraction."""

from functools import wraps
from typing import Any, cast

import mpmath
import numpy as np

from numeric.compiled import Function

DIGITS = 50


def wide(kernel: Function) -> Function:
    """The kernel still takes and returns floats. Arrays of mpmath numbers pass in as they are."""

    @wraps(kernel)
    def on_floats(*arguments: Any) -> Any:
        with mpmath.workdps(DIGITS):
            result = kernel(*map(widened, arguments))
        return tuple(map(_narrowed, result)) if isinstance(result, tuple) else _narrowed(result)

    return cast(Function, on_floats)


def widened(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return np.frompyfunc(mpmath.mpf, 1, 1)(value)
    return mpmath.mpf(value) if isinstance(value, float) else value


def _narrowed(value: Any) -> Any:
    try:
        return value.astype(np.float64) if isinstance(value, np.ndarray) else float(value)
    except TypeError:
        raise ValueError("the result is not a real number; check the model's parameters") from None
