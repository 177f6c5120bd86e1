"""The Palm weights of dense arrays, for compiled callers such as the extractor.

For the weights at h = 0, pass `detected` with λ in the place of μ. Each function also returns the
worst outcome of a cluster, as `solve` names them.
"""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.association.problem import Problem, dense_problem
from numeric.association.solve import (
    BELIEVED,
    IMPOSSIBLE,
    MAX_STATES,
    MAX_STATES_A_SCAN,
    SOLVED,
    UNSETTLED,
    Solution,
    leave_one_out,
    solve,
)
from numeric.compiled import compiled
from numeric.generated.exact_weights import weights_given_1
from numeric.generated.palm import first_order_weights, shares
from numeric.neighbours import above
from numeric.portable import each, put, take

# AUTO is exact within what a filter can afford at every scan. A cluster past that is a crowd: it
# gets BP, and not for every point, so that its cost grows only as its table does.
EXACT, FIRST_ORDER, BP, AUTO = range(4)
# A cluster is solved about twice for each of its points. Past this many they share the states.
_FULL_SHARES = 16
# A crowd is solved again once this share of its points has come since it last was.
_CROWD_GROWTH = 1 / 8
_WAITING = -1  # in the place of a point's outcome


class _Cluster(NamedTuple):
    """Points and measurements that are linked to one another and to no others, with their terms."""

    points: Ints
    measurements: Ints
    missed: Floats
    detected: Floats


@compiled
def corrector_weights(missed: Floats, detected: Floats, method: int) -> tuple[Floats, int]:
    """One weight for each measurement. First order is not clamped."""
    if len(missed) == 0:
        return np.ones(detected.shape[1]), SOLVED
    if method == FIRST_ORDER:
        return _first_order(missed, detected, -1)
    if len(missed) == 1 and method != BP and 1e-300 < missed[0] <= 1.0:
        return weights_given_1(missed, detected), SOLVED  # (73) is the quickest
    problem, solution = _solved(missed, detected, method)
    return _free(problem, solution), solution.worst


@compiled
def add_point(
    weights: Floats, outcomes: Ints, missed: Floats, detected: Floats, method: int
) -> int:
    """Turn the weights given all points but the last into those given all, in place.

    Only that point's cluster changes. `outcomes` has an entry for each point, which is this
    function's memory from call to call.
    """
    last = len(missed) - 1
    cluster, outcomes[last] = _cluster_around(last, missed, detected), _WAITING
    before = take(weights, cluster.measurements)
    outcome, waiting = SOLVED, 0
    for l in cluster.points:
        outcome, waiting = max(outcome, outcomes[l]), waiting + (outcomes[l] == _WAITING)
    # A crowd with a point for each measurement may have room for no more, which only solving shows.
    size = len(cluster.points)
    is_due = waiting >= _CROWD_GROWTH * size or size == len(before)
    if method == AUTO and outcome != SOLVED and not is_due:
        # The point takes its shares, as in (85), of what the others have left.
        taken = shares(cluster.missed[-1:], (cluster.detected[-1] * before).reshape(1, len(before)))
        after = np.maximum(before - taken[0], 0.0)
    else:
        after, outcome = corrector_weights(cluster.missed, cluster.detected, method)
        for l in cluster.points:
            outcomes[l] = outcome
    for j in each(len(after)):
        weights[cluster.measurements[j]] = after[j]
    return outcome


@compiled
def leave_one_out_weights(missed: Floats, detected: Floats, method: int) -> tuple[Floats, int]:
    """Row l holds the weights given every point but l, as (88) needs them."""
    if len(missed) <= 2:
        return _leave_out_of_two(missed, detected, method)
    weights, is_done, worst = np.ones(detected.shape), np.zeros(len(missed), np.bool_), SOLVED
    for first in range(len(missed)):
        if is_done[first]:
            continue
        points, columns, own_missed, own_detected = _cluster_around(first, missed, detected)
        given_all, given_others, outcome = _leave_out_of_cluster(own_missed, own_detected, method)
        for j, column in enumerate(columns):
            for l in each(len(missed)):
                weights[l, column] = given_all[j]
            for l in each(len(points)):
                weights[points[l], column] = given_others[l, j]
        for point in points:
            is_done[point] = True
        worst = max(worst, outcome)
    return weights, worst


@compiled
def _leave_out_of_two(missed: Floats, detected: Floats, method: int) -> tuple[Floats, int]:
    """Or out of fewer. It needs no weights given all."""
    weights, worst = np.empty(detected.shape), SOLVED
    for l in range(len(missed)):
        row, outcome = corrector_weights(missed[1 - l : 2 - l], detected[1 - l : 2 - l], method)
        put(weights[l], 0, row)
        worst = max(worst, outcome)
    return weights, worst


@compiled
def _leave_out_of_cluster(
    missed: Floats, detected: Floats, method: int
) -> tuple[Floats, Floats, int]:
    """The weights given all its points, and a row given all but each."""
    if method == FIRST_ORDER or len(missed) == 1:
        given_all, outcome = corrector_weights(missed, detected, method)
        given_others = np.empty(detected.shape)
        for l in range(len(missed)):
            put(given_others[l], 0, _first_order(missed, detected, l)[0])
        return given_all, given_others, outcome
    problem, solution = _solved(missed, detected, method)
    if method == AUTO and BELIEVED <= solution.worst <= UNSETTLED:
        return _free(problem, solution), _given_back(problem, solution), solution.worst
    given_others, outcome = leave_one_out(problem, solution)
    return _free(problem, solution), given_others, outcome


@compiled
def _given_back(problem: Problem, solution: Solution) -> Floats:
    """For each point, the weights once it gives back what it took: (89), with BP's shares."""
    weights, free = np.empty((problem.rows, problem.columns)), _free(problem, solution)
    for l in range(problem.rows):
        put(weights[l], 0, free)
    taken = solution.probability[problem.rows + problem.columns :]
    for edge in each(len(taken)):
        weights[problem.edge_row[edge], problem.edge_column[edge]] += taken[edge]
    return weights


@compiled
def _cluster_around(point: int, missed: Floats, detected: Floats) -> _Cluster:
    """Its points and its measurements keep their order."""
    has_point, has_measurement = np.zeros(len(missed)), np.zeros(detected.shape[1])
    unvisited, count = np.empty(len(missed), np.int64), 1
    unvisited[0], has_point[point] = point, 1.0
    while count:
        count -= 1
        for j in above(detected[unvisited[count]], 0.0):
            for l in range(0 if has_measurement[j] else len(missed)):
                if detected[l, j] > 0.0 and not has_point[l]:
                    unvisited[count], has_point[l] = l, 1.0
                    count += 1
            has_measurement[j] = 1.0
    points, measurements = above(has_point, 0.0), above(has_measurement, 0.0)
    table = np.empty((len(points), len(measurements)))
    for l in range(len(points)):
        for j in each(len(measurements)):
            table[l, j] = detected[points[l], measurements[j]]
    return _Cluster(points, measurements, take(missed, points), table)


@compiled
def _solved(missed: Floats, detected: Floats, method: int) -> tuple[Problem, Solution]:
    problem = dense_problem(missed, detected, np.ones(detected.shape[1]))
    affordable = MAX_STATES_A_SCAN * min(_FULL_SHARES / len(missed), 1.0)
    max_states = MAX_STATES if method == EXACT else affordable if method == AUTO else 0.0
    return problem, solve(problem, max_states, method != EXACT)


@compiled
def _free(problem: Problem, solution: Solution) -> Floats:
    """A measurement's weight is the probability that no point takes it."""
    return solution.probability[problem.rows : problem.rows + problem.columns]


@compiled
def _first_order(missed: Floats, detected: Floats, left_out: int) -> tuple[Floats, int]:
    """Each row is scaled to a largest entry of 1, so that its sum cannot overflow."""
    unit_missed, unit_detected = np.ones(missed.size), np.zeros(detected.shape)
    outcome = SOLVED
    for l in range(missed.size):
        largest = missed[l]
        for j in range(detected.shape[1]):
            largest = max(largest, detected[l, j])
        if largest > 0 and l != left_out:
            unit_missed[l] = missed[l] / largest
            for j in range(detected.shape[1]):
                unit_detected[l, j] = detected[l, j] / largest
        elif l != left_out:
            outcome = IMPOSSIBLE
    return first_order_weights(unit_missed, unit_detected), outcome
