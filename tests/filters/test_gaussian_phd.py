from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from palmkit import GaussianMixture, GaussianPHD
from tests.filters.models import line_mixture, random_covariances, random_problem, still_model


def reduced(mixture, model=None, **options):
    """With Pd 0 and no motion, a step only reduces."""
    phd = GaussianPHD(model or still_model(0), mixture, **options)
    phd.step([])
    return phd.intensity


def as_rows(mixture):
    return np.column_stack([mixture.weights, mixture.means, mixture.covariances[:, 0]])


@pytest.mark.parametrize(("size", "measured"), [(1, 1), (4, 2), (6, 3)])
def test_the_update_is_stone_soups(size, measured):
    peer = pytest.importorskip("tests.filters.stonesoup_peer")
    model, prior, scan = random_problem(size, size, measured)
    phd = GaussianPHD(model, prior)
    phd.step(scan)

    theirs = peer.gaussian_step(model)(peer.components_of(prior), peer.detections_of(scan, 1), 1)
    theirs = sorted(theirs, key=lambda component: float(component.weight))
    ours, order = phd.posterior, np.argsort(phd.posterior.weights)
    assert_allclose(ours.weights[order], [float(c.weight) for c in theirs], rtol=1e-10)
    assert_allclose(ours.means[order], [c.mean.ravel() for c in theirs], rtol=1e-10)
    assert_allclose(ours.covariances[order], [c.covar for c in theirs], rtol=1e-10)


def test_each_empty_scan_multiplies_the_weight_by_the_chance_of_a_miss():
    phd = GaussianPHD(still_model(0.8), line_mixture((1, 0, 1)))
    for expected in (0.2, 0.04):
        phd.step([])
        assert_allclose(phd.intensity.weights, [expected])


def test_survival_does_not_apply_to_births():
    model = still_model(0.8, survival_probability=0.5, birth=line_mixture((0.1, 50, 1)))
    phd = GaussianPHD(model, line_mixture((1, 0, 1)))
    phd.step([])
    assert_allclose(phd.predicted.weights, [0.5, 0.1])
    assert_allclose(phd.intensity.weights, [0.10, 0.02])


def test_a_scan_may_have_a_model_of_its_own():
    model = still_model(0)
    phd = GaussianPHD(model, line_mixture((1, 3, 1)))
    phd.step([], replace(model, transition=[[2]], process_noise=[[5]]))
    phd.step([])
    assert_allclose(as_rows(phd.intensity), [[1, 6, 9]])


def test_a_certain_detection_that_does_not_come_leaves_nothing():
    phd = GaussianPHD(still_model(1), line_mixture((1, 0, 1)), prune_below=0)
    for scan in ([], [[0]]):
        phd.step(scan)
        assert phd.intensity.weights.sum() == 0
        assert phd.tracks().means.shape == phd.vo_ma_tracks().means.shape == (0, 1)


@pytest.mark.parametrize("z", [100, 1e6])
def test_a_likelihood_that_underflows_still_claims_its_measurement(z):
    phd = GaussianPHD(still_model(1, clutter=0), line_mixture((1, 0, 1), (0, z, 1)))
    phd.step([[z]])
    assert_allclose(as_rows(phd.intensity), [[1, z / 2, 0.5]])
    assert_allclose(phd.tracks().means, [[z / 2]])


def test_merging_adds_the_spread_of_the_means():
    assert_allclose(as_rows(reduced(line_mixture((0.3, 0, 1), (0.3, 1, 1)))), [[0.6, 0.5, 1.25]])


def test_a_merged_weight_is_not_clipped():
    assert_allclose(reduced(line_mixture((0.9, 0, 1), (0.9, 1, 1))).weights, [1.8])


def test_pruned_weight_is_dropped():
    mixture = line_mixture((0.05, 0, 1), (0.45, 50, 1))
    assert_allclose(reduced(mixture, prune_below=0.1).weights, [0.45])


def test_components_with_no_spread_merge_only_at_one_place():
    mixture = line_mixture((0.5, 0, 0), (0.25, 0, 0), (0.125, 1e-6, 0))
    assert_allclose(as_rows(reduced(mixture)), [[0.75, 0, 0], [0.125, 1e-6, 0]])


def test_a_variance_that_rounds_below_zero_can_still_be_read():
    variances = []
    for a, b in np.random.default_rng(0).random((20, 2)):
        # The motion takes all of the prior's spread off the first axis.
        model = still_model(
            0, transition=[[b, -a], [0, 1]], process_noise=np.zeros((2, 2)), observation=[[1, 0]]
        )
        prior = GaussianMixture([1], [[0, 0]], [np.outer([a, b], [a, b])])
        variances.append(reduced(prior, model).covariances[0, 0, 0])
    assert min(variances) < 0
    assert_allclose(variances, 0, atol=1e-15)


def table_two(mixture, prune_below, merge_within, max_components):
    """Vo and Ma's Table II, line by line."""
    w, m, p = mixture.weights, mixture.means, mixture.covariances
    left, merged = [i for i in range(len(w)) if w[i] > prune_below], []
    while left:
        j = max(left, key=lambda i: w[i])
        near = [i for i in left if (d := m[i] - m[j]) @ np.linalg.solve(p[i], d) <= merge_within]
        mean = np.average(m[near], 0, w[near])
        spreads = [p[i] + np.outer(mean - m[i], mean - m[i]) for i in near]
        merged.append((w[near].sum(), mean, np.average(spreads, 0, w[near])))
        left = [i for i in left if i not in near]
    return sorted(merged, key=lambda component: -component[0])[:max_components]


@pytest.mark.parametrize(("size", "cap"), [(1, 500), (4, 500), (3, 5)])
def test_the_reduction_is_vo_and_mas(size, cap):
    rng = np.random.default_rng(size)
    mixture = GaussianMixture(
        rng.random(80) ** 3, 3 * rng.normal(size=(80, size)), random_covariances(rng, 80, size)
    )
    model = still_model(
        0, transition=np.eye(size), process_noise=np.zeros((size, size)), observation=[[1] * size]
    )
    options = {"prune_below": 0.01, "merge_within": 4, "max_components": cap}
    ours = reduced(mixture, model, **options)
    order = np.argsort(-ours.weights)
    weights, means, covariances = zip(*table_two(mixture, **options), strict=True)
    assert_allclose(ours.weights[order], weights)
    assert_allclose(ours.means[order], means)
    assert_allclose(ours.covariances[order], covariances)


def test_vo_and_ma_extract_a_copy_for_each_target():
    mixture = line_mixture((0.5, 0, 1), (0.51, 10, 1), (1.49, 20, 1), (2.6, 30, 1))
    phd = GaussianPHD(still_model(0), mixture)
    assert phd.vo_ma_tracks().means.ravel().tolist() == [10, 20, 30, 30, 30]
