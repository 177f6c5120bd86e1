"""Approximations, refusals and bad arrays."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from palmkit import factorial_moment, palm_solution, palm_weights
from tests.association import brute_force
from tests.association.brute_force import random_problem


@pytest.mark.parametrize(
    ("rows", "exact", "first_order"),
    [
        ([(1, 1, 0), (1, 1, 1)], (2 / 5, 3 / 5), (1 / 6, 2 / 3)),
        ([(1, 1, 0), (1, 1, 0), (1, 1, 1)], (2 / 7, 4 / 7), (-1 / 3, 2 / 3)),
        ([(0, 1, 0), (0, 99, 1)], (0, 0), (-0.99, 0.99)),
    ],
)
def test_cases_worked_by_hand(rows, exact, first_order):
    missed, detected = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    assert_allclose(palm_weights(missed, detected), exact, rtol=1e-15)
    assert_allclose(palm_weights(missed, detected, "first-order"), first_order, rtol=1e-15)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(
    "options", [{"method": "first-order"}, {"method": "gated", "tolerance": 0.05}]
)
def test_bounds_hold_the_exact_weights(options, seed):
    missed, detected = random_problem(np.random.default_rng(seed), 4, 4, decades=2)
    solution = palm_solution(missed, detected / 100, **options)
    exact = np.array(brute_force.weights(missed, detected / 100))
    assert (solution.lower <= exact + 1e-15).all()
    assert (exact <= solution.upper + 1e-15).all()
    assert 0 < solution.error_bound <= options.get("tolerance", np.inf) + 1e-15


def test_first_order_bounds_by_hand():
    solution = palm_solution([1, 1], [[1, 0], [1, 1]], "first-order")
    assert_allclose([solution.lower, solution.upper], [[1 / 6, 1 / 2], [1 / 2, 2 / 3]])


def test_gating_makes_a_dense_problem_affordable():
    detected = np.eye(60) + 1e-14
    solution = palm_solution(np.ones(60), detected, "gated")
    assert_allclose(solution.weights, 0.5, atol=solution.error_bound + 1e-15)


def test_belief_propagation_is_exact_on_a_tree():
    missed, detected = np.array([0.0, 1, 2]), np.array([[1.0, 2, 0, 0], [0, 3, 4, 0], [0, 5, 0, 1]])
    solution = palm_solution(missed, detected, "bp")
    assert solution.converged
    assert_allclose(solution.weights, brute_force.weights(missed, detected), rtol=1e-10)


def test_belief_propagation_finds_its_fixed_point_on_a_loop():
    """On the all-ones square each message solves m = 1 / (1 + m)."""
    message = (5**0.5 - 1) / 2
    assert_allclose(palm_weights([1, 1], np.ones((2, 2)), "bp"), 1 / (1 + 2 * message), rtol=1e-10)


def test_belief_propagation_says_when_it_has_not_converged():
    assert not palm_solution([0, 0], np.ones((2, 2)), "bp").converged
    with pytest.warns(RuntimeWarning, match="did not converge"):
        palm_weights([0, 0], np.ones((2, 2)), "bp")


def test_auto_is_exact_where_it_can_be_and_says_where_not():
    detected = scipy.linalg.block_diag([[1, 1], [1, 1]], np.ones((40, 40)))
    solution = palm_solution(np.ones(42), detected, "auto")
    assert solution.approximated == (tuple(range(2, 42)),)
    assert_allclose(solution.weights[:2], 3 / 7, rtol=1e-15)
    with pytest.warns(RuntimeWarning, match="40 points, from point 2"):
        palm_weights(np.ones(42), detected, "auto")


@pytest.mark.parametrize("call", [palm_weights, factorial_moment])
def test_a_large_cluster_is_refused_by_name(call):
    detected = scipy.linalg.block_diag([[1]], np.ones((60, 60)))
    with pytest.raises(ValueError, match=r"60 × 60 .*points 1, 2, 3.*max_states.*'bp'"):
        call(np.ones(61), detected)


def test_the_limit_is_adjustable():
    with pytest.raises(ValueError, match="max_states = 100"):
        palm_weights(np.ones(8), np.ones((8, 8)), max_states=100)


@pytest.mark.parametrize("method", ["exact", "first-order", "bp", "auto", "gated"])
@pytest.mark.parametrize("detected", [[[1], [1]], [[0], [1]], [[], []]])
def test_probability_zero_is_refused(method, detected):
    with pytest.raises(ValueError, match="probability zero"):
        palm_weights([0, 0], detected, method)
    assert factorial_moment([0, 0], detected) == 0
    assert factorial_moment([0, 0], detected, log=True) == -np.inf


def test_a_moment_past_the_range_of_floats_says_so():
    with pytest.raises(ValueError, match="log=True"):
        factorial_moment([1e200] * 2, [[], []])
    with pytest.warns(RuntimeWarning, match="log=True"):
        assert factorial_moment([1e-200] * 2, [[], []]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"missed": [1, np.nan]}, r"missed\[1\] is nan"),
        ({"missed": [1, -1]}, r"missed\[1\] is -1"),
        ({"missed": [1]}, "one row for each"),
        ({"missed": 1}, "1-dimensional"),
        ({"missed": ["1", "2"]}, "real numbers"),
        ({"missed": [1j, 1]}, "real numbers"),
        ({"detected": [[1], [1, 2]]}, "rectangular"),
        ({"detected": [[1], [np.inf]]}, r"detected\[1, 0\] is inf"),
        ({"detected": scipy.sparse.csr_array([[1.0], [-2]])}, r"detected\[1, 0\] is -2"),
        ({"detected": np.ones((2, 1_100_000))}, "past the limit"),
        ({"method": "Exact"}, "method must be one of"),
        ({"tolerance": 0.1}, "belongs to the method 'gated'"),
        ({"method": "gated", "tolerance": -1}, "tolerance must be"),
        ({"max_states": np.nan}, "max_states must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        palm_weights(**{"missed": [1, 1], "detected": [[1], [1]]} | arguments)
