"""The OSPA and the count in every scan of a run."""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.vo_ma import heavy_components
from numeric.filters.gaussian_phd import predict_mixture, update_mixture
from numeric.filters.kalman import transform
from numeric.filters.mixture import Mixture
from numeric.filters.model import Motion, Sensor
from numeric.filters.reduction import Reduction, reduce_mixture
from numeric.metrics.ospa import ospa_distance
from numeric.scenarios.simulation import Scans

CUTOFF, ORDER = 200.0, 2.0
OSPA, COUNT = 0, 1


@compiled
def score_phd(
    truth: Scans,
    scans: Scans,
    mixture: Mixture,
    motion: Motion,
    sensor: Sensor,
    birth: Mixture,
    reduction: Reduction,
    options: Ints,
) -> Floats:
    """Vo and Ma's extractor after the reduction, then each Palm extractor before it."""
    scores = np.empty((1 + len(options), 2, len(scans.starts) - 1))
    for t in range(scores.shape[2]):
        update = update_mixture(predict_mixture(mixture, motion, birth), _scan(scans, t), sensor)
        mixture = reduce_mixture(update.mixture, reduction)
        for row in range(len(scores)):
            if row == 0:
                means = _rows(mixture.means, heavy_components(mixture.weights))
            else:
                rule, method = options[row - 1, 0], options[row - 1, 1]
                means = mixture_tracks(update, sensor, rule, method).means
            _score(scores[row], t, truth, transform(means, sensor.observation))
    return scores


@compiled
def score_scans(truth: Scans, estimates: Scans) -> Floats:
    scores = np.empty((2, len(truth.starts) - 1))
    for t in range(scores.shape[1]):
        _score(scores, t, truth, _scan(estimates, t))
    return scores


@compiled
def _score(scores: Floats, t: int, truth: Scans, positions: Floats) -> None:
    scores[OSPA, t] = ospa_distance(_scan(truth, t), positions, CUTOFF, ORDER)
    scores[COUNT, t] = len(positions)


@compiled
def _scan(scans: Scans, t: int) -> Floats:
    return scans.points[scans.starts[t] : scans.starts[t + 1]]


@compiled
def _rows(table: Floats, chosen: Ints) -> Floats:
    rows = np.empty((len(chosen), table.shape[1]))
    for i in range(len(chosen)):
        for a in range(table.shape[1]):
            rows[i, a] = table[chosen[i], a]
    return rows
