"""Palm weights and factorial moments from Python.

Both work on two arrays. For N given points x and k measurements z:

    missed[l]      = (1 − Pd) f(x_l)
    detected[l, j] = Pd p(z_j | x_l) f(x_l) / μ_j,    with μ_j from (72)

`detected` may be a SciPy sparse array. With λ(z_j) for μ_j, the weights are those at h = 0, which
the track pdf (88) needs.
"""

import math
import warnings
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from numeric.arrays import Floats
from numeric.association.solve import MAX_STATES
from numeric.palm import methods
from numeric.palm.inputs import palm_problem
from numeric.palm.methods import METHODS, PalmSolution, ZeroProbabilityError

_DEFAULT_TOLERANCE = 1e-9


def palm_weights(
    missed: ArrayLike,
    detected: Any,
    method: str = "exact",
    *,
    tolerance: float | None = None,
    max_states: float = MAX_STATES,
) -> Floats:
    """The k weights α of the reduced Palm intensity, missed(x) + Σ α_j detected_j(x).

    The arguments are those of `palm_solution`, which also gives error bounds. This call warns if
    belief propagation did not converge, or if "auto" had to approximate.

    >>> missed, detected = [1, 1], [[1, 0], [1, 1]]
    >>> palm_weights(missed, detected).round(4)
    array([0.4, 0.6])
    >>> palm_weights(missed, detected, method="first-order").round(4)
    array([0.1667, 0.6667])
    """
    solution = palm_solution(missed, detected, method, tolerance=tolerance, max_states=max_states)
    if method == "auto" and solution.approximated:
        points = sum(map(len, solution.approximated))
        _warn(
            f"{points} points, from point {solution.approximated[0][0]} on, are in clusters too "
            "large for the exact method, and got belief propagation; palm_solution lists them"
        )
    if not solution.converged:
        _warn("belief propagation did not converge")
    return solution.weights


def palm_solution(
    missed: ArrayLike,
    detected: Any,
    method: str = "exact",
    *,
    tolerance: float | None = None,
    max_states: float = MAX_STATES,
) -> PalmSolution:
    """The weights, with bounds on the exact ones and an account of any approximation.

    The methods:
    - "exact" never approximates. It refuses a cluster that needs over `max_states` floats.
    - "first-order" is the paper's (85), not clamped.
    - "gated" drops small entries, so that no weight moves by over `tolerance` (default 1e-9).
    - "bp" is loopy belief propagation.
    - "auto" is exact up to `max_states`, and "bp" for the clusters past it.

    A ValueError tells of bad arrays, a refusal, or given points of probability zero.

    >>> solution = palm_solution([1, 1], [[1, 1e-6], [0, 1]], "gated", tolerance=1e-4)
    >>> solution.weights, solution.error_bound < 1.1e-6
    (array([0.5, 0.5]), True)
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}")
    if tolerance is not None and method != "gated":
        raise ValueError(f"tolerance belongs to the method 'gated', not to {method!r}")
    limit = _number("max_states", max_states, 1, 2**32)
    problem = palm_problem(missed, detected)
    if method == "exact":
        return methods.exact(problem, limit)
    if method == "first-order":
        return methods.bounded_first_order(problem)
    if method == "gated":
        allowed = _DEFAULT_TOLERANCE if tolerance is None else tolerance
        return methods.gated(problem, limit, _number("tolerance", allowed, 0, 1))
    return methods.with_beliefs(problem, limit if method == "auto" else 0.0)


def factorial_moment(
    missed: ArrayLike, detected: Any, log: bool = False, *, max_states: float = MAX_STATES
) -> float:
    """The posterior's factorial moment at the N points, (11), or its natural logarithm.

    It is 0, and its logarithm −inf, where the points have probability zero.

    >>> factorial_moment([1, 1], [[1, 0], [1, 1]])
    5.0
    """
    limit = _number("max_states", max_states, 1, 2**32)
    try:
        solution = methods.checked_solve(palm_problem(missed, detected), limit, False)
    except ZeroProbabilityError:
        return -math.inf if log else 0.0
    in_range = -1021 <= solution.exponent <= 1024
    if in_range:
        moment = math.ldexp(solution.total, solution.exponent)
        return math.log(moment) if log else moment
    if log:
        return math.log(solution.total) + solution.exponent * math.log(2)
    if solution.exponent > 0:
        raise ValueError("the factorial moment is too large for a float; pass log=True")
    _warn("the factorial moment underflows; pass log=True")
    return math.ldexp(solution.total, max(solution.exponent, -2000))


def _number(name: str, value: Any, low: float, high: float) -> float:
    if not (isinstance(value, float | Real) and low <= float(value) <= high):
        raise ValueError(f"{name} must be a number from {low} to {high:,}, not {value!r}")
    return float(value)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
