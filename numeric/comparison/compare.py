"""Everything that `palmkit compare` shows of one scan."""

from dataclasses import dataclass

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.association.problem import Problem
from numeric.association.solve import MAX_STATES
from numeric.comparison.densities import Wide
from numeric.comparison.scan import GaussianScan, Waist
from numeric.generated.exact_weights import weights_given_1
from numeric.generated.palm import intensity, palm_intensity, shares
from numeric.palm import methods

_GROUP_SIZES = 12
_CLAIM = 0.01  # the least share of a measurement that counts as a claim on it


@dataclass(frozen=True)
class GroupError:
    """The largest error of a weight, given the first `size` states."""

    size: int
    first_order: float
    clamped: float
    bp: float
    bp_converged: bool


@dataclass(frozen=True)
class Fields:
    """Values at a list of states."""

    intensity: Floats
    exact: Floats
    first_order: Floats
    pair_correlation: Floats  # one column for each given state; NaN where the intensity is zero


@dataclass(frozen=True)
class Comparison:
    scan: GaussianScan
    given: Floats
    waist: Waist  # of the given states
    exact: Floats  # weights
    first_order: Floats
    shares: Floats  # of each measurement, for each given state alone
    alone: Floats  # the weights given each state alone

    @property
    def errors(self) -> Floats:
        return self.first_order - self.exact

    def claimants(self, measurement: int) -> Ints:
        return np.flatnonzero(self.shares[:, measurement] > _CLAIM).astype(np.int64)

    def fields(self, waist: Waist) -> Fields:
        """ρ is the Palm intensity given one state over the intensity, as in (70)."""
        missed, detected, scale = waist.scaled()
        first = intensity(missed, detected)
        rho = np.empty((first.size, len(self.alone)))
        with np.errstate(invalid="ignore"):
            for l, weights in enumerate(self.alone):
                rho[:, l] = palm_intensity(missed, detected, weights) / first
        reduced = (palm_intensity(missed, detected, w) for w in (self.exact, self.first_order))
        values = [Wide(part, scale.exponent).over(0) for part in (first, *reduced)]
        if not np.isfinite(values).all():
            raise ValueError("prior: its density is too large for a float; change the units")
        return Fields(values[0], values[1], values[2], rho)


def compare(scan: GaussianScan, given: Floats, max_states: float = MAX_STATES) -> Comparison:
    waist = scan.waist(given, "given")
    problem = waist.problem()
    if len(given) and not scan.weights.any():
        raise ValueError("given: the given states have probability zero, since the prior is zero")
    try:
        exact = methods.exact(problem, max_states).weights
    except ValueError as error:
        raise ValueError(f"given: {error}") from None
    missed, detected, _ = waist.scaled()
    alone = [weights_given_1(missed[l : l + 1], detected[l : l + 1]) for l in range(len(given))]
    first_order = methods.bounded_first_order(problem).weights
    return Comparison(
        scan,
        given,
        waist,
        exact,
        first_order,
        shares(missed, detected),
        np.reshape(alone, detected.shape),
    )


def group_errors(comparison: Comparison, max_states: float) -> list[GroupError]:
    """As the given states are added in order: at every size, or at a dozen spread evenly."""
    count = len(comparison.given)
    sizes = np.linspace(1, count, min(count, _GROUP_SIZES)).round().astype(int)
    return [errors_of(comparison.waist.problem(size), max_states) for size in sizes]


def errors_of(problem: Problem, max_states: float = MAX_STATES) -> GroupError:
    exact = methods.exact(problem, max_states).weights
    first_order = methods.bounded_first_order(problem).weights
    beliefs = methods.with_beliefs(problem, 0.0)
    return GroupError(
        problem.rows,
        first_order=_largest_error(first_order, exact),
        clamped=_largest_error(np.maximum(first_order, 0), exact),
        bp=_largest_error(beliefs.weights, exact),
        bp_converged=beliefs.converged,
    )


def first_order_error(problem: Problem) -> float:
    exact = methods.exact(problem, MAX_STATES).weights
    return _largest_error(methods.bounded_first_order(problem).weights, exact)


def _largest_error(weights: Floats, exact: Floats) -> float:
    return float(np.abs(weights - exact).max(initial=0.0))
