"""The sums over associations that a model's weights need, with some rows or columns left out."""

import math
from itertools import permutations, product
from typing import Any

import mpmath
import numpy as np

from numeric.arrays import Floats, nonnegative_array
from numeric.association.marginals import first_minors
from numeric.association.problem import dense_problem
from numeric.association.solve import IMPOSSIBLE, MAX_STATES, SOLVED, solve
from numeric.models.wide import DIGITS, widened

MAX_ENTRIES = 1_100_000  # in a table of symmetric polynomials
MAX_SUBPROBLEMS = 300_000


def assignment_minors(
    missed: Floats, detected: Floats, free: Floats, rows: int, columns: int
) -> Floats:
    """The sum without each choice of `rows` rows and `columns` columns, over the whole sum."""
    for name, terms in (("missed", missed), ("detected", detected), ("free", free)):
        nonnegative_array(f"the association term {name}", terms, terms.ndim)
    if rows <= 1 and columns <= 1:
        minors = first_minors(missed, detected, free, MAX_STATES, False)
        _require_solved(minors.outcome)
        return {(1, 0): minors.missed, (1, 1): minors.detected, (0, 1): minors.free}[rows, columns]
    table = np.zeros((missed.size,) * rows + (free.size,) * columns)
    _require_few(table.size, MAX_SUBPROBLEMS)
    whole, exponent = _total(missed, detected, free)
    if not whole:
        raise ZeroDivisionError
    choices = product(
        permutations(range(missed.size), rows), permutations(range(free.size), columns)
    )
    for some, others in choices:
        in_order = (*sorted(some), *sorted(others))
        if in_order == (*some, *others):
            pairs = np.ascontiguousarray(np.delete(np.delete(detected, some, 0), others, 1))
            part, power = _total(np.delete(missed, some), pairs, np.delete(free, others))
            table[in_order] = math.ldexp(part / whole, power - exponent) if part else 0.0
        table[(*some, *others)] = table[in_order]
    return table


def subset_minors(taken: Floats, free: Floats, left_out: int) -> Any:
    """table[j, ..., m] is the coefficient of t**m in the product of (free + t·taken) but for j, ...

    The entries are mpmath numbers. The last `left_out` degrees are zero, so a negative one is too.
    """
    k = taken.size
    _require_few(k**left_out * (k + 1), MAX_ENTRIES)
    table = np.zeros((k,) * left_out + (k + 1 + left_out,), object)
    with mpmath.workdps(DIGITS):
        factors = list(zip(range(k), widened(free), widened(taken), strict=True))
        _fill(table, np.array([mpmath.mpf(1)], object), factors, ())
    return table


def _fill(table: Any, series: Any, factors: list[Any], chosen: tuple[int, ...]) -> None:
    """Leave out the rest of the indices from `factors`; `series` is the product of all before."""
    wanted = table.ndim - 1 - len(chosen)
    if wanted == 0:
        series = _times(series, factors)
        for order in permutations(chosen):
            table[order][: series.size] = series
    elif wanted == 1 and len(factors) > 1:
        # Halving shares the products, at a cost of k² log k where one at a time would take k³.
        halves = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        for inside, outside in (halves, halves[::-1]):
            _fill(table, _times(series, outside), inside, chosen)
    else:
        for n, factor in enumerate(factors):
            _fill(table, series, factors[n + 1 :], (*chosen, factor[0]))
            series = _times(series, [factor])


def _times(series: Any, factors: list[Any]) -> Any:
    for _, free, taken in factors:
        series = np.append(series * free, 0) + np.append(0, series * taken)
    return series


def _total(missed: Floats, detected: Floats, free: Floats) -> tuple[float, int]:
    solution = solve(dense_problem(missed, detected, free), MAX_STATES, False)
    if solution.worst != IMPOSSIBLE:
        _require_solved(solution.worst)
    return solution.total, solution.exponent


def _require_solved(outcome: int) -> None:
    if outcome == IMPOSSIBLE:
        raise ZeroDivisionError
    if outcome != SOLVED:
        raise ValueError(
            "too many targets share measurements for exact association; set the negligible "
            "likelihoods to zero"
        )


def _require_few(entries: int, limit: int) -> None:
    if entries > limit:
        raise ValueError(
            f"this needs a table of {entries:,} sums over associations, past the limit of "
            f"{limit:,}; use fewer measurements or targets"
        )
