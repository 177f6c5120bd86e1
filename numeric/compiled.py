"""The one way that loops are compiled, and where the machine code is cached."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (numeric[\w.]*) import (?:\(([^)]*)\)|(.*))", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile with Numba on the first call. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function, set())


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered. That is safe where no term is negative."""
    return _compile(function, {"reassoc"})


def _compile(function: Function, fastmath: set[str]) -> Function:
    """Cache in the user's cache folder, under a digest of the file and its `numeric` imports.

    Numba's own cache writes into the package, and misses a change in a function that another
    file calls, such as a regenerated kernel.
    """
    # Numba finds cached code by its module's name, which a user's kernel module may not keep.
    is_ours = function.__module__.startswith("numeric.")
    folder = _cache_folder(Path(function.__code__.co_filename)) if is_ours else ""
    options = {"cache": bool(folder), "error_model": "numpy", "fastmath": fastmath or False}
    options["no_cfunc_wrapper"] = True  # unused, and slow to compile
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        return cast(Function, numba.njit(function, **options))
    finally:
        numba.config.CACHE_DIR = usual


def interpreted(function: Function) -> Function:
    """The same text as plain Python, which also runs on Fractions and mpmath numbers."""
    return cast(Function, getattr(function, "py_func", function))


@cache
def _cache_folder(source: Path) -> str:
    """Empty where nothing can be cached, as on a read-only home."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        base = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "palmkit"
        digest = hashlib.sha256()
        for path in sorted(_with_imports(source, set())):
            digest.update(path.read_bytes())
        folder = base / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return ""
    return str(folder) if os.access(folder, os.W_OK) else ""


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    if source not in found:
        found.add(source)
        for path in _imports(source):
            _with_imports(path, found)
    return found


@cache
def _imports(source: Path) -> list[Path]:
    paths = []
    for module, bracketed, plain in _IMPORT.findall(source.read_bytes()):
        stem = _ROOT.joinpath(*module.decode().split("."))
        names = re.findall(r"\w+", (bracketed or plain).decode())
        paths += [stem.with_suffix(".py"), *(stem / f"{name}.py" for name in names)]
    return [path for path in paths if path.is_file()]
