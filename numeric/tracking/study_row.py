"""The PMB filter as a row of the Monte Carlo study."""

import numpy as np

from numeric.scenarios.simulation import (
    MEASUREMENT_SD,
    PERIOD,
    PROCESS_SD,
    WARM_UP,
    Experiment,
    Run,
    Scans,
)
from numeric.tracking.filtering import run_pmb
from numeric.tracking.model import Settings, build_model
from numeric.tracking.scans import TimedScans
from numeric.tracking.terms import Belief


def pmb_positions(experiment: Experiment, run: Run) -> Scans:
    """The filter of `palmkit track`, from the study's prior: a sure Bernoulli for each component.

    It is told the scenario's rates. Unlike the PHD, it is not told where targets are born.
    """
    (points, starts), prior = run.scans, run.prior
    times = np.arange(0.0, PERIOD * (len(starts) - 1), PERIOD, dtype=np.float64)
    scans = TimedScans(times, starts, points, np.zeros(len(points)))
    corner = np.full(2, experiment.scenario.half_width)
    model = build_model(_settings(experiment), scans, (-corner, corner))
    ones = np.ones(len(prior.weights))
    records = model.detection_probability * ones, WARM_UP * ones
    labels = -2 - np.arange(len(ones))
    belief = Belief(0.0, ones, prior.means, prior.covariances, *records, labels)
    estimates = run_pmb(model, belief, scans, np.ones(len(points))).estimates
    return Scans(estimates.positions, np.searchsorted(estimates.scans, np.arange(len(starts))))


def _settings(experiment: Experiment) -> Settings:
    birth = experiment.scenario.birth
    spread = np.sqrt(birth.covariances[:, 1, 1].max(initial=1.0))
    return Settings(
        measurement_noise=(MEASUREMENT_SD,) * 2,
        process_noise=(PROCESS_SD,) * 2,
        velocity_spread=(spread,) * 2,
        detection_probability=experiment.sensor.detection_probability,
        clutter_rate=experiment.clutter,
        birth_rate=birth.weights.sum(),
        survival_probability=experiment.motion.survival_probability,
    )
