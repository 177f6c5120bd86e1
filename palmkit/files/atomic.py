"""Write a file whole, or not at all."""

import contextlib
import os
from pathlib import Path

from palmkit.errors import InputError


def write_file(path: Path, content: str | bytes) -> None:
    """Write beside `path` and rename, so that a kill or a full disk leaves the old file."""
    data = content.encode() if isinstance(content, str) else content
    make_folder(path.parent)
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file")
        with partial.open("wb") as stream:
            stream.write(data)
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: is a file, where a folder is needed") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be created: {error.strerror}") from None
