"""A batch of runs: the unit of work that a worker is sent, and of progress that is saved."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from numeric.scenarios.paths import SCANS, come_and_go, group, paper_pair
from numeric.scenarios.simulation import WARM_UP, Experiment, set_up, simulate
from numeric.study.rows import score_run
from numeric.study.tally import Tally, tally_of
from palmkit.errors import InputError
from palmkit.filters import GaussianMixture, TrackingModel
from palmkit.study.settings import Condition

# Fixed, so that sums are rounded alike whoever does the work.
BATCH_RUNS = 50


class Batch(NamedTuple):
    condition: Condition
    rows: Sequence[str]
    seed: int
    first: int


def series_names(rows: Sequence[str]) -> list[str]:
    """Each row, and then each difference between two rows on the same draws."""
    return [*rows, *(f"{later} - {earlier}" for earlier, later in combinations(rows, 2))]


def tally_shape(rows: Sequence[str]) -> tuple[int, int, int]:
    """Series; OSPA and count; each scored scan, and last their mean."""
    return len(series_names(rows)), 2, SCANS - WARM_UP + 1


def experiment_of(condition: Condition) -> Experiment:
    if condition.scenario == "group":
        assert condition.targets is not None
        assert condition.spacing is not None
        scenario = group(condition.targets, condition.spacing)
    else:
        scenario = paper_pair() if condition.scenario == "paper" else come_and_go()
    return set_up(scenario, condition.pd, condition.clutter)


def model_of(experiment: Experiment) -> TrackingModel:
    """The experiment's model, for the public filters."""
    motion, sensor, birth = experiment.motion, experiment.sensor, experiment.scenario.birth
    return TrackingModel(
        transition=motion.transition,
        process_noise=motion.noise,
        observation=sensor.observation,
        measurement_noise=sensor.noise,
        detection_probability=sensor.detection_probability,
        clutter_density=sensor.clutter_density,
        survival_probability=motion.survival_probability,
        birth=GaussianMixture(birth.weights, birth.means, birth.covariances),
    )


def run_batch(batch: Batch) -> Tally:
    experiment = experiment_of(batch.condition)
    numbers = range(batch.first, min(batch.first + BATCH_RUNS, batch.condition.runs))
    runs = (simulate(experiment, batch.seed, number) for number in numbers)
    try:
        scores = np.array([score_run(experiment, run, batch.rows) for run in runs])
    except ValueError as refusal:
        raise InputError(f"--rows: {batch.condition.describe()}: {refusal}") from None
    earlier, later = np.triu_indices(len(batch.rows), 1)
    series = np.concatenate([scores, scores[:, later] - scores[:, earlier]], axis=1)
    return tally_of(np.concatenate([series, series.mean(axis=-1, keepdims=True)], axis=-1))
