"""The Palm extractor on particles, as Section VIII sets it up.

A peak is the heaviest particle of the heaviest sub-cell of the heaviest cell of a grid over the
measurement space. A track's pdf is truncated to the sensor's gate around its peak.
"""

import numpy as np
from scipy.special import chdtri

from numeric.arrays import Bools, Floats, Ints
from numeric.extraction.palm import Tracks, extract, normalise
from numeric.extraction.points import Points, Posterior
from numeric.filters.kalman import transform
from numeric.filters.model import Sensor
from numeric.filters.terms import Terms, state_log_likelihoods

CELL_WIDTH = 3.2  # standard deviations of the measurement noise: the paper's 80 m for 25 m
SUB_CELLS = 21  # along each axis of a cell
GATE_PROBABILITY = 0.99


def particle_tracks(
    states: Floats, terms: Terms, measurements: Floats, sensor: Sensor, rule: int, method: int
) -> Tracks:
    """`terms` are the update of the particles at `states`, before any resampling."""
    missed, detected, log_masses = terms
    posterior = Posterior(sensor, measurements, log_masses, missed.sum(), detected.sum(axis=0))
    points = Points(states, missed, detected, _cells(states, sensor))
    peaks, pdfs = extract(points, posterior, rule, method)
    size = states.shape[1]
    means, covariances = np.empty((len(peaks), size)), np.empty((len(peaks), size, size))
    for peak, pdf, mean, covariance in zip(peaks, pdfs, means, covariances, strict=True):
        pdf *= _in_gate(states, peak, sensor)
        normalise(pdf, peak)
        mean[:] = np.einsum("i,ia->a", pdf, states)
        apart = states - mean
        covariance[:] = np.einsum("ia,ib->ab", pdf[:, None] * apart, apart)
    return Tracks(means, covariances, states[peaks], pdfs)


def _cells(states: Floats, sensor: Sensor) -> Ints:
    """The grid has a cell centred on the origin, as the paper's has, and no edge."""
    widths = CELL_WIDTH * np.sqrt(np.diag(sensor.noise))
    place = transform(states, sensor.observation) / widths + 0.5
    return np.array([_labels(np.floor(place)), _labels(np.floor(place % 1 * SUB_CELLS))])


def _in_gate(states: Floats, peak: int, sensor: Sensor) -> Bools:
    centre = transform(states[peak : peak + 1], sensor.observation)
    logs = state_log_likelihoods(states, centre, sensor)[:, 0]
    return 2 * (logs[peak] - logs) <= chdtri(len(sensor.noise), 1 - GATE_PROBABILITY)


def _labels(rows: Floats) -> Ints:
    """Equal rows get equal labels, counted from zero."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), np.int64)
    labels[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return labels
