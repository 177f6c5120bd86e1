"""The Palm extractor on particles, as Section VIII sets it up.

A peak is the heaviest particle of the heaviest sub-cell of the heaviest cell of a grid over the
measurement space. A track's pdf is truncated to the sensor's gate around its peak.
"""

from typing import NamedTuple

import numpy as np

from numeric import kalman
from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.palm import Tracks, extract, heaviest, normalise, scan_masses
from numeric.filters.terms import Update
from numeric.generated.palm import palm_intensity
from numeric.portable import each

CELL_WIDTH = 3.2  # standard deviations of the measurement noise: the paper's 80 m for 25 m
SUB_CELLS = 21  # along each axis of a cell
GATE_PROBABILITY = 0.99


class _Cloud(NamedTuple):
    """The particles as points for `extract`, with their terms of (51)."""

    positions: Floats
    missed: Floats
    detected: Floats
    cells: Ints
    """Each particle's cell on each level of the grid, [levels, n], coarse to fine, each below n."""

    @compiled
    def peak(self, weights: Floats) -> int:
        intensity = palm_intensity(self.missed, self.detected, weights)
        for level in self.cells:
            totals = np.zeros(len(intensity))
            for i in range(len(intensity)):
                totals[level[i]] += max(intensity[i], 0.0)
            cell = heaviest(totals)
            for i in each(len(intensity)):
                intensity[i] *= level[i] == cell
        return heaviest(intensity)


def palm_tracks(updated: Update, rule: int, method: int) -> Tracks:
    """Before any resampling. The options are as for Gaussians."""
    from scipy.special import chdtri

    posterior, pairs, terms, scan, sensor = updated
    states, detected = posterior.states, np.zeros((len(terms.missed), len(scan.points)))
    detected[pairs] = terms.detected
    totals = terms.missed.sum(), detected.sum(axis=0)
    masses = scan_masses(sensor, scan.points, terms.log_masses, *totals)
    positions = kalman.transform(states, sensor.observation)
    points = _Cloud(positions, terms.missed, detected, _cells(positions, sensor.noise))
    peaks, weights, _ = extract(points, masses, rule, method)
    pdfs = np.empty((len(peaks), len(states)))
    white = kalman.transform(positions, masses.whitener[0])
    gate = chdtri(len(sensor.noise), 1 - GATE_PROBABILITY)
    size = states.shape[1]
    means, covariances = np.empty((len(peaks), size)), np.empty((len(peaks), size, size))
    for peak, own, pdf, mean, covariance in zip(
        peaks, weights, pdfs, means, covariances, strict=True
    ):
        # Footnote 2 clamps first order.
        np.maximum(palm_intensity(terms.missed, detected, own), 0.0, out=pdf)
        pdf *= np.square(white - white[peak]).sum(axis=1) <= gate
        normalise(pdf, peak)
        mean[:] = np.einsum("i,ia->a", pdf, states)
        apart = states - mean
        covariance[:] = np.einsum("ia,ib->ab", pdf[:, None] * apart, apart)
    return Tracks(means, covariances, states[peaks], pdfs)


def _cells(positions: Floats, noise: Floats) -> Ints:
    """The grid has a cell centred on the origin, as the paper's has, and no edge."""
    place = positions / (CELL_WIDTH * np.sqrt(np.diag(noise))) + 0.5
    return np.array([_labels(np.floor(place)), _labels(np.floor(place % 1 * SUB_CELLS))])


def _labels(rows: Floats) -> Ints:
    """Equal rows get equal labels, counted from zero."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), np.int64)
    labels[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return labels
