"""What every reader is told, what it returns, and the limits that all of them keep."""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from numeric.arrays import Floats, Ints

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_SCANS = 1_000_000
MAX_SCAN_SIZE = 1_000
# Far below the float range, so that the volume of a covariance is finite too.
MAX_NUMBER = 1e20

Texts = NDArray[Any]
# How a file tells the time. Frames count in whole steps; the last three are held as seconds.
Clock = Literal["frames", "numbers", "time of day", "dates", "UTC dates"]


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. A column is given by its name, or its number from 1."""

    time: str | None = None
    x: str | None = None
    y: str | None = None
    z: str | None = None
    latitude: str | None = None
    longitude: str | None = None
    score: str | None = None
    label: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    window: float | None = None


@dataclass(frozen=True)
class Rows:
    """A file's points, in the file's order and units."""

    layout: str
    clock: Clock
    times: Floats
    points: Floats
    lines: Ints
    # Times at which the file says that there was a scan, whether or not it saw anything.
    looks: Floats
    # Whether the points are (longitude, latitude).
    degrees: bool = False
    sizes: Floats | None = None
    scores: Floats | None = None
    labels: Texts | None = None
    # All that was passed over or assumed, to be shown to the user.
    notes: tuple[str, ...] = ()
