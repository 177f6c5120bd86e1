"""Clouds of detections in a scan, and the centroid of those that one target made."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from numeric.arrays import Floats, Ints
from numeric.filters.scans import NONE, Estimates, Scans

_NEIGHBOURS = 8  # that a detection is linked to, at most
_GATE = 4.0  # standard deviations from a track, within which a detection is one of its returns


def linked(scans: Scans, reach: Floats) -> Ints:
    """Labels from 0, in order of scan, of the clouds in which neighbours are within `reach`."""
    places, count = _apart(scans.points / reach, scans.scan_of_point), len(scans.points)
    near = KDTree(places).query(places, _NEIGHBOURS + 1, distance_upper_bound=1.0)[1]
    rows, columns = np.nonzero(near < count)
    links = coo_array((np.ones(len(rows)), (rows, near[rows, columns])), (count, count))
    labels: Ints = connected_components(links, directed=False)[1].astype(np.int64)
    return labels


def close_pairs(scans: Scans, noise: tuple[float, ...]) -> int:
    """How many pairs of one scan's detections could be mistaken for each other.

    >>> close_pairs(Scans.of(np.arange(2.0), np.array([0.0, 0, 0, 1]), np.c_[[0, 3, 9, 0]]), (1,))
    1
    """
    tree = KDTree(_apart(scans.points / noise, scans.scan_of_point))
    return (int(tree.count_neighbors(tree, _GATE)) - len(scans.points)) // 2


def means(values: Floats, labels: Ints) -> Floats:
    totals = np.column_stack([np.bincount(labels, column) for column in values.T])
    return totals / np.bincount(labels)[:, None].clip(1)


def as_centroids(scans: Scans, estimates: Estimates, noise: tuple[float, ...]) -> Scans:
    """Each track's detection moves to the mean of those about that track, and errs as it does."""
    seen = estimates.rows(estimates.points != NONE)
    if not len(seen.points):
        return scans
    tree = KDTree(_apart(seen.positions / noise, seen.scans))
    places = _apart(scans.points / noise, scans.scan_of_point)
    tracks = tree.query(places, distance_upper_bound=_GATE * math.sqrt(1.5))[1]
    tracks[seen.points] = np.arange(len(seen.points))
    rows, points, sizes = tracks < len(seen.points), scans.points.copy(), np.ones(len(tracks))
    points[seen.points] = means(scans.points[rows], tracks[rows])
    sizes[seen.points] = np.bincount(tracks[rows])
    return scans._replace(points=points, errors=sizes[:, None, None] ** -0.5 * np.eye(len(noise)))


def _apart(places: Floats, scans: Ints) -> Floats:
    """So that no neighbour is in another scan."""
    return np.column_stack([places, 100.0 * scans])
