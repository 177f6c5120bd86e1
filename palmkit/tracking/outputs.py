"""Check where results are to go, before any work is done."""

import os
from pathlib import Path

from palmkit.errors import InputError


def check_outputs(outputs: dict[str, Path | None], inputs: list[Path | None]) -> None:
    """`outputs` is by flag. Each must be writable, and neither an input nor another output."""
    taken = {_identity(path): "an input" for path in inputs if path}
    for flag, path in outputs.items():
        if path is None:
            continue
        if _identity(path) in taken:
            raise InputError(f"{path}: {flag} would overwrite {taken[_identity(path)]}")
        taken[_identity(path)] = f"the file of {flag}"
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder, but {flag} takes the name of a file")
        folder = next(filter(os.path.exists, path.absolute().parents))
        if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
            raise InputError(f"{path}: cannot be written, since {folder} is not a writable folder")


def _identity(path: Path) -> object:
    """The same for every name of one file."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
