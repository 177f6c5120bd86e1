"""Track with the settings at hand, fit the settings to those tracks, and repeat."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.tracking.chains import detection_chains
from numeric.tracking.estimation.first_guess import first_guess
from numeric.tracking.estimation.noise import fit_noise
from numeric.tracking.estimation.rates import fit_rates, fit_score_odds
from numeric.tracking.filtering import track_scans
from numeric.tracking.model import Settings
from numeric.tracking.scans import TimedScans

ROUNDS = 5
SAMPLE_POINTS, SAMPLE_SCANS, MIN_SCANS = 10_000, 5000, 20
# Of the first guess. Without it, exact positions would give a noise of zero.
_NOISE_FLOOR = 0.01


class Fitted(NamedTuple):
    settings: Settings
    tracks: int
    """How many tracks they rest on; with none, they are only the first guess."""


def estimate_settings(
    scans: TimedScans, scores: Floats | None, advance: Callable[[int], object] = int
) -> Fitted:
    first, stop = _sample(scans)
    scores = None if scores is None else scores[scans.starts[first] : scans.starts[stop]]
    sample = scans.between(first, stop)
    settings, tracks = first_guess(sample), 0
    floor = _NOISE_FLOOR * settings.measurement_noise[0]
    for _ in range(ROUNDS):
        chains = detection_chains(track_scans(settings, sample, scores), sample)
        if not chains:
            break
        settings = fit_rates(fit_noise(settings, sample, chains, floor), sample, chains)
        if scores is not None:
            settings = fit_score_odds(settings, scores, chains)
        tracks = len(chains)
        advance(1)
    return Fitted(_rounded(settings), tracks)


def _sample(scans: TimedScans) -> tuple[int, int]:
    """The whole of a short file; of a long one, the scans about its middle detection."""
    total, count = len(scans.times), len(scans.points)
    if count <= SAMPLE_POINTS and total <= SAMPLE_SCANS:
        return 0, total
    marks = np.clip(count // 2 + np.array([-1, 0, 1]) * SAMPLE_POINTS // 2, 0, count - 1)
    low, middle, high = scans.scan_of_point[marks]
    first = np.clip(low, middle - SAMPLE_SCANS // 2, middle - MIN_SCANS // 2)
    stop = np.clip(high + 1, middle + MIN_SCANS // 2, middle + SAMPLE_SCANS // 2)
    return max(int(first), 0), min(int(stop), total)


def _rounded(settings: Settings) -> Settings:
    """To the digits that are shown, so that passing them back gives the same tracks."""
    values: dict[str, Any] = {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        digits = {"survival_probability": 5, "score_levels": 12}.get(field.name, 3)
        rounded = tuple(float(f"{number:.{digits}g}") for number in np.ravel(value))
        values[field.name] = rounded if isinstance(value, tuple) else rounded[0]
    return replace(settings, **values)
