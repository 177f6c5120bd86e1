"""The moments and Palm weights as sums of positive terms, in u = missed and b = detected.

The posterior's exponent and factors are affine in h, so each equals its Taylor series to first
order, whose coefficients are u and b. Each derivative falls on the exponential and leaves u, or
uses up one factor and leaves b. About h = 0 the shape is the same, with λ in the place of μ.
"""

from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from derive.calculus.binding import replace_function, substitute
from derive.calculus.nodes import Subsets
from derive.calculus.normal_form import is_zero
from derive.calculus.terms import distribute, separate
from derive.calculus.tidy import plain_indices, pull_constants
from derive.palm.paper_form import (
    PoissonPosterior,
    at,
    first_order_in_c,
    h,
    moment_in_c,
)
from derive.posterior.factored import Factored
from derive.processes import integral

missed, detected = sp.symbols("missed detected", cls=sp.Function)


@dataclass(frozen=True)
class AssignmentForm:
    posterior: PoissonPosterior

    @property
    def exponent(self) -> sp.Expr:
        return integral(lambda s: missed(s) * (h(s) - 1))

    @property
    def factor(self) -> sp.Expr:
        return 1 + integral(lambda s: detected(s, self.posterior.scan.j) * (h(s) - 1))

    @property
    def reduced(self) -> PoissonPosterior:
        """The posterior, written in u and b."""
        joint, scan = self.posterior.joint, self.posterior.scan
        return PoissonPosterior(joint, scan, self.exponent, self.factor)

    def in_model_terms(self, formula: sp.Expr, base: int = 1) -> sp.Expr:
        formula = replace_function(formula, missed, self.posterior.missed)
        return replace_function(formula, detected, lambda x, j: self.posterior.detected(x, j, base))

    def moment(self, *points: sp.Expr) -> sp.Expr:
        """The sum over the ways to give each point "missed" or a measurement of its own."""
        scan = self.posterior.scan
        factors = Subsets(0, sp.Lambda(scan.j, 0), sp.Lambda(scan.j, self.factor), scan.k, ())
        derivative = Factored(self.exponent, factors)
        for point in points:
            derivative = derivative.derivative(h, point)
        moment = at(derivative.rest, 1)
        # At h = 1 every factor is 1. All that is left is that none was used twice.
        moment = moment.xreplace({n: _distinct(n.without) for n in moment.atoms(Subsets)})
        return plain_indices(pull_constants(sp.Add(*distribute(moment, _is_sum_of_terms))))

    def weight(self, intensity: sp.Expr, x: sp.Symbol, j: sp.Symbol) -> sp.Expr:
        """The coefficient of b_j(x) in an intensity of the form (71)."""
        (term,) = (term for term in separate(intensity, x) if term.limits)
        return substitute(term.weight, {term.limits[0][0]: j})

    def unused(self, j: sp.Symbol, *given: sp.Expr) -> sp.Expr:
        """The exact weight of measurement j, times the moment of the given states: by (36)."""
        x = sp.Dummy()
        return plain_indices(self.weight(self.moment(x, *given), x, j))

    def first_order_weight(self, j: sp.Symbol, given: sp.IndexedBase, n: sp.Expr) -> sp.Expr:
        """(85), read from (82)."""
        x = sp.Dummy()
        intensity = self.reduced.written_out(first_order_in_c(x, given, n))
        return plain_indices(self.weight(intensity, x, j))

    def equals_paper_form(self, *points: sp.Expr, base: int = 1) -> bool:
        """Prove, for symbolic k, that the moment is the paper's polynomial in C terms."""
        paper = self.posterior.written_out(moment_in_c(*points, base=base))
        return is_zero(self.in_model_terms(self.moment(*points), base) - paper)


def _distinct(indices: sp.Tuple) -> sp.Expr:
    return sp.Mul(*(1 - sp.KroneckerDelta(i, j) for i, j in combinations(indices, 2)))


def _is_sum_of_terms(bracket: sp.Expr) -> bool:
    return bracket.has(missed, detected)
