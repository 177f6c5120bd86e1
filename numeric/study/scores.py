"""Run the trackers on one simulated run, and score every scan."""

from collections.abc import Callable, Sequence

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.points import MAP, ROUNDED
from numeric.extraction.vo_ma import heavy_components
from numeric.filters.gaussian_phd import predict_mixture, update_mixture
from numeric.filters.kalman import transform
from numeric.filters.mixture import Mixture
from numeric.filters.model import Motion, Sensor
from numeric.filters.reduction import Reduction, reduce_mixture
from numeric.metrics.ospa import ospa_distance
from numeric.palm.weights import BP, EXACT, FIRST_ORDER
from numeric.scenarios.known_association import follow
from numeric.scenarios.simulation import WARM_UP, Experiment, Run, Scans, chosen_points

CUTOFF, ORDER = 200.0, 2.0
OSPA, COUNT = 0, 1

# The count rule and the corrector of each Palm extractor. With "vo-ma", they share one GM-PHD.
PALM_ROWS = {
    "palm": (ROUNDED, FIRST_ORDER),
    "palm-exact": (ROUNDED, EXACT),
    "palm-bp": (ROUNDED, BP),
    "palm-map": (MAP, EXACT),
}


def kalman_floor(experiment: Experiment, run: Run) -> Scans:
    """Told the association, and who is present. A newcomer starts as its birth component."""
    scenario, birth = experiment.scenario, experiment.scenario.birth
    arrivals = scenario.present.argmax(axis=0)
    means = np.empty(scenario.states.shape[1:])
    covariances = np.empty((*means.shape, means.shape[1]))
    means[arrivals == 0], covariances[arrivals == 0] = run.prior.means, run.prior.covariances
    for i in np.flatnonzero(arrivals):
        site = np.linalg.norm(birth.means - scenario.states[arrivals[i], i], axis=1).argmin()
        means[i], covariances[i] = birth.means[site], birth.covariances[site]
    motion, sensor, waits = experiment.motion, experiment.sensor, arrivals - WARM_UP + 1
    path, _ = follow(means, covariances, waits, run.sightings, run.seen, motion, sensor)
    return chosen_points(path @ sensor.observation.T, scenario.present[WARM_UP:])


# Rows with a filter of their own. Each gives its estimated positions in the scored scans.
TRACKER_ROWS: dict[str, Callable[[Experiment, Run], Scans]] = {"floor": kalman_floor}


def score_run(experiment: Experiment, run: Run, rows: Sequence[str]) -> Floats:
    """The OSPA and the count of each row in each scan, [rows, 2, scans]."""
    palm_rows = [row for row in rows if row in PALM_ROWS]
    scores = {
        row: _score_scans(experiment.truth, TRACKER_ROWS[row](experiment, run))
        for row in rows
        if row in TRACKER_ROWS
    }
    if len(scores) < len(rows):
        options = np.array([PALM_ROWS[row] for row in palm_rows], np.int64).reshape(-1, 2)
        model = (experiment.motion, experiment.sensor, experiment.scenario.birth, Reduction())
        phd = _score_phd(experiment.truth, run.scans, run.prior, *model, options)
        scores.update(zip(["vo-ma", *palm_rows], phd, strict=True))
    return np.array([scores[row] for row in rows])


@compiled
def _score_phd(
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
def _score_scans(truth: Scans, estimates: Scans) -> Floats:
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
