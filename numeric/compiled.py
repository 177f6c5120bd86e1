"""Loops that run as plain Python while a job is small, and as machine code once that pays.

Numba takes up to a minute to compile a filter, which a small job never repays. So the text of a
`@compiled` function must run both ways, and give the same bits both ways: then no result depends
on what is in the cache. `numeric.portable` has what such text needs. It must hold no
comprehension, after which Numba drops writes to a record's arrays as dead code.
"""

import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import MethodType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

PATIENCE = 20.0  # seconds that a function may spend as plain Python: about the cost of compiling
LARGE = 50_000  # entries of an array that is not worth starting on as plain Python

_JIT_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def compiled(function: Function) -> Function:
    """For a function, or a method of a NamedTuple. Division by zero gives inf or NaN.

    A call is left as plain Python if its first argument `is_plain`: holds what Numba cannot.
    So it is if that is a list, which Numba would copy in and out, and means to stop taking.
    """
    return cast(Function, Loop(function))


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered. So that they always are, it is always compiled."""
    return cast(Function, Loop(function, reorders=True))


def interpreted(function: Function) -> Function:
    """The same text as plain Python, which also runs on Fractions and mpmath numbers."""
    return cast(Function, getattr(function, "py_func", function))


@contextmanager
def compiling(worthwhile: bool = True) -> Iterator[None]:
    """Go straight to machine code inside the block, for a job that is known to be large."""
    before, _state.is_eager = _state.is_eager, _state.is_eager or worthwhile
    try:
        yield
    finally:
        _state.is_eager = before


class _State(threading.local):
    is_eager = False
    deadline = 0.0  # of the outermost call that is running as plain Python, if there is one


_state = _State()


class Loop:
    """What `compiled` makes of a function."""

    def __init__(self, function: Callable[..., Any], reorders: bool = False) -> None:
        update_wrapper(self, function)
        self.py_func, self.reorders = function, reorders
        # A family or a density is a call's first argument, and each has machine code of its own.
        self._seconds: dict[type, float] = {}
        self._is_marked: dict[type, bool] = {}

    def __get__(self, record: Any, kind: Any = None) -> Any:
        return self if record is None else MethodType(self, record)

    def __call__(self, *arguments: Any) -> Any:
        kind = type(arguments[0]) if arguments else type(None)
        if kind is list:
            return self.py_func(*arguments)
        if _state.deadline:
            if self.reorders or time.perf_counter() > _state.deadline or _any_large(arguments):
                return self._entry(*arguments)
            return self.py_func(*arguments)
        if arguments and getattr(arguments[0], "is_plain", False):
            return self.py_func(*arguments)
        if not self._wants_machine_code(kind, arguments):
            return self._interpret(kind, arguments)
        result = self._entry(*arguments)
        self._prefer_machine_code(kind)
        return result

    def _prefer_machine_code(self, kind: type) -> None:
        """From now on, in later processes too."""
        if not self._is_marked[kind]:
            self._is_marked[kind] = True
            if marker := self._marker(kind):
                with suppress(OSError):
                    marker.touch()

    def _wants_machine_code(self, kind: type, arguments: tuple[Any, ...]) -> bool:
        if kind not in self._is_marked:
            marker = self._marker(kind)
            self._is_marked[kind] = bool(marker and marker.exists())
        return not _JIT_DISABLED and (
            self._is_marked[kind]
            or self.reorders
            or _state.is_eager
            or _any_large(arguments, nested=True)
        )

    def _interpret(self, kind: type, arguments: tuple[Any, ...]) -> Any:
        start, _state.deadline = time.thread_time(), time.perf_counter() + PATIENCE
        try:
            with np.errstate(all="ignore"):
                return _with_python_scalars(self(*arguments))
        finally:
            _state.deadline = 0.0
            self._seconds[kind] = self._seconds.get(kind, 0.0) + time.thread_time() - start
            if self._seconds[kind] > PATIENCE:
                self._prefer_machine_code(kind)

    def _marker(self, kind: type) -> Path | None:
        """An empty file that says, with no need to import Numba, that machine code pays here."""
        name = f"{self.__module__}.{self.py_func.__qualname__}.{kind.__name__}"
        return self.folder and self.folder / name

    @property
    def folder(self) -> Path | None:
        """Numba finds cached code by its module's name, which a user's module may not keep."""
        return _cache_folder() if self.__module__.startswith("numeric.") else None

    @cached_property
    def _entry(self) -> Callable[..., Any]:
        if _JIT_DISABLED:
            return self.py_func
        from numeric.machine_code import entry

        return entry(self.py_func, self.reorders, self.folder)

    @cached_property
    def _numba_type_(self) -> Any:
        """Numba looks for this name, where other machine code calls this loop."""
        from numeric.machine_code import Callee

        return Callee(self.py_func, self.reorders)


def _with_python_scalars(result: Any) -> Any:
    """As machine code returns them."""
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)(map(_with_python_scalars, result))
    return result.item() if isinstance(result, np.generic) else result


def _any_large(arguments: tuple[Any, ...], nested: bool = False) -> bool:
    for argument in arguments:
        if type(argument) is np.ndarray:
            if argument.size > LARGE:
                return True
        elif nested and isinstance(argument, tuple) and _any_large(argument, nested):
            return True
    return False


@cache
def _cache_folder() -> Path | None:
    """In the user's cache, under a digest of the files with loops; None if it is not writable.

    Numba's own cache writes into the package, and misses a change in a function that another
    file calls, such as a regenerated kernel.
    """
    try:
        digest = hashlib.sha256()
        for source in sorted(Path(__file__).parent.rglob("*.py")):
            if b"compiled" in (text := source.read_bytes()):
                digest.update(text)
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "palmkit", digest.hexdigest()[:16])
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
