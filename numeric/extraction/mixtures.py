"""The Palm extractor on a Gaussian mixture, as Section VIII sets it up.

A peak is the mean of the heaviest component. The corrector scales alike all components of one
source (a measurement, or a miss), so only the heaviest of each source, its leader, can be a peak.
A track's pdf is truncated to the components whose history shares a measurement with its peak's.
"""

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.palm import Tracks, extract, normalise
from numeric.extraction.points import Points, Posterior
from numeric.filters.gaussian_phd import MixtureUpdate
from numeric.filters.kalman import match_moments
from numeric.filters.mixture import MISSED, Mixture
from numeric.filters.model import Sensor


@compiled
def mixture_tracks(update: MixtureUpdate, sensor: Sensor, rule: int, method: int) -> Tracks:
    """`rule` is ROUNDED, MAP or a count; `method` is EXACT, FIRST_ORDER or BP."""
    mixture = update.mixture
    leaders, sources = _leaders(mixture, len(update.measurements))
    points, posterior = _leading_points(update, sensor, leaders, sources)
    peaks, leader_pdfs = extract(points, posterior, rule, method)

    count, size = len(peaks), mixture.means.shape[1]
    means, states = np.empty((count, size)), np.empty((count, size))
    covariances, pdfs = np.empty((count, size, size)), np.zeros((count, len(sources)))
    one_group = np.zeros(len(sources), np.int64)
    for t in range(count):
        peak = leaders[peaks[t]]
        for i in range(len(sources)):
            if sources[i] >= 0 and _related(mixture.history, i, peak):
                share = mixture.weights[i] / mixture.weights[leaders[sources[i]]]
                pdfs[t, i] = share * leader_pdfs[t, sources[i]]
        normalise(pdfs[t], peak)
        _, mean, covariance = match_moments(
            pdfs[t], mixture.means, mixture.covariances, one_group, np.int64(1)
        )
        for a in range(size):
            means[t, a], states[t, a] = mean[0, a], mixture.means[peak, a]
            for b in range(size):
                covariances[t, a, b] = covariance[0, a, b]
    return Tracks(means, covariances, states, pdfs)


@compiled
def _leaders(mixture: Mixture, measured: int) -> tuple[Ints, Ints]:
    """The leader of each source that has weight, and each component's place in that list, or −1."""
    weights = mixture.weights
    leaders, found = np.empty(measured + 1, np.int64), 0
    places, sources = np.empty(measured + 1, np.int64), np.empty(len(weights), np.int64)
    for j in range(measured + 1):
        places[j] = -1
    for i in range(len(weights)):
        source, sources[i] = mixture.history[i, 0] - MISSED, -1
        if weights[i] > 0.0:
            if places[source] < 0:
                places[source], leaders[found] = found, i
                found += 1
            sources[i] = places[source]
            if weights[i] > weights[leaders[sources[i]]]:
                leaders[sources[i]] = i
    return leaders[:found], sources


@compiled
def _leading_points(
    update: MixtureUpdate, sensor: Sensor, leaders: Ints, sources: Ints
) -> tuple[Points, Posterior]:
    """One point for each leader. Measurements with no leader are left out."""
    mixture, count = update.mixture, len(leaders)
    masses, measured = np.zeros(count), 0
    for i in range(len(sources)):
        if sources[i] >= 0:
            masses[sources[i]] += mixture.weights[i]
    for leader in leaders:
        measured += mixture.history[leader, 0] != MISSED

    states = np.empty((count, mixture.means.shape[1]))
    missed, detected = np.zeros(count), np.zeros((count, measured))
    measurements = np.empty((measured, update.measurements.shape[1]))
    log_masses, detected_masses = np.empty(measured), np.empty(measured)
    missed_mass, column = 0.0, 0
    for point in range(count):
        leader = leaders[point]
        j = mixture.history[leader, 0]
        _copy_row(states, point, mixture.means, leader)
        if j == MISSED:
            missed[point], missed_mass = mixture.weights[leader], masses[point]
        else:
            detected[point, column] = mixture.weights[leader]
            log_masses[column], detected_masses[column] = update.log_masses[j], masses[point]
            _copy_row(measurements, column, update.measurements, j)
            column += 1
    no_grid = np.empty((0, count), np.int64)
    posterior = Posterior(sensor, measurements, log_masses, missed_mass, detected_masses)
    return Points(states, missed, detected, no_grid), posterior


@compiled
def _related(history: Ints, i: int, peak: int) -> bool:
    """A miss is not a shared measurement."""
    related = i == peak
    for age in range(history.shape[1]):
        related |= (history[i, age] == history[peak, age]) & (history[i, age] != MISSED)
    return related


@compiled
def _copy_row(target: Floats, to: int, source: Floats, i: int) -> None:
    for a in range(source.shape[1]):
        target[to, a] = source[i, a]
