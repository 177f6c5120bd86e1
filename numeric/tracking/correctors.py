"""How far the first-order corrector is from the exact one, scan by scan."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.association.solve import MAX_STATES
from numeric.comparison.scan import GaussianScan
from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.points import ROUNDED
from numeric.palm import methods
from numeric.palm.weights import FIRST_ORDER
from numeric.tracking.model import Model
from numeric.tracking.phd import Step, palm_tracks, phd_steps
from numeric.tracking.scans import TimedScans


class ScanGap(NamedTuple):
    """The Palm weights are given every peak that the exact extractor found."""

    scan: int
    error: float
    """The largest difference between a first-order weight and the exact one."""
    lowest: float
    """The lowest first-order weight."""
    exact_tracks: Floats
    first_order_tracks: Floats


class Gaps(NamedTuple):
    """A scan past the exact corrector's limit has no entry in `scans`."""

    scans: list[ScanGap]
    worst: tuple[GaussianScan, Floats] | None
    """The first scan with the largest error, and its peaks."""


def compare_correctors(
    model: Model,
    undetected: float,
    scans: TimedScans,
    max_states: float = MAX_STATES,
    advance: Callable[[int], object] = int,
) -> Gaps:
    gaps, worst, largest = [], None, -1.0
    for number, step in enumerate(phd_steps(model, undetected, scans)):
        advance(1)
        tracks, affordable = palm_tracks(step)
        scan = _as_scan(step)
        errors = _errors(scan, tracks.peaks, max_states) if affordable else None
        if errors is None:
            continue
        rough = mixture_tracks(step.update, step.sensor, ROUNDED, FIRST_ORDER)
        positions = (side.means[:, ::2].copy() for side in (tracks, rough))
        gaps.append(ScanGap(number, *errors, *positions))
        if errors[0] > largest:
            worst, largest = (scan, tracks.peaks), errors[0]
    return Gaps(gaps, worst)


def _errors(scan: GaussianScan, given: Floats, max_states: float) -> tuple[float, float] | None:
    if not len(given) or not len(scan.measurements):
        return 0.0, 1.0
    problem = scan.waist(given).problem()
    try:
        exact = methods.exact(problem, max_states).weights
    except ValueError:
        return None
    first_order = methods.bounded_first_order(problem).weights
    return float(np.abs(first_order - exact).max()), float(first_order.min())


def _as_scan(step: Step) -> GaussianScan:
    weights, means, covariances, _ = step.predicted
    return GaussianScan(weights, means, covariances, *step.sensor, step.update.measurements)
