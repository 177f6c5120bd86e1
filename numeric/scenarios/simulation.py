"""Draw one Monte Carlo run of a scenario, as Section VIII does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.arrays import Bools, Floats, Ints
from numeric.filters.mixture import Mixture, new_mixture
from numeric.filters.model import Motion, Sensor, constant_velocity, position_sensor
from numeric.scenarios.known_association import follow, two_point_start
from numeric.scenarios.paths import Scenario

PERIOD, PROCESS_SD, MEASUREMENT_SD = 1.0, 5.0, 25.0
WARM_UP = 10  # scans that make the prior, with no miss and no clutter; the rest are scored


class Scans(NamedTuple):
    """A set of points for each scan: that of scan t is points[starts[t] : starts[t + 1]]."""

    points: Floats
    starts: Ints

    def split(self) -> list[Floats]:
        return np.split(self.points, self.starts[1:-1])


@dataclass(frozen=True)
class Experiment:
    """All that the runs of one condition share. A filter may know all but `truth`."""

    scenario: Scenario
    motion: Motion
    sensor: Sensor
    clutter: float
    """The mean number of false alarms in a scan."""
    truth: Scans
    """The positions in the scored scans."""


class Run(NamedTuple):
    """The scored scans of one run."""

    prior: Mixture
    """One component of weight 1 for each target, as of the last scan of the warm-up."""
    scans: Scans
    sightings: Floats
    """[scans, targets, 2]: each target's own measurement, which is in the scan where `seen`."""
    seen: Bools


def set_up(scenario: Scenario, detection_probability: float, clutter: float) -> Experiment:
    motion = Motion(*constant_velocity(2, PERIOD, PROCESS_SD), scenario.survival_probability)
    density = clutter / (2 * scenario.half_width) ** 2
    sensor = Sensor(*position_sensor(2, MEASUREMENT_SD), float(detection_probability), density)
    truth = chosen_points(
        scenario.states[WARM_UP:] @ sensor.observation.T, scenario.present[WARM_UP:]
    )
    return Experiment(scenario, motion, sensor, clutter, truth)


def simulate(experiment: Experiment, seed: int, number: int) -> Run:
    """Run `number` of the study with this `seed`. It depends on no other run."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    scenario, sensor = experiment.scenario, experiment.sensor
    positions = scenario.states @ sensor.observation.T
    sightings = positions + MEASUREMENT_SD * rng.standard_normal(positions.shape)
    early, scored = sightings[:WARM_UP], sightings[WARM_UP:]
    present = scenario.present[WARM_UP:]
    seen = present & (rng.random(present.shape) < sensor.detection_probability)

    alarms = rng.poisson(experiment.clutter, len(seen))
    clutter = rng.uniform(-1, 1, (len(seen), alarms.max(), 2)) * scenario.half_width
    raised = np.arange(alarms.max()) < alarms[:, None]
    scans = chosen_points(np.hstack([scored, clutter]), np.hstack([seen, raised]))
    return Run(_warm_up(early.compress(scenario.present[0], 1), experiment), scans, scored, seen)


def chosen_points(points: Floats, chosen: Bools) -> Scans:
    """Of points [scans, n, m], those where `chosen` [scans, n]."""
    starts = np.zeros(len(chosen) + 1, np.int64)
    np.cumsum(chosen.sum(axis=1), out=starts[1:])
    return Scans(points[chosen], starts)


def _warm_up(sightings: Floats, experiment: Experiment) -> Mixture:
    motion, sensor, count = experiment.motion, experiment.sensor, sightings.shape[1]
    start = two_point_start(sightings[0], sightings[1], PERIOD, sensor.noise)
    no_waits, always = np.zeros(count, np.int64), np.ones((WARM_UP - 2, count), bool)
    path, covariances = follow(*start, no_waits, sightings[2:], always, motion, sensor)
    return new_mixture(np.ones(count), path[-1], covariances)
