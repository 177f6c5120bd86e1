"""The detections of each track, and a Kalman filter and smoother along them."""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.kalman import correct_mean, prepare_correction
from numeric.filters.matrices import add_sandwich
from numeric.tracking.estimates import (
    NONE,
    Estimates,
    concatenate,
    position_deviations,
    rows_by_label,
)
from numeric.tracking.filtering import Filtered
from numeric.tracking.model import Model
from numeric.tracking.motion import correct, motion_over, move, put, start
from numeric.tracking.scans import TimedScans

# A track is taken for clutter if it has fewer detections than a share of the typical track's,
# held between two limits. Real false alarms come in runs, and longer runs in faster video.
_SHORT_SHARE, _SHORT_LIMITS = 0.2, (5, 30)
# A track ends at the last detection that left it this sure. A dying one picks up clutter.
_SURE = 0.95


class Path(NamedTuple):
    """A target's Gaussian at each step, before and after that step's detection."""

    forecasts: Floats
    forecast_covariances: Floats
    means: Floats
    covariances: Floats


def detection_chains(filtered: Filtered, scans: TimedScans) -> list[Ints]:
    """For each lasting track that the filter reported, its detections in order of time."""
    estimates = filtered.estimates
    sure = (estimates.existence > _SURE) & (estimates.points != NONE)
    ends = dict(zip(estimates.labels[sure].tolist(), estimates.points[sure], strict=True))
    if not ends:
        return []
    points = np.flatnonzero(np.isin(filtered.owners, list(ends)))
    chains = [points[rows] for rows in rows_by_label(filtered.owners[points])]
    chains = [chain[chain <= ends[filtered.owners[chain[0]]]] for chain in chains]
    lengths = [len(chain) for chain in chains]
    usual = np.clip(_SHORT_SHARE * np.median(np.repeat(lengths, lengths)), *_SHORT_LIMITS)
    # A short file cannot hold a long track; but any two points lie on a line.
    least = min(_SHORT_LIMITS[0], max(3, len(scans.times) // 3))
    # Nor is a track short that the file's first or last scans cut off.
    opening, closing = scans.starts[:3][-1], scans.starts[-3:][0]
    return [
        chain
        for chain in chains
        if len(chain) >= (least if chain[0] < opening or chain[-1] >= closing else usual)
    ]


def smooth(model: Model, scans: TimedScans, filtered: Filtered) -> Estimates:
    """Each lasting track from its first detection to its last, given all of them."""
    scan_of_point = scans.scan_of_point
    parts = [filtered.estimates.rows(np.empty(0, np.int64))]
    for chain in detection_chains(filtered, scans):
        seen = scan_of_point[chain]
        steps = np.arange(seen[0], seen[-1] + 1)
        points = np.full(len(steps), NONE)
        points[seen - seen[0]] = chain
        path = follow_chain(model, scans, scans.times[steps], points)
        _smooth_backward(model, scans.times[steps], path.means, path.covariances)
        deviations = position_deviations(path.covariances)
        labels, certain = np.full(len(steps), chain[0]), np.ones(len(steps))
        parts.append(Estimates(steps, labels, certain, path.means, deviations, points))
    return concatenate(parts)


@compiled
def follow_chain(model: Model, scans: TimedScans, times: Floats, points: Ints) -> Path:
    """At each of `times` the target made the detection in `points`, or NONE; the first is one."""
    steps, size = len(times), len(model.transition)
    stack, spreads = (steps, size), (steps, size, size)
    path = Path(np.empty(stack), np.empty(spreads), np.empty(stack), np.empty(spreads))
    mean, covariance = start(model, scans, points[0])
    for step in range(steps):
        if step:
            mean, covariance = move(model, mean, covariance, times[step] - times[step - 1])
        put(path.forecasts, path.forecast_covariances, step, mean, covariance)
        if step and points[step] != NONE:
            _, mean, covariance = correct(model, mean, covariance, scans, points[step])
        put(path.means, path.covariances, step, mean, covariance)
    return path


@compiled
def _smooth_backward(model: Model, times: Floats, means: Floats, covariances: Floats) -> None:
    """Rauch, Tung and Striebel's pass, in place: the next state is a measurement of this one."""
    for step in range(len(times) - 2, -1, -1):
        transition, noise = motion_over(model, times[step + 1] - times[step])
        mean = means[step : step + 1]
        back = prepare_correction(mean, covariances[step : step + 1], transition, noise)
        correct_mean(means[step], back, len(mean) - 1, means[step + 1])
        add_sandwich(back.covariances[0], back.gains[0], covariances[step + 1])
        put(means, covariances, step, mean, back.covariances)
