"""Run the PMB filter along a sequence."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.tracking.estimates import NONE, Estimates, concatenate
from numeric.tracking.model import Model, Settings, build_model, score_odds
from numeric.tracking.pmb import predict_belief, update_belief
from numeric.tracking.scans import TimedScans
from numeric.tracking.terms import Belief

REPORT_ABOVE = 0.5
# Under fading, a track is reported through one more miss in a row for this many detections.
HITS_A_MISS = 8.0
# Compiled code cannot be interrupted or show progress, so it takes about this many scans and
# detections at a time.
_BLOCK = 2000


class Filtered(NamedTuple):
    estimates: Estimates
    owners: Ints
    """The label that most likely made each detection, or NONE."""
    approximate_scans: int
    """How many scans had a cluster too large for exact association."""


def track_scans(
    settings: Settings,
    scans: TimedScans,
    scores: Floats | None = None,
    advance: Callable[[int], object] = int,
) -> Filtered:
    """Filter from no knowledge but how many targets to expect at the start."""
    size, none = 2 * scans.points.shape[1], np.empty(0)
    gaussians = np.empty((0, size)), np.empty((0, size, size))
    labels = np.empty(0, np.int64)
    belief = Belief(float(settings.initial_targets), none, *gaussians, none, none, labels)
    odds = score_odds(settings, scores, len(scans.points))
    return run_pmb(build_model(settings, scans), belief, scans, odds, advance)


def run_pmb(
    model: Model,
    belief: Belief,
    scans: TimedScans,
    odds: Floats,
    advance: Callable[[int], object] = int,
) -> Filtered:
    """`belief` is as of one period before the first scan. `advance` is told of scans done."""
    owners, parts, approximate = np.full(len(scans.points), NONE), [], 0
    intervals = scans.intervals
    work = (scans.starts[:-1] + np.arange(len(scans.times))) // _BLOCK
    edges = [0, *(np.flatnonzero(np.diff(work)) + 1).tolist(), len(scans.times)]
    for first, stop in pairwise(edges):
        belief, rows, inexact = _run(model, belief, scans, intervals, odds, owners, first, stop)
        parts.append(_unpack(np.array(rows), belief.means.shape[1]))
        approximate += inexact
        advance(stop - first)
    return Filtered(concatenate(parts), owners, approximate)


@compiled
def _run(
    model: Model,
    belief: Belief,
    scans: TimedScans,
    intervals: Floats,
    odds: Floats,
    owners: Ints,
    first: int,
    stop: int,
) -> tuple[Belief, list[float], int]:
    rows, inexact = [0.0][:0], 0
    for scan in range(first, stop):
        predicted = predict_belief(model, belief, intervals[scan])
        belief, exact = update_belief(model, predicted, scans, scan, odds, owners)
        inexact += not exact
        for i in range(len(belief.labels)):
            if _is_reported(model, belief, i):
                _report(rows, belief, i, scans, scan, owners)
    return belief, rows, inexact


@compiled
def _is_reported(model: Model, belief: Belief, i: int) -> bool:
    """Fading keeps a hidden target alive, but only a long record earns it a place in the output."""
    faded = model.detection_probability / belief.detectability[i] - 1.0
    allowed = 1.0 + model.fading * belief.hits[i] / HITS_A_MISS
    return belief.existence[i] > REPORT_ABOVE and faded <= allowed


@compiled
def _report(
    rows: list[float], belief: Belief, i: int, scans: TimedScans, scan: int, owners: Ints
) -> None:
    """Append one estimate, as `_unpack` reads it."""
    point = NONE
    for j in range(scans.starts[scan], scans.starts[scan + 1]):
        if owners[j] == belief.labels[i]:
            point = j
    for value in (float(scan), float(belief.labels[i]), float(point), belief.existence[i]):
        rows.append(value)
    for a in range(belief.means.shape[1]):
        rows.append(belief.means[i, a])
    for a in range(0, belief.means.shape[1], 2):
        rows.append(max(belief.covariances[i, a, a], 0.0) ** 0.5)


def _unpack(rows: Floats, size: int) -> Estimates:
    table = rows.reshape(-1, 4 + size + size // 2)
    scans, labels, points = table[:, :3].T.astype(np.int64)
    states, deviations = np.hsplit(table[:, 4:], [size])
    return Estimates(scans, labels, table[:, 3], states, deviations, points)
