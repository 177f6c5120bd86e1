"""The paper's tracker on a user's scans: the Gaussian-mixture PHD and the Palm extractor."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.palm import Tracks
from numeric.extraction.points import ROUNDED
from numeric.filters.gaussian_phd import MixtureUpdate, predict_mixture, update_mixture
from numeric.filters.mixture import MISSED, Mixture, new_mixture
from numeric.filters.model import Motion, Sensor
from numeric.filters.reduction import Reduction, reduce_mixture
from numeric.generated.phd_terms import missed_term
from numeric.metrics.ospa import gospa_parts
from numeric.palm.weights import BP, EXACT
from numeric.tracking.estimates import NONE, Estimates, concatenate, position_deviations
from numeric.tracking.model import Model
from numeric.tracking.motion import motion_over, turnover
from numeric.tracking.scans import TimedScans

MAX_SCAN_SIZE = 200
# In a component's history, in place of a measurement: it is the birth intensity.
UNBORN = -2
# An estimate takes the label of a forecast within this many standard deviations, if that track
# was extracted within this many scans.
_LINK_GATE, _LINK_MEMORY = 4.0, 5


class Step(NamedTuple):
    predicted: Mixture
    update: MixtureUpdate
    sensor: Sensor


def phd_steps(model: Model, undetected: float, scans: TimedScans) -> Iterator[Step]:
    """Targets never yet detected are one wide component, which is kept out of the merging."""
    sensor = Sensor(
        model.observation,
        model.measurement_covariance,
        model.detection_probability,
        model.clutter_density,
    )
    mixture = _subset(_birth(model, 0.0), np.zeros(1, bool))
    reduction = Reduction(max_components=Reduction().max_components + 5 * MAX_SCAN_SIZE)
    for scan, interval in enumerate(scans.intervals):
        survival, births = turnover(model, interval)
        undetected = survival * undetected + births
        motion = Motion(*motion_over(model, interval), survival)
        predicted = predict_mixture(mixture, motion, _birth(model, undetected))
        update = without_unborn(update_mixture(predicted, scans.points[scans.rows(scan)], sensor))
        yield Step(predicted, update, sensor)
        mixture = reduce_mixture(update.mixture, reduction)
        undetected = missed_term(model.detection_probability, undetected)


def without_unborn(update: MixtureUpdate) -> MixtureUpdate:
    """Leave out the birth intensity's missed term, which stands for no one place."""
    history = update.mixture.history
    kept = _subset(update.mixture, (history[:, 0] != MISSED) | (history[:, 1] != UNBORN))
    kept.history[kept.history == UNBORN] = MISSED
    return update._replace(mixture=kept)


def palm_tracks(step: Step) -> tuple[Tracks, bool]:
    """The extracted tracks, and whether the exact corrector was affordable."""
    try:
        return mixture_tracks(step.update, step.sensor, ROUNDED, EXACT), True
    except ValueError:
        return mixture_tracks(step.update, step.sensor, ROUNDED, BP), False


def run_phd(
    model: Model, undetected: float, scans: TimedScans, advance: Callable[[int], object] = int
) -> tuple[Estimates, int]:
    """The estimates, and how many scans were too crowded for the exact corrector."""
    parts, approximate, linker = [], 0, _Linker(model)
    for scan, step in enumerate(phd_steps(model, undetected, scans)):
        (means, covariances, _, _), exact = palm_tracks(step)
        deviations = position_deviations(covariances)
        labels = linker.link(scan, scans.times[scan], means, deviations)
        points = _partners(means[:, ::2], step.update.measurements, _reach(model, deviations))
        points[points != NONE] += scans.starts[scan]
        ones = np.ones(len(means))
        parts.append(Estimates(np.full(len(means), scan), labels, ones, means, deviations, points))
        approximate += not exact
        advance(1)
    return concatenate(parts), approximate


class _Linker:
    """The PHD has no identities, so each estimate takes that of the nearest recent one."""

    def __init__(self, model: Model) -> None:
        self._model, self._issued = model, 0
        self._recent: dict[int, tuple[int, float, Floats]] = {}

    def link(self, scan: int, time: float, states: Floats, deviations: Floats) -> Ints:
        recent = {key: last for key, last in self._recent.items() if scan - last[0] <= _LINK_MEMORY}
        forecasts = [state[::2] + (time - then) * state[1::2] for _, then, state in recent.values()]
        stride = self._model.velocity_spread.max() * self._model.period
        partners = _partners(
            states[:, ::2],
            np.reshape(forecasts, (-1, len(self._model.low))),
            _reach(self._model, deviations) + 2 * stride,
        )
        labels = np.array([*recent, NONE])[partners]
        new = np.flatnonzero(partners == NONE)
        labels[new] = self._issued + np.arange(len(new))
        self._issued += len(new)
        now = {label: (scan, time, state) for label, state in zip(labels, states, strict=True)}
        self._recent = recent | now
        return labels


def _reach(model: Model, deviations: Floats) -> float:
    spread = float(np.median(deviations)) if deviations.size else 0.0
    return _LINK_GATE * math.sqrt(model.measurement_covariance.max() + spread**2)


def _partners(points: Floats, others: Floats, reach: float) -> Ints:
    """For each point, the index of the other that it is best paired with, or NONE."""
    partners = np.full(len(points), NONE)
    pairs = gospa_parts(np.ascontiguousarray(points), others, float(reach), 2.0).matches
    partners[pairs[:, 0]] = pairs[:, 1]
    return partners


def _birth(model: Model, weight: float) -> Mixture:
    """A Gaussian over the region, as dense at its centre as the uniform would be."""
    centre, widths = (model.low + model.high) / 2, model.high - model.low
    mean = np.column_stack([centre, np.zeros(len(centre))]).ravel()
    deviations = np.column_stack([widths / math.sqrt(2 * math.pi), model.velocity_spread]).ravel()
    birth = new_mixture(np.array([weight]), mean[None], np.diag(deviations**2)[None])
    birth.history[0, 0] = UNBORN
    return birth


def _subset(mixture: Mixture, kept: np.ndarray) -> Mixture:
    return Mixture(*(column[kept] for column in mixture))
