from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from palmkit import GaussianMixture, ParticlePHD, TrackingModel
from tests.extraction.oracle import detection_terms, table_one


def grid_peak(positions, weights):
    """The paper's 80 m cells, each of 21 × 21 sub-cells."""
    inside = range(len(weights))
    for width in (80, 80 / 21):
        cells = [tuple(cell) for cell in (positions + 40) // width]
        totals = Counter()
        for i in inside:
            totals[cells[i]] += weights[i]
        inside = [i for i in inside if cells[i] == totals.most_common(1)[0][0]]
    return max(inside, key=lambda i: weights[i])


@pytest.mark.parametrize("method", ["exact", "first-order"])
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_peaks_and_pdfs_follow_from_bayes_rule(axes, method):
    model = TrackingModel.constant_velocity(
        axes=axes,
        process_sd=5,
        measurement_sd=25,
        detection_probability=0.9,
        clutter_density=1e-3**axes,
    )
    prior = GaussianMixture([3], np.zeros((1, 2 * axes)), [900 * np.eye(2 * axes)])
    scan = np.random.default_rng(axes).normal(0, 30, (4, axes))
    phd = ParticlePHD(model, prior, particles=600)
    phd.step(scan)
    tracks, states = phd.tracks(count=4, method=method), phd.posterior.states
    positions = states[:, ::2]

    numerators = detection_terms(model, states, scan) * 3 / 600
    peaks, pdfs = table_one(
        model, scan, states, 0.1 * 3 / 600, numerators, 4, method, lambda w: grid_peak(positions, w)
    )

    assert_allclose(tracks.peaks, states[peaks])
    for t, peak in enumerate(peaks):
        near = np.sum((positions - positions[peak]) ** 2, axis=1) <= 625 * chi2.ppf(0.99, axes)
        shares = near * pdfs[t] / np.sum(near * pdfs[t])
        assert_allclose(tracks.pdfs[t], shares, rtol=1e-9)
        assert_allclose(tracks.means[t], shares @ states)
        apart = states - shares @ states
        assert_allclose(tracks.covariances[t], apart.T @ (shares[:, None] * apart))
