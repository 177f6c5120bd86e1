"""Run a generated kernel's own text on exact numbers, and keep track of which have run.

`verify` fails if a function in `numeric.generated` never passes through `run_kernel`.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType
from typing import Any

import mpmath
import numpy as np

import numeric.generated
from numeric.compiled import interpreted

_PREFIX = "numeric.generated."
_MPMATH_NAMES = {"lgamma": "loggamma"}
_recordings: list[set[str]] = []


def run_kernel(kernel: Callable[..., Any], *arguments: Any) -> Any:
    """Call `kernel` uncompiled. Lists become object arrays, and `math` becomes mpmath."""
    text: Any = interpreted(kernel)
    for names in _recordings:
        names.add(_name(text))
    used = {
        name: text.__globals__[name] for name in text.__code__.co_names & text.__globals__.keys()
    }
    scope = text.__globals__ | {name: _exact(value) for name, value in used.items()}
    arrays = (np.array(a, dtype=object) if isinstance(a, list) else a for a in arguments)
    return FunctionType(text.__code__, scope, argdefs=text.__defaults__)(*arrays)


@contextmanager
def recording() -> Iterator[set[str]]:
    """The names of the kernels that run inside the block, such as `palm.intensity`."""
    _recordings.append(set())
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()


def generated_functions() -> list[str]:
    """The name of every function that `numeric.generated` defines."""
    names = []
    for found in pkgutil.walk_packages(numeric.generated.__path__, _PREFIX):
        members = map(interpreted, vars(importlib.import_module(found.name)).values())
        names += [_name(f) for f in members if _is_generated(f) and f.__module__ == found.name]
    return sorted(set(names))


def _exact(value: Any) -> Any:
    if inspect.isbuiltin(value) and value.__module__ == "math":
        return getattr(mpmath, _MPMATH_NAMES.get(value.__name__, value.__name__), value)
    return partial(run_kernel, value) if _is_generated(interpreted(value)) else value


def _is_generated(value: Any) -> bool:
    return inspect.isfunction(value) and value.__module__.startswith(_PREFIX)


def _name(function: Any) -> str:
    return f"{function.__module__.removeprefix(_PREFIX)}.{function.__name__}"
