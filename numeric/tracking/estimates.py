"""What every tracker returns."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints

NONE = -1


class Estimates(NamedTuple):
    """One row for each target in each scan, in order of scan."""

    scans: Ints
    labels: Ints
    existence: Floats
    states: Floats
    deviations: Floats
    """The standard deviation of each coordinate of the position."""
    points: Ints
    """The detection that the target most likely made in this scan, or NONE."""

    @property
    def positions(self) -> Floats:
        return np.ascontiguousarray(self.states[:, ::2])

    def rows(self, chosen: Ints) -> "Estimates":
        columns: list[Any] = [column[chosen] for column in self]
        return Estimates(*columns)

    def by_scan(self, count: int) -> list[slice]:
        """The rows of each of `count` scans."""
        starts = np.searchsorted(self.scans, np.arange(count + 1)).tolist()
        return [slice(*ends) for ends in pairwise(starts)]

    def renumbered(self) -> "Estimates":
        """Labelled 1, 2, ... in order of first appearance, and sorted by scan and label."""
        by_scan = np.lexsort((self.labels, self.scans))
        _, first_rows, which = np.unique(self.labels[by_scan], True, True)
        labels = np.argsort(np.argsort(first_rows))[which] + 1
        order = np.lexsort((labels, self.scans[by_scan]))
        return self.rows(by_scan[order])._replace(labels=labels[order])


def concatenate(parts: list[Estimates]) -> Estimates:
    return Estimates(*map(np.concatenate, zip(*parts, strict=True)))


def position_deviations(covariances: Floats) -> Floats:
    return np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2)[:, ::2], 0.0))


def rows_by_label(labels: Ints) -> list[Ints]:
    """The rows of each label, in their order.

    >>> rows_by_label(np.array([7, 2, 7]))
    [array([1]), array([0, 2])]
    """
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
