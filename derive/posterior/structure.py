"""The k-th derivative in g of a joint PGFL, for symbolic k, read from its structure.

If a term A is affine in g, its derivative at a measurement is free of g. So each measurement is
used up by exactly one such term, and the k-th derivative is a sum over the ways to share them:

- exp(A) takes any number of measurements, and stays as it is;
- an outer function F(A) takes any number, and is differentiated once for each;
- a factor that is itself affine takes one at most.
"""

from dataclasses import dataclass

import sympy as sp
from sympy.core.function import UndefinedFunction

from derive.calculus.binding import (
    Scope,
    canonical,
    free_symbols,
    fresh,
    map_parts,
    replace_function,
    substitute,
    uses,
)
from derive.calculus.derivative import differentiate
from derive.calculus.nodes import Assignments, Subsets
from derive.calculus.series import nth_derivative
from derive.posterior.factored import Factored


@dataclass(frozen=True)
class Scan:
    """The measurements z[1] to z[k], and an index over them."""

    z: sp.IndexedBase
    k: sp.Symbol
    j: sp.Symbol

    @classmethod
    def beside(cls, joint: sp.Expr) -> "Scan":
        k = fresh(sp.Symbol("k", integer=True, nonnegative=True), joint)
        j = fresh(sp.Symbol("j", integer=True), joint)
        return cls(sp.IndexedBase(fresh(sp.Symbol("z"), joint)), k, j)

    @property
    def limit(self) -> tuple[sp.Expr, ...]:
        return self.j, sp.S.One, self.k


@dataclass(frozen=True)
class ClosedForm:
    structure: str
    derivative: Factored  # at g = 0


def closed_form(joint: sp.Expr, g: UndefinedFunction, scan: Scan) -> ClosedForm | None:
    """None where the structure is not one of the three."""
    parts = _Parts.of(joint, g, scan)
    at_zero = Factored(parts.at_zero(parts.exponent), parts.constant)
    if not parts.others:
        product = sp.Product(parts.slope(parts.exponent), scan.limit)
        return ClosedForm("a product over the measurements", at_zero.times(product))
    if (assignments := _assignments(parts)) is not None:
        return ClosedForm("a sum over assignments", at_zero.times(assignments))
    if (subsets := _subsets(parts)) is not None:
        return ClosedForm("elementary symmetric polynomials", at_zero.times(subsets))
    return None


@dataclass(frozen=True)
class _Parts:
    """The joint PGFL as constant × exp(an affine exponent) × the other factors."""

    g: UndefinedFunction
    scan: Scan
    constant: sp.Expr
    exponent: sp.Expr
    others: tuple[sp.Expr, ...]

    @classmethod
    def of(cls, joint: sp.Expr, g: UndefinedFunction, scan: Scan) -> "_Parts":
        factored = Factored.of(joint)
        terms, factors = sp.Add.make_args(factored.exponent), sp.Mul.make_args(factored.rest)
        affine, curved = sp.sift(terms, lambda term: is_affine(term, g), binary=True)
        varying, constant = sp.sift(factors, lambda factor: uses(factor, g), binary=True)
        others = (*varying, *map(sp.exp, curved))
        return cls(g, scan, sp.Mul(*constant), sp.Add(*affine), others)

    def at_zero(self, term: sp.Expr) -> sp.Expr:
        return replace_function(term, self.g, 0)

    def slope(self, term: sp.Expr) -> sp.Expr:
        return differentiate(term, self.g, self.scan.z[self.scan.j])

    def slopes(self, term: sp.Expr) -> sp.Lambda:
        return sp.Lambda(self.scan.j, self.slope(term))


def is_affine(expr: sp.Expr, function: UndefinedFunction) -> bool:
    return not uses(differentiate(expr, function, sp.Dummy()), function)


def _assignments(parts: _Parts) -> sp.Expr | None:
    """Every other factor is affine: listed one by one, or as one product over an index."""
    first = parts.others[0]
    if len(parts.others) == 1 and isinstance(first, sp.Product):
        scope = Scope.of(first)
        i, (lower, upper) = scope.variable, scope.outside
        row, rows = substitute(scope.body, {i: i + lower - 1}), upper - lower + 1
    else:
        i, rows = fresh(sp.Symbol("i", integer=True), *parts.others), len(parts.others)
        listed = (sp.KroneckerDelta(i, n + 1) * factor for n, factor in enumerate(parts.others))
        row = first if rows == 1 else sp.Add(*listed)
    if not is_affine(row, parts.g):
        return None
    missed = sp.Lambda(i, parts.at_zero(row))
    detected = sp.Lambda((i, parts.scan.j), parts.slope(row))
    return Assignments(missed, detected, parts.slopes(parts.exponent), rows, parts.scan.k, (), ())


def _subsets(parts: _Parts) -> sp.Expr | None:
    """The measurements go two ways: to one outer function, and to the exponent or another."""
    t = sp.Dummy()
    outers: dict[sp.Expr, tuple[sp.Expr, sp.Expr]] = {}
    for factor in parts.others:
        found: dict[sp.Expr, sp.Expr] = {}
        outer = _outer_function(factor, parts.g, t, found)
        if len(found) != 1:
            return None
        ((key, inner),) = found.items()
        if not free_symbols(inner) <= free_symbols(factor) or not is_affine(inner, parts.g):
            return None
        outers[key] = (outer * outers.get(key, (1,))[0], inner)
    if len(outers) + uses(parts.exponent, parts.g) > 2:
        return None
    k, m = parts.scan.k, fresh(sp.Symbol("m", integer=True), *parts.others, parts.exponent)
    shares = list(zip(outers.values(), (m, k - m), strict=False))
    derivatives = (nth_derivative(f, t, n, parts.at_zero(inner)) for (f, inner), n in shares)
    taken, free, *_ = *(inner for _, inner in outers.values()), parts.exponent
    subsets = Subsets(m, parts.slopes(taken), parts.slopes(free), k, ())
    return sp.Sum(sp.Mul(*derivatives) * subsets, (m, 0, k))


def _outer_function(
    expr: sp.Expr, g: UndefinedFunction, t: sp.Symbol, found: dict[sp.Expr, sp.Expr]
) -> sp.Expr:
    """Put t for each outermost integral that holds g, and note those integrals in `found`."""
    if not uses(expr, g):
        return expr
    if (
        isinstance(expr, sp.Integral)
        or expr.func == g
        or (expr.is_Add and sum(uses(term, g) for term in expr.args) > 1 and is_affine(expr, g))
    ):
        found[canonical(expr)] = expr
        return t
    return map_parts(expr, lambda part: _outer_function(part, g, t, found))
