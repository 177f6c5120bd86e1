"""On a finite space a functional is a function of h's values, and its derivative is `diff`."""

import random

import pytest
import sympy as sp

from palmkit import functional_derivative

f, w, h, G = sp.symbols("f w h G", cls=sp.Function)
STATES, INDICES = sp.symbols("s t"), sp.symbols("i j", integer=True)
k = sp.Symbol("k", integer=True)
CELLS = (1, 2)
H = {cell: sp.Symbol(f"h{cell}") for cell in CELLS}
VALUES = {H[1]: sp.Rational(2, 3), H[2]: sp.Rational(3, 5)}


def functional(rng, depth, bound):
    """A random positive functional. Variables are bound again freely, to invite capture."""

    def part(*more):
        return functional(rng, depth - 1, (*bound, *more))

    states = [v for v in bound if v in STATES]
    if depth == 0:
        if not states:
            return sp.Integral(h(STATES[0]) * f(STATES[0]), (STATES[0], -sp.oo, sp.oo))
        return h(rng.choice(states)) * w(rng.choice(bound), rng.choice(bound))
    s, i = rng.choice(STATES), rng.choice(INDICES)
    return rng.choice(
        [
            lambda: part() + part(),
            lambda: part() * part(),
            lambda: part() ** rng.choice([-1, 2, 3]),
            lambda: sp.exp(-part()),
            lambda: sp.log(1 + part()),
            lambda: (1 + part()) ** (1 / (1 + part())),
            lambda: G(part(), part()),
            lambda: sp.Integral(part(s), (s, -sp.oo, sp.oo)),
            lambda: sp.Integral(h(s) * part(s), (s, -sp.oo, sp.oo)),
            lambda: sp.Sum(f(i) * part(i) ** i, (i, 0, k)),
            lambda: sp.Product(f(i) + part(i), (i, 1, k)),
        ]
    )()


def on_cells(expr, at):
    """Write everything out, with symbols for h's values. It shares no code with `derive`."""
    if expr.is_Symbol:
        return at.get(expr, expr)
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
        *inner, (v, lower, upper) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        is_integral = isinstance(expr, sp.Integral)
        values = CELLS if is_integral else range(on_cells(lower, at), on_cells(upper, at) + 1)
        terms = [on_cells(body, {**at, v: sp.Integer(value)}) for value in values]
        return sp.Mul(*terms) if isinstance(expr, sp.Product) else sp.Add(*terms)
    if isinstance(expr, sp.Subs):
        loose = {v: sp.Dummy() for v in expr.variables}
        points = {
            loose[v]: on_cells(p, at) for v, p in zip(expr.variables, expr.point, strict=True)
        }
        return on_cells(expr.expr, {**at, **loose}).xreplace(points)
    if isinstance(expr, sp.Derivative):
        return on_cells(expr.expr, at).diff(*((at[v], n) for v, n in expr.variable_count))
    parts = [on_cells(part, at) for part in expr.args]
    rules = {
        h: lambda s: H[s],
        f: lambda s: sp.Rational(1, s + 3),
        w: lambda a, b: sp.Rational(a + 1, 2 * b + 7),
        G: lambda a, b: a**2 * b + b**3 + a,
        sp.DiracDelta: lambda a: sp.Integer(int(a == 0)),
    }
    return rules.get(expr.func, expr.func)(*parts) if parts else expr


@pytest.mark.parametrize("seed", range(40))
def test_random_functionals(seed):
    rng = random.Random(seed)
    order = 1 + seed % 2
    expr = functional(rng, 4 - order, ())
    points = rng.sample([*STATES, *INDICES, sp.Symbol("xi"), sp.Symbol("s_1")], order)
    at = {k: sp.Integer(2 + seed % 2), **{point: sp.Integer(rng.choice(CELLS)) for point in points}}
    found = on_cells(functional_derivative(expr, h, *points), at)
    expected = on_cells(expr, at).diff(*(H[at[point]] for point in points))
    if expected.is_rational_function(*VALUES):
        assert found.xreplace(VALUES) == expected.xreplace(VALUES)
    else:
        digits = {symbol: value.evalf(70) for symbol, value in VALUES.items()}
        assert abs((found.xreplace(digits) / expected.xreplace(digits)).evalf(70) - 1) < 1e-50
