"""The extractor's weights: point by point, and in a crowd."""

from fractions import Fraction
from math import comb, perm

import numpy as np
import pytest
from numpy.testing import assert_allclose

from numeric.association import belief
from numeric.association.solve import BELIEVED, SOLVED
from numeric.palm import weights as palm
from numeric.palm.weights import AUTO, BP, EXACT, FIRST_ORDER, add_point, leave_one_out_weights
from palmkit import palm_weights
from tests.association import brute_force
from tests.association.brute_force import random_problem
from tests.extraction.oracle import first_order_chances


def grown(missed, detected, method):
    """The weights and the outcome after each point."""
    weights, outcomes = np.ones(detected.shape[1]), np.empty(len(missed), np.int64)
    for count in range(1, len(missed) + 1):
        outcome = add_point(weights, outcomes, missed[:count], detected[:count], method)
        yield weights.copy(), outcome


ORACLES = {
    EXACT: brute_force.weights,
    AUTO: brute_force.weights,
    FIRST_ORDER: lambda missed, detected: first_order_chances(missed[:, None], detected),
    BP: lambda missed, detected: palm_weights(missed, detected, "bp"),
}


@pytest.mark.parametrize("method", ORACLES)
@pytest.mark.parametrize("seed", range(4))
def test_clusters_that_form_and_join_give_the_weights_of_the_whole(seed, method):
    missed, detected = random_problem(np.random.default_rng(seed), 8, 9, density=0.18)
    tolerance = {"rtol": 1e-9 if method == BP else 1e-13, "atol": 1e-15 * (method == FIRST_ORDER)}
    for n, (weights, _) in enumerate(grown(missed, detected, method), 1):
        assert_allclose(weights, ORACLES[method](missed[:n], detected[:n]), **tolerance)
    for l, weights in enumerate(leave_one_out_weights(missed, detected, method)[0]):
        others = np.delete(missed, l), np.delete(detected, l, 0)
        assert_allclose(weights, ORACLES[method](*others), **tolerance)


def require_heap(weights, points, odds):
    """Where all terms are equal, assignments can be counted by how many pairs they make.

    A crowd can be wrong only about how many of its points are missed.
    """
    ways = [comb(points, n) * perm(40, n) * odds**n for n in range(points + 1)]
    taken = float(Fraction(sum(n * w for n, w in enumerate(ways)), sum(ways)))
    assert_allclose(40 * (1 - weights), taken, atol=points - taken)


@pytest.fixture
def small_scans(plain_python, monkeypatch):
    """So that four points make a crowd. It gives the size of each problem that is solved."""
    sizes, solve = [], palm.solve
    monkeypatch.setattr(palm, "MAX_STATES_A_SCAN", 400.0)
    monkeypatch.setattr(palm, "solve", lambda *job: sizes.append(job[0].rows) or solve(*job))
    return sizes


def test_a_heap_is_solved_only_as_it_grows_by_an_eighth(small_scans):
    missed, detected = np.ones(32), np.full((32, 40), 10.0)
    steps = list(grown(missed, detected, AUTO))
    assert small_scans == [*range(2, 9), 10, 12, 14, 16, 19, 22, 26, 30]
    assert [outcome for _, outcome in steps] == [SOLVED] * 3 + [BELIEVED] * 29
    for points, (weights, _) in enumerate(steps, 1):
        require_heap(weights, points, 10)

    small_scans.clear()
    given_others, outcome = leave_one_out_weights(missed, detected, AUTO)
    assert (small_scans, outcome) == ([32], BELIEVED)
    require_heap(given_others, 31, 10)


def test_in_a_crowd_each_point_that_cannot_be_missed_takes_one_measurement(small_scans):
    _, detected = random_problem(np.random.default_rng(0), 14, 20, decades=1)
    for points, (weights, _) in enumerate(grown(np.zeros(14), detected, AUTO), 1):
        assert weights.min() > 0
        assert weights.sum() == pytest.approx(20 - points, rel=1e-9)
    given_others, outcome = leave_one_out_weights(np.zeros(14), detected, AUTO)
    assert outcome == BELIEVED
    assert_allclose(given_others.sum(axis=1), 20 - 13, rtol=1e-9)


def test_a_crowd_that_is_full_has_nothing_left(small_scans, monkeypatch):
    """Or the extractor would add a peak that no assignment can explain."""
    monkeypatch.setattr(belief, "MAX_ROUNDS", 200)  # here the messages never settle
    _, detected = random_problem(np.random.default_rng(1), 11, 11, decades=1)
    assert list(grown(np.zeros(11), detected, AUTO))[-1][0].max() < 1e-2
    assert small_scans[-1] == 11


def test_a_crowd_leaves_other_clusters_exact(small_scans):
    missed, detected = np.ones(14), np.zeros((14, 18))
    detected[:11, :15], detected[11:, 15:] = 1, np.arange(1, 10).reshape(3, 3)
    own = missed[11:], detected[11:, 15:]
    weights, outcome = list(grown(missed, detected, AUTO))[-1]
    assert outcome == SOLVED
    assert_allclose(weights[15:], brute_force.weights(*own), rtol=1e-13)
    given_others = leave_one_out_weights(missed, detected, AUTO)[0][:, 15:]
    assert_allclose(given_others[0], brute_force.weights(*own), rtol=1e-13)
    assert_allclose(given_others[11], brute_force.weights(own[0][1:], own[1][1:]), rtol=1e-13)
