"""The product rule, taken through the posterior one measurement at a time.

Let F be the product of the factors so far, and F_S its derivative at a set S of points. One more
factor, affine in h, gives (F·factor)_S = stay·F_S + Σ take(x)·F_(S less x), summed over x in S.
"""

from dataclasses import dataclass

import sympy as sp

from derive.calculus.binding import Scope, map_parts, replace_function, substitute
from derive.calculus.derivative import functional_derivative
from derive.calculus.nodes import DOT, Functional
from derive.calculus.normal_form import is_zero
from derive.palm.assignment_form import AssignmentForm, detected
from derive.palm.paper_form import at, h

F = sp.Symbol("F")


@dataclass(frozen=True)
class Recursion:
    form: AssignmentForm

    def step(self, *points: sp.Expr, free: sp.Expr = sp.S.One) -> sp.Expr:
        """The derivative of F times the j-th factor, once that is scaled to be `free` at h = 1."""
        factor = replace_function(self.form.factor, detected, lambda *a: detected(*a) / free)
        product = Functional(F, h(DOT), ()) * free * factor
        return sp.expand(at(functional_derivative(product, h, *points), 1))

    def coefficients(self, x: sp.Expr, free: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """`stay` and `take(x)`. They settle every order, as the factor has no second derivative."""
        step = self.step(x, free=free)
        return step.coeff(Functional(F, 1, (x,))), step.coeff(Functional(F, 1, ()))

    def equals_closed_form(self, *points: sp.Expr) -> bool:
        """Prove by induction on k that the steps build the assignment form's moment."""
        scan, last = self.form.posterior.scan, sp.Dummy(integer=True)
        moment = self.form.moment(*points)
        start = at(functional_derivative(sp.exp(self.form.exponent), h, *points), 1)
        step = substitute(self.step(*points), {scan.j: last})
        step = step.xreplace({f: self.form.moment(*f.points) for f in step.atoms(Functional)})
        with_none = moment.replace(lambda part: isinstance(part, sp.Sum), lambda _: sp.S.Zero)
        return is_zero(with_none - start) and is_zero(_with_one_more(moment, last) - step)


def _with_one_more(expr: sp.Expr, last: sp.Symbol) -> sp.Expr:
    """Extend every sum by the measurement `last`, which differs from each of the first k."""

    def extend(part: sp.Expr) -> sp.Expr:
        if not isinstance(part, sp.Sum):
            return map_parts(part, extend)
        scope = Scope.of(part)
        body = extend(scope.body)
        return scope.close(body) + substitute(body, {scope.variable: last})

    extended = extend(expr)
    return extended.xreplace({d: 0 for d in extended.atoms(sp.KroneckerDelta) if d.has(last)})
