import pytest

from palmkit.files.detections.rows import Hints
from palmkit.files.detections.sequence import read_sequence


@pytest.fixture
def read(tmp_path):
    """Read this text, or these bytes, as a file of detections."""

    def run(content, **hints):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sequence(path, Hints(**hints))

    return run
