from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, poisson

from numeric.palm import weights
from palmkit import GaussianPHD
from tests.extraction.oracle import table_one
from tests.filters.models import line_mixture, random_problem, still_model


def stepped(model, prior, *scans, **options):
    phd = GaussianPHD(model, prior, **options)
    for scan in scans:
        phd.step(scan)
    return phd


def detection_masses(model, predicted, scan):
    """Pd w N(z; H m, S), one row a predicted component."""
    h, r = model.observation, model.measurement_noise
    gaussians = zip(predicted.weights, predicted.means, predicted.covariances, strict=True)
    rows = [w * multivariate_normal(h @ m, h @ p @ h.T + r).pdf(scan) for w, m, p in gaussians]
    return model.detection_probability * np.array(rows)


@pytest.mark.parametrize("method", ["exact", "first-order"])
@pytest.mark.parametrize(("seed", "size", "measured"), [(0, 1, 1), (1, 4, 2), (2, 4, 2), (3, 6, 3)])
def test_peaks_and_pdfs_follow_from_bayes_rule(seed, size, measured, method):
    model, prior, scan = random_problem(seed, size, measured)
    phd = stepped(model, prior, scan)
    posterior, tracks = phd.posterior, phd.tracks(count=4, method=method)

    # Each predicted component gives its miss, and then one component for each measurement.
    sources = np.tile(np.arange(-1, 4), 3)
    missed = np.where(sources < 0, np.repeat(0.2 * prior.weights, 5), 0)
    numerators = np.repeat(detection_masses(model, phd.predicted, scan), 5, axis=0)
    numerators *= sources[:, None] == np.arange(4)
    peaks, pdfs = table_one(model, scan, posterior.means, missed, numerators, 4, method)

    assert_allclose(tracks.peaks, posterior.means[peaks])
    for t, peak in enumerate(peaks):
        # The peak stands alone if it is a miss, or if first order clamps its measurement away.
        alone = sources[peak] < 0 or pdfs[t, peak] == 0
        shares = np.eye(15)[peak] if alone else pdfs[t] * (sources == sources[peak])
        assert_allclose(tracks.pdfs[t], shares / shares.sum(), rtol=1e-10)
        assert_allclose(tracks.means[t], np.average(posterior.means, 0, shares))
        spread = np.cov(posterior.means.T, aweights=shares, ddof=0)
        assert_allclose(
            tracks.covariances[t], np.average(posterior.covariances, 0, shares) + spread
        )


@pytest.mark.parametrize("method", ["exact", "first-order"])
def test_components_with_a_common_past_are_weighed_by_88(method):
    model, scan = still_model(0.8, clutter=0.02), np.array([[-1.5], [0.4], [2.0]])
    # A miss leaves too little weight to outlive the pruning, so one component remains.
    phd = stepped(model, line_mixture((1, 0, 9)), [[0]], prune_below=0.3)
    phd.step(scan)
    missed = np.array([0.2 * phd.predicted.weights.item(), 0, 0, 0])
    numerators = np.eye(4, 3, -1) * detection_masses(model, phd.predicted, scan)
    _, pdfs = table_one(model, scan, phd.posterior.means, missed, numerators, 3, method)
    assert_allclose(phd.tracks(count=3, method=method).pdfs, pdfs / pdfs.sum(1)[:, None], 1e-10)


@pytest.mark.parametrize(("misses", "components"), [(3, 2), (4, 1)])
def test_a_shared_measurement_is_remembered_for_five_scans(misses, components):
    unseen = still_model(0)
    phd = stepped(still_model(1), line_mixture((1, 0, 1)), [[0]])
    for _ in range(misses):
        phd.step([], unseen)
    phd.step([[-1], [0.5]])
    assert np.count_nonzero(phd.tracks(count=1).pdfs) == components


def test_a_miss_is_not_a_shared_measurement():
    phd = stepped(still_model(0.1), line_mixture((1, 0, 1), (0.5, 90, 1)), [])
    assert_allclose(phd.tracks().means, [[0]])


def test_the_counts_are_the_mean_and_the_mode_of_the_posterior_count():
    seen = set()
    for seed in range(40):
        model, prior, scan = random_problem(seed, 2, 2)
        phd = stepped(model, prior, scan)
        masses = detection_masses(model, phd.predicted, scan).sum(axis=0)
        pmf = sum(
            np.prod(np.where(real, masses, model.clutter_density))
            * poisson(0.2 * prior.weights.sum()).pmf(np.arange(30) - sum(real))
            for real in product([0, 1], repeat=4)
        )
        mean, mode = round(np.average(np.arange(30), weights=pmf)), pmf.argmax()
        assert len(phd.tracks().means) == mean
        assert len(phd.tracks(count="map").means) == mode
        seen.add(mean == mode)
    assert seen == {True, False}


@pytest.mark.parametrize("method", ["exact", "first-order", "bp"])
@pytest.mark.parametrize(("pd", "clutter"), [(1, 0), (1, 1e-3), (0.99, 0), (0.99, 1e-300)])
@pytest.mark.parametrize("count", ["rounded", "map"])
def test_resolved_targets_are_found_at_the_limits(method, pd, clutter, count):
    prior = line_mixture((1, 0, 1), (1, 30, 1), (1, 1e4, 1))
    phd = stepped(still_model(pd, clutter), prior, [[1], [32], [1e4]])
    tracks = phd.tracks(count=count, method=method)
    assert_allclose(np.sort(tracks.means.ravel()), [0.5, 31, 1e4])
    assert_allclose(tracks.covariances, 0.5)


def test_with_no_misses_there_are_no_more_tracks_than_measurements():
    phd = stepped(still_model(1), line_mixture((3, 0, 9)), [[0], [1]])
    assert len(phd.tracks(count=3).means) == 2


def test_a_long_line_of_targets_is_extracted_exactly():
    places = 6.0 * np.arange(60)
    prior = line_mixture(*[(1, place, 1) for place in places])
    tracks = stepped(still_model(0.999, 1e-4), prior, places[:, None]).tracks()
    assert_allclose(np.sort(tracks.means.ravel()), places, atol=0.01)


def test_a_crowd_is_refused_with_another_method_named(plain_python, monkeypatch):
    monkeypatch.setattr(weights, "MAX_STATES", 2.0**10)
    phd = stepped(still_model(0.999, 1e-4), line_mixture((16, 0, 1)), np.linspace([-1], [1], 16))
    with pytest.raises(ValueError, match="'bp'"):
        phd.tracks()
    assert len(phd.tracks(count=10, method="bp").means) == 10
