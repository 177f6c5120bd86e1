"""The Palm weights of dense arrays, for compiled callers such as the extractor.

For the weights at h = 0, pass `detected` with λ in the place of μ.
"""

import numpy as np

from numeric.arrays import Floats
from numeric.association.problem import dense_problem
from numeric.association.solve import MAX_STATES, UNSETTLED, leave_one_out, solve
from numeric.compiled import compiled
from numeric.generated.palm import first_order_weights

EXACT, FIRST_ORDER, BP = range(3)


@compiled
def corrector_weights(missed: Floats, detected: Floats, method: int) -> tuple[Floats, bool]:
    """The k weights, and whether they exist and were affordable. First order is not clamped."""
    if method == FIRST_ORDER:
        return _first_order(missed, detected, np.int64(-1))
    problem = dense_problem(missed, detected, np.ones(detected.shape[1]))
    solution = solve(problem, 0.0 if method == BP else MAX_STATES, method == BP)
    weights = solution.probability[problem.rows : problem.rows + problem.columns]
    return weights, solution.worst <= UNSETTLED


@compiled
def leave_one_out_weights(missed: Floats, detected: Floats, method: int) -> tuple[Floats, bool]:
    """Row l holds the weights given every point but l, as (88) needs them."""
    if method == FIRST_ORDER:
        weights, all_exist = np.empty(detected.shape), True
        for l in range(missed.size):
            row, exists = _first_order(missed, detected, l)
            all_exist &= exists
            for j in range(row.size):
                weights[l, j] = row[j]
        return weights, all_exist
    problem = dense_problem(missed, detected, np.ones(detected.shape[1]))
    whole = solve(problem, 0.0 if method == BP else MAX_STATES, method == BP)
    weights, worst = leave_one_out(problem, whole)
    return weights, worst <= UNSETTLED


@compiled
def _first_order(missed: Floats, detected: Floats, left_out: int | np.int64) -> tuple[Floats, bool]:
    """Each row is scaled to a largest entry of 1, so that its sum cannot overflow."""
    unit_missed, unit_detected = np.ones(missed.size), np.zeros(detected.shape)
    exists = True
    for l in range(missed.size):
        largest = missed[l]
        for j in range(detected.shape[1]):
            largest = max(largest, detected[l, j])
        exists &= largest > 0 or l == left_out
        if largest > 0 and l != left_out:
            unit_missed[l] = missed[l] / largest
            for j in range(detected.shape[1]):
                unit_detected[l, j] = detected[l, j] / largest
    return first_order_weights(unit_missed, unit_detected), exists
