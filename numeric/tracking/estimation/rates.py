"""The rates of detection, clutter, birth and death that some tracks show."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from numeric.arrays import Floats, Ints
from numeric.tracking.model import Settings
from numeric.tracking.scans import TimedScans

_LONGEST_GAP = 500
_SCORE_BINS = 5


def fit_rates(settings: Settings, scans: TimedScans, chains: list[Ints]) -> Settings:
    """Each count is given one event more, so that no rate is 0 and no probability is 1."""
    total, scan_of_point = len(scans.times), scans.scan_of_point
    seen = [scan_of_point[chain] for chain in chains]
    first, last = np.array([(steps[0], steps[-1]) for steps in seen]).T
    gaps = np.concatenate([np.diff(steps) - 1 for steps in seen])
    # A track that starts or ends this near an end of the file may have been there all along.
    margin = 2 * (1 + gaps.mean())
    initial, deaths = np.sum(first <= margin), np.sum(total - 1 - last > margin)
    survival = 1 - (deaths + 1) / (np.sum(last - first + 1) + 100)
    detection_probability, fading = _fit_detection(gaps, total - 1 - last, survival)
    return replace(
        settings,
        detection_probability=detection_probability,
        fading=fading,
        survival_probability=float(survival),
        clutter_rate=(len(scans.points) - sum(map(len, chains)) + 1) / total,
        birth_rate=float(len(chains) - initial + 1) / total,
        initial_targets=float(initial + 1),
    )


def _fit_detection(gaps: Ints, silences: Ints, survival: float) -> tuple[float, float]:
    """Maximum likelihood, from each run of misses and the silence after each last detection."""
    counts = np.bincount(np.append(np.minimum(gaps, _LONGEST_GAP), [0, 1]))
    silences = np.minimum(silences, _LONGEST_GAP)
    misses = np.arange(_LONGEST_GAP + 1)

    def cost(parameters: Floats) -> float:
        chances = parameters[0] / (1 + parameters[1] * misses)
        log_unseen = np.append(0.0, np.cumsum(np.log1p(-chances[:-1])))
        log_gap = (misses + 1) * np.log(survival) + log_unseen + np.log(chances)
        silent = 1 - np.append(0.0, np.cumsum(np.exp(log_gap)))
        return -float(counts @ log_gap[: len(counts)] + np.log(silent[silences]).sum())

    start = [np.clip(counts[0] / counts.sum(), 0.02, 0.98), 0.1]
    best = minimize(cost, start, method="Nelder-Mead", bounds=[(0.01, 0.999), (0.0, 2.0)]).x
    return float(best[0]), round(float(best[1]), 2)


def fit_score_odds(settings: Settings, scores: Floats, chains: list[Ints]) -> Settings:
    """Compare the scores inside and outside tracks, in bins of equal count.

    Only the scores' order is used, so they need not be probabilities.
    """
    in_track = np.zeros(len(scores), bool)
    in_track[np.concatenate(chains)] = True
    edges = np.unique(np.quantile(scores, np.arange(1, _SCORE_BINS) / _SCORE_BINS))
    _, bins = np.unique(np.searchsorted(edges, scores), return_inverse=True)
    targets, clutter = (np.bincount(bins, side) + 1.0 for side in (in_track, ~in_track))
    levels = [float(np.median(scores[bins == number])) for number in range(len(targets))]
    odds = (targets / targets.sum()) / (clutter / clutter.sum())
    return replace(settings, score_levels=tuple(levels), score_odds=tuple(odds.tolist()))
