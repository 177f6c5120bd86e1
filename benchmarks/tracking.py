"""The PMB tracker beside Stone Soup's JPDA, and on files ten times as long or as full.

The first needs PALMKIT_DATA, the folder that holds `data/`.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDAwithEHM2
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetMixtureTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

from benchmarks.timing import Row, best_time, whole_process
from numeric.filters.scans import Scans
from numeric.metrics.scoring import Frame, score
from numeric.tracking.settings import Settings, build_model, region_of
from numeric.tracking.smoothing import smooth
from numeric.tracking.trackers import track_phd, track_pmb
from palmkit.files.detections.sequence import read_sequence
from palmkit.files.detections.truth import read_truth
from palmkit.files.settings import settings_text
from tests.tracking.simulation import World, write_detections

# The rates measured against PETS09-S2L1's truth.
PETS = Settings((5.0, 5.0), (0.5, 0.5), (5.0, 5.0), 0.76, 1.0, 0.1, initial_targets=3.0)
SIMULATED = Settings((10.0, 10.0), (1.0, 1.0), (15.0, 15.0), 0.9, 5.0, 0.1, initial_targets=6.0)
SHORT_SCANS = 8000


def measure():
    if os.environ.get("PALMKIT_DATA"):
        yield against_jpda(Path(os.environ["PALMKIT_DATA"]) / "data" / "PETS09-S2L1")
    else:
        yield Row("Tracking PETS09-S2L1", "not run: PALMKIT_DATA is not set", "30×", False)
    yield ten_times_as_long()
    yield from ten_times_the_objects()
    yield heap(0.9)
    yield heap(1.0)


def against_jpda(folder):
    sequence = read_sequence(folder / "det.txt")
    scans, truth = sequence.scans, read_truth(folder / "gt.txt", sequence).frames
    ours = best_time(lambda: track_pmb(PETS, scans))
    tracker = jpda_tracker(PETS, scans)
    start = time.perf_counter()
    states = [[track.mean for track in tracks] for _, tracks in tracker]
    theirs = time.perf_counter() - start

    estimates = track_pmb(PETS, scans).estimates
    sides = (
        [Frame(estimates.positions[rows]) for rows in estimates.by_scan(len(scans.times))],
        [Frame(np.array(scan, float).reshape(-1, 4)[:, ::2].copy()) for scan in states],
    )
    our_ospa, their_ospa = (score(truth, side, 50.0).ospa for side in sides)
    return Row(
        "Tracking PETS09-S2L1 with given settings, from detections in memory",
        f"{theirs / ours:.0f}× ({1e3 * ours:.0f} ms against {theirs:.1f} s; "
        f"OSPA {our_ospa:.1f} against {their_ospa:.1f} px)",
        "30× Stone Soup's JPDA with EHM2",
        theirs / ours >= 30,
    )


def jpda_tracker(settings, scans):
    """Gated at 99%. A track starts at its third detection, and ends at its fifth miss."""
    motion = [ConstantVelocity(noise**2) for noise in settings.process_sd]
    sensor = LinearGaussian(4, (0, 2), np.diag(np.square(settings.measurement_sd)))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(motion))
    updater = KalmanUpdater(sensor)
    clutter_density = build_model(settings, region_of(settings, scans), 1).sensor.clutter_density
    pda = PDAHypothesiser(predictor, updater, clutter_density, settings.detection_probability, 0.99)
    spread = np.diag(np.kron(np.square(settings.velocity_spread), [0, 1]))
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), spread),
        deleter=UpdateTimeStepsDeleter(2),
        data_associator=GNNWith2DAssignment(
            DistanceHypothesiser(predictor, updater, Mahalanobis(), 3)
        ),
        updater=updater,
        measurement_model=sensor,
        min_points=3,
    )
    moments = [datetime(2000, 1, 1) + timedelta(seconds=time) for time in scans.times]
    detections = [
        (moment, {Detection(point, moment, sensor) for point in scans.points[scans.rows(scan)]})
        for scan, moment in enumerate(moments)
    ]
    deleter = UpdateTimeStepsDeleter(5)
    return MultiTargetMixtureTracker(initiator, deleter, detections, JPDAwithEHM2(pda), updater)


def ten_times_as_long():
    """A ten-scan file measures the start-up, which would otherwise flatter the ratios.

    Each time is the best of four, since the short file's is not far above the start-up.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "settings.toml").write_text(settings_text(SIMULATED))
        costs = []
        for scans in (SHORT_SCANS, 10, 10 * SHORT_SCANS):
            write_detections(folder / "in.csv", World(scans=scans).draw(0)[0])
            files = folder / "in.csv", "--config", folder / "settings.toml", "--out", folder / "out"
            command = sys.executable, "-m", "palmkit", "track", *map(str, files)
            costs.append(min(whole_process(*command) for _ in range(4)))
    short, idle, long = np.array(costs)
    time_ratio, memory_ratio = (long - idle) / (short - idle)
    return Row(
        f"`palmkit track --config --out`, {SHORT_SCANS:,} then {10 * SHORT_SCANS:,} scans of about "
        "10 detections, beyond start-up",
        f"{time_ratio:.1f}× the time, {memory_ratio:.1f}× the memory (whole process: "
        f"{short[0]:.1f} s and {short[1]:.0f} MB, then {long[0]:.1f} s and {long[1]:.0f} MB)",
        "at most 12×",
        max(time_ratio, memory_ratio) <= 12,
    )


def ten_times_the_objects():
    """On ten times the area, so that they are as far apart as before."""
    costs = []
    for targets in (12, 120):
        world = World(40, targets, 1e3, clutter=targets / 4, half_width=1000 * targets**0.5)
        scans, truth = world.draw(0)
        settings = replace(SIMULATED, clutter_rate=world.clutter, initial_targets=targets)
        costs.append(_costs(settings, scans, truth))
    for work, few in costs[0].items():
        many = costs[1][work]
        measured = f"{many / few:.1f}× ({1e3 * few:.1f} ms, then {1e3 * many:.0f} ms)"
        yield Row(f"{work}, 12 then 120 objects", measured, "at most 15×", many <= 15 * few)


def _costs(settings, scans, truth):
    tracked = track_pmb(settings, scans)

    def smooth_and_score():
        found = smooth(settings, scans, tracked)
        rows = found.by_scan(len(scans.times))
        score(truth, [Frame(found.positions[at], found.labels[at].tolist()) for at in rows], 100.0)

    return {
        "The PMB tracker": best_time(lambda: track_pmb(settings, scans)),
        "The PHD tracker": best_time(lambda: track_phd(settings, scans)),
        "Smoothing and scoring": best_time(smooth_and_score),
    }


def heap(pd):
    """Belief propagation settles slowest where no target can be missed."""
    times, rng = np.arange(5.0), np.random.default_rng(0)
    scans = Scans.of(times, times.repeat(150), rng.uniform(-5, 5, (750, 2)))
    settings = replace(SIMULATED, detection_probability=pd)
    seconds = best_time(lambda: track_phd(settings, scans), 2) / len(times)
    work = f"The PHD tracker, on 150 detections within one standard deviation, at Pd {pd:g}"
    return Row(work, f"{seconds:.2f} s a scan", "under 1.5 s", seconds < 1.5)
