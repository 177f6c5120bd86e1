"""The rows of a study: what is run on each simulated run, by name."""

from collections.abc import Callable, Sequence

import numpy as np

from numeric.arrays import Floats
from numeric.extraction.points import MAP, ROUNDED
from numeric.filters.reduction import Reduction
from numeric.palm.weights import BP, EXACT, FIRST_ORDER
from numeric.scenarios.known_association import follow
from numeric.scenarios.simulation import WARM_UP, Experiment, Run, Scans, chosen_points
from numeric.study.scores import score_phd, score_scans
from numeric.tracking.study_row import pmb_positions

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
    covariances = np.empty((len(means), *birth.covariances.shape[1:]))
    means[arrivals == 0], covariances[arrivals == 0] = run.prior.means, run.prior.covariances
    for i in np.flatnonzero(arrivals):
        site = np.linalg.norm(birth.means - scenario.states[arrivals[i], i], axis=1).argmin()
        means[i], covariances[i] = birth.means[site], birth.covariances[site]
    motion, sensor, waits = experiment.motion, experiment.sensor, arrivals - WARM_UP + 1
    path, _ = follow(means, covariances, waits, run.sightings, run.seen, motion, sensor)
    return chosen_points(path @ sensor.observation.T, scenario.present[WARM_UP:])


# Rows with a filter of their own. Each gives its estimated positions in the scored scans.
TRACKER_ROWS: dict[str, Callable[[Experiment, Run], Scans]] = {
    "pmb": pmb_positions,
    "floor": kalman_floor,
}


def score_run(experiment: Experiment, run: Run, rows: Sequence[str]) -> Floats:
    """The OSPA and the count of each row in each scan, [rows, 2, scans]."""
    palm_rows = [row for row in rows if row in PALM_ROWS]
    scores = {
        row: score_scans(experiment.truth, TRACKER_ROWS[row](experiment, run))
        for row in rows
        if row in TRACKER_ROWS
    }
    if len(scores) < len(rows):
        options = np.array([PALM_ROWS[row] for row in palm_rows], np.int64).reshape(-1, 2)
        model = (experiment.motion, experiment.sensor, experiment.scenario.birth, Reduction())
        phd = score_phd(experiment.truth, run.scans, run.prior, *model, options)
        scores.update(zip(["vo-ma", *palm_rows], phd, strict=True))
    return np.array([scores[row] for row in rows])
