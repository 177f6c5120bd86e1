"""Split an expression into terms, opening only the brackets that matter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive.calculus.binding import BINDERS, Scope, free_symbols, rename_bound, substitute
from derive.calculus.nodes import Node

Limit = tuple[sp.Symbol, sp.Expr, sp.Expr]


def distribute(expr: sp.Expr, matters: Callable[[sp.Expr], bool]) -> list[sp.Expr]:
    """The terms of `expr`, after multiplying out the brackets for which `matters` holds."""
    if expr.is_Add and matters(expr):
        return [term for part in expr.args for term in distribute(part, matters)]
    if expr.is_Mul:
        choices = [distribute(factor, matters) for factor in expr.args]
        return [sp.Mul(*choice) for choice in product(*choices)]
    return [expr]


def split_factors(term: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors that are free of `variable`, and the rest."""
    varying, constant = sp.sift(
        sp.Mul.make_args(term), lambda factor: variable in free_symbols(factor), binary=True
    )
    return sp.Mul(*constant), sp.Mul(*varying)


def is_guard(factor: sp.Expr) -> bool:
    """Whether it is 1 − δ, which says that two indices differ."""
    return factor.is_Add and isinstance(1 - factor, sp.KroneckerDelta)


def by_linearity(
    operator: Callable[[sp.Expr], sp.Expr], expr: sp.Expr, variables: Sequence[sp.Expr]
) -> sp.Expr:
    """Apply a linear operator in `variables` to each term, with the constant factors outside."""
    result = sp.S.Zero
    for term in distribute(expr, lambda bracket: bracket.has(*variables)):
        varying, constant = sp.sift(
            sp.Mul.make_args(term), lambda f: f.has(*variables), binary=True
        )
        result += sp.Mul(*constant) * operator(sp.Mul(*varying))
    return result


@dataclass(frozen=True)
class Term:
    """The sum, over `limits` (outermost first), of `weight` × `shape`."""

    limits: tuple[Limit, ...]
    weight: sp.Expr
    shape: sp.Expr


def separate(expr: sp.Expr, x: sp.Symbol) -> list[Term]:
    """Write `expr` as sums of a weight that is free of x times a shape in x, like with like.

    This is how (71) and (84) read: each Bernoulli keeps its shape, and only its weight changes.
    """
    merged: dict[tuple[object, ...], Term] = {}
    for term in _separate(expr, x):
        indices = [limit[0] for limit in term.limits]
        neutral = {index: sp.Symbol(f"·{n}") for n, index in enumerate(indices)}
        key = (substitute(sp.Tuple(*term.limits), neutral), substitute(term.shape, neutral))
        first = merged.setdefault(key, Term(term.limits, sp.S.Zero, term.shape))
        same = dict(zip(indices, (limit[0] for limit in first.limits), strict=True))
        merged[key] = Term(first.limits, first.weight + substitute(term.weight, same), first.shape)
    return sorted(merged.values(), key=lambda t: (len(t.limits), sp.default_sort_key(t.shape)))


def _separate(expr: sp.Expr, x: sp.Symbol) -> list[Term]:
    constant, varying = split_factors(expr, x)
    if constant != 1:
        terms = _separate(rename_bound(varying, [constant]), x)
        return [Term(term.limits, constant * term.weight, term.shape) for term in terms]
    sums, others = sp.sift(sp.Mul.make_args(expr), lambda f: isinstance(f, sp.Sum), binary=True)
    if sums:
        cofactor = sp.Mul(*sums[1:], *others)
        scope = Scope.of(rename_bound(sums[0], [cofactor]))
        return [_summed(term, scope) for term in _separate(cofactor * scope.body, x)]
    parts = distribute(expr, lambda bracket: bracket.has(Node, sp.KroneckerDelta, *BINDERS))
    if len(parts) > 1:
        return [term for part in parts for term in _separate(part, x)]
    return [Term((), sp.S.One, expr)]


def _summed(term: Term, scope: Scope) -> Term:
    if scope.variable in free_symbols(sp.Tuple(term.shape, *term.limits)):
        lower, upper = scope.outside
        return Term(((scope.variable, lower, upper), *term.limits), term.weight, term.shape)
    return Term(term.limits, scope.close(term.weight), term.shape)
