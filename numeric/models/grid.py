"""Check what a user passes to a model's kernel, since compiled loops check no bounds."""

import inspect
from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any

import numpy as np

from numeric.arrays import Floats, finite_array, nonnegative_array


def on_grid(**shapes: str) -> Callable[[Callable[..., Floats]], Callable[..., Floats]]:
    """Each keyword gives an array's axes by name, or by a fixed size, as in "k, cells".

    One number may stand for an array that is constant, and `volume` is 1 unless it is given.
    """
    axes = {name: shape.split(", ") for name, shape in shapes.items()}

    def guard(kernel: Callable[..., Floats]) -> Callable[..., Floats]:
        parameters = inspect.signature(kernel).parameters

        @wraps(kernel)
        def checked(**given: Any) -> Floats:
            given.setdefault("volume", 1.0)
            if set(given) != set(parameters):
                odd = ", ".join(sorted(set(given) ^ set(parameters)))
                raise ValueError(f"{kernel.__name__} takes {', '.join(parameters)}; check {odd}")
            arguments, sizes = _arrays({name: given[name] for name in axes}, axes)
            for name in set(parameters) - set(axes):
                arguments[name] = _scalar(name, given[name], parameters[name].annotation)
            if arguments.get("given", 0) >= max(sizes["cells"], 1) or not sizes["cells"]:
                raise ValueError(f"given must be the index of one of the {sizes['cells']} cells")
            return _finite_result(kernel, arguments)

        return checked

    return guard


def _arrays(
    given: dict[str, Any], axes: dict[str, list[str]]
) -> tuple[dict[str, Any], dict[str, int]]:
    sizes = {label: int(label) for labels in axes.values() for label in labels if label.isdigit()}
    arrays = {}
    for name, value in given.items():
        # A model's functions are densities and probabilities, but coordinates have either sign.
        check = finite_array if name in ("states", "measurements") else nonnegative_array
        is_constant = np.isscalar(value)
        arrays[name] = check(name, value, 0 if is_constant else len(axes[name]))
        for label, size in zip(axes[name], arrays[name].shape, strict=False):
            if sizes.setdefault(label, size) != size:
                raise ValueError(
                    f"{name} has shape {arrays[name].shape}, but its axes are "
                    f"({', '.join(axes[name])}), where {label} must be {sizes[label]}"
                )
    for name, array in arrays.items():
        if not set(axes[name]) <= set(sizes):
            raise ValueError(f"{name} must be an array with axes ({', '.join(axes[name])})")
        arrays[name] = np.full([sizes[label] for label in axes[name]], array)
    return arrays, sizes


def _scalar(name: str, value: Any, kind: Any) -> Any:
    if kind is float:
        return float(finite_array(name, value, 0))
    if kind is int:
        if not isinstance(value, Integral) or value < 0:
            raise ValueError(f"{name} must be a whole number, zero or more, not {value!r}")
        return int(value)
    if not callable(value):
        raise ValueError(f"{name} must be a function that takes and returns mpmath numbers")
    return value


def _finite_result(kernel: Callable[..., Floats], arguments: dict[str, Any]) -> Floats:
    try:
        values = kernel(**arguments)
    except ZeroDivisionError:
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise ValueError("the measurements, or the given cell, have probability zero")
    return values
