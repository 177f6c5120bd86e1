"""Every association probability of a dense problem, for filters of the JPDA and PMB kind."""

from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats
from numeric.association.problem import dense_problem
from numeric.association.solve import solve
from numeric.compiled import compiled

# A filter solves a problem at every scan, so a cluster may take some milliseconds and no more.
MAX_STATES_A_SCAN = 2.0**20


class Marginals(NamedTuple):
    missed: Floats  # the probability that each row has no column
    detected: Floats  # that each pair is matched
    free: Floats  # that each column has no row
    outcome: int  # the worst cluster's, as `solve` names them


@compiled
def association_marginals(missed: Floats, detected: Floats, free: Floats) -> Marginals:
    """Exact, but for a cluster past the limit, which gets belief propagation."""
    return _marginals(missed, detected, free, MAX_STATES_A_SCAN, np.bool_(True))


@compiled
def first_minors(
    missed: Floats, detected: Floats, free: Floats, max_states: float, may_approximate: bool
) -> Marginals:
    """The sum without each row, each pair and each column, over the whole sum.

    Each is a probability over its entry. Where the entry is zero it is left as zero, since all
    that it would multiply is zero too.
    """
    minors = _marginals(missed, detected, free, max_states, may_approximate)
    _divide(minors.missed, missed)
    _divide(minors.free, free)
    for l in range(missed.size):
        _divide(minors.detected[l], detected[l])
    return minors


@compiled
def _marginals(
    missed: Floats, detected: Floats, free: Floats, max_states: float, may_approximate: Any
) -> Marginals:
    problem = dense_problem(missed, detected, free)
    solution = solve(problem, max_states, may_approximate)
    probability, rows, vertices = solution.probability, problem.rows, missed.size + free.size
    pairs = np.zeros(detected.shape)
    for edge in range(problem.edge_row.size):
        pairs[problem.edge_row[edge], problem.edge_column[edge]] = probability[vertices + edge]
    return Marginals(probability[:rows], pairs, probability[rows:vertices], solution.worst)


@compiled
def _divide(probabilities: Floats, entries: Floats) -> None:
    for n in range(entries.size):
        probabilities[n] = probabilities[n] / entries[n] if entries[n] > 0 else 0.0
