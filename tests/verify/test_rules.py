"""Corners of the derivative rules that neither the paper nor a built-in model reaches."""

from itertools import combinations, permutations

import pytest
import sympy as sp

from derive.calculus.binding import replace_function
from derive.calculus.derivative import ordinary_derivative
from derive.calculus.nodes import Assignments, Subsets
from derive.calculus.series import nth_derivative
from palmkit import functional_derivative

h, G = sp.symbols("h G", cls=sp.Function)
s, t, x, y = sp.symbols("s t x y")
i, j, k, n = sp.symbols("i j k n", integer=True)
c = sp.IndexedBase("c")

# Its functional derivative is 1, so a functional of it differentiates as a function of t does.
MASS = sp.Integral(h(s), (s, -sp.oo, sp.oo))


def written_out(expr):
    """Every sum and product, term by term, with t for MASS."""
    if isinstance(expr, sp.Sum | sp.Product):
        *inner, (index, first, last) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        terms = [written_out(body.xreplace({index: sp.S(v)})) for v in range(first, last + 1)]
        return sp.Add(*terms) if isinstance(expr, sp.Sum) else sp.Mul(*terms)
    if isinstance(expr, Subsets | Assignments):
        return sp.Add(*_terms(expr)).xreplace({MASS: t})
    if expr == MASS:
        return t
    return expr.func(*map(written_out, expr.args)) if expr.args else expr


def _terms(node):
    if isinstance(node, Subsets):
        columns = set(range(1, node.columns + 1)) - set(node.without)
        for taken in combinations(columns, node.degree):
            yield sp.Mul(*(node.taken(z) if z in taken else node.free(z) for z in columns))
        return
    rows = sorted(set(range(1, node.rows + 1)) - set(node.rows_without))
    columns = set(range(1, node.columns + 1)) - set(node.columns_without)
    for choice in set(permutations([*columns, *[0] * len(rows)], len(rows))):
        pairs = zip(rows, choice, strict=True)
        matched = sp.Mul(*(node.detected(r, z) if z else node.missed(r) for r, z in pairs))
        yield matched * sp.Mul(*map(node.free, columns - set(choice)))


@pytest.mark.parametrize(
    "functional",
    [
        Subsets(2, sp.Lambda(j, j * MASS + 1), sp.Lambda(j, 3 * MASS + j), 3, ()),
        Assignments(
            sp.Lambda(i, 2 * MASS + i),
            sp.Lambda((i, j), i * MASS + j),
            sp.Lambda(j, j * MASS + 5),
            *(2, 3, (), ()),
        ),
        sp.Product(MASS + i, (i, 1, 3)),
        sp.Sum(c[n] * MASS**n, (n, 1, 3)),
    ],
    ids=lambda functional: type(functional).__name__,
)
def test_a_rule_agrees_with_the_terms_written_out(functional):
    derivative = written_out(functional_derivative(functional, h, x))
    assert sp.expand(derivative - written_out(functional).diff(t)) == 0


def test_an_unknown_function_of_an_argument_with_unit_slope():
    second = replace_function(functional_derivative(G(MASS), h, x, y), G, lambda v: v**3)
    assert second.xreplace({MASS: t}).doit() == 6 * t


def test_the_last_term_of_a_series_leaves_no_pole():
    slope = ordinary_derivative(sp.Sum(c[n] * t ** (k - n), (n, 0, k)), t)
    assert written_out(slope.xreplace({k: sp.S(2), t: sp.S.Zero})) == c[1]


def test_a_reversed_range_keeps_sympy_s_convention():
    series = sp.Sum(c[n] * t**n, (n, 3, 1))
    assert sp.expand(ordinary_derivative(series, t).doit() - series.doit().diff(t)) == 0


@pytest.mark.parametrize(
    "function", [sp.exp(3 * t), sp.Sum(c[n] * t**n, (n, 0, 4)), (3 - 2 * t) ** -y, (3 - 2 * t) ** y]
)
def test_a_derivative_of_symbolic_order_is_closed_and_keeps_its_constant(function):
    general = nth_derivative(5 * function, t, j, t)
    assert not general.has(sp.Derivative)
    assert sp.simplify(general.subs(j, 3).doit() - 5 * function.doit().diff(t, 3)) == 0


def test_a_sum_of_exponentials_is_not_taken_for_a_power_series():
    function = sp.Sum(c[n] * sp.exp(n * t), (n, 0, 2))
    second = nth_derivative(function, t, j, t).subs(j, 2).doit()
    assert sp.expand(second - function.doit().diff(t, 2)) == 0
