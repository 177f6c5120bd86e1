"""Points, grouped by scan."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints


class TimedScans(NamedTuple):
    """Scan k is at `times[k]`, and holds the rows `starts[k]:starts[k + 1]` of `points`.

    `lags` says how long before its scan each point was seen.
    """

    times: Floats
    starts: Ints
    points: Floats
    lags: Floats

    @classmethod
    def of(cls, times: Floats, point_times: Floats, points: Floats) -> "TimedScans":
        """Put each point in the first scan that is not before it. Both times are in order.

        >>> TimedScans.of(np.array([1.0, 2.0, 3.0]), np.array([1.0, 2.5, 3.0]), np.eye(3)).starts
        array([0, 1, 1, 3])
        """
        starts = np.append(0, np.searchsorted(point_times, times, side="right"))
        return cls(times, starts, points, np.repeat(times, np.diff(starts)) - point_times)

    @property
    def period(self) -> float:
        """The usual time from one scan to the next."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 1.0

    @property
    def intervals(self) -> Floats:
        """The time since the scan before; for the first scan, one period."""
        return np.append(self.period, np.diff(self.times))

    @property
    def scan_of_point(self) -> Ints:
        return np.repeat(np.arange(len(self.times)), np.diff(self.starts))

    def rows(self, scan: int) -> slice:
        return slice(self.starts[scan], self.starts[scan + 1])

    def between(self, first: int, stop: int) -> "TimedScans":
        starts = self.starts[first : stop + 1]
        rows = slice(starts[0], starts[-1])
        return TimedScans(
            self.times[first:stop], starts - starts[0], self.points[rows], self.lags[rows]
        )
