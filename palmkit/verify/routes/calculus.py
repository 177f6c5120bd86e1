"""Test the general series against `functional_derivative`, which needs a fixed number of terms."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp

from derive.calculus.derivative import functional_derivative
from palmkit.verify.entry import Evidence, Status
from palmkit.verify.oracle.law import Cells
from palmkit.verify.paper.claim import Claim
from palmkit.verify.paper.notation import g, h
from palmkit.verify.routes.brute_force import Route, Worlds, agreement
from palmkit.verify.routes.counting import Field
from palmkit.verify.routes.evaluation import World, evaluate

_MOST_TARGETS, _MOST_MEASUREMENTS = 4, 2
_density = sp.Function("listed_density")
_points = sp.symbols("a1:5")


def calculus(worlds: Worlds) -> Route:
    def route(claim: Claim) -> Evidence:
        cases = agreement(claim, [_with_calculus(world) for world in worlds()])
        sentence = f"The functional calculus, applied to the PGFL's series, agrees in {cases}."
        return Evidence(Status.CHECKED, sentence, method="calculus")

    return route


def _with_calculus(world: World) -> World:
    """Derivatives of G, or of the joint PGFL in g, come from the rules and not from counting."""
    is_joint = "joint_density" in world.meanings

    def density(k: int, *cells: int) -> Fraction:
        scan, targets = cells[:k], cells[k:]
        if is_joint:
            return world.meanings["joint_density"](k, scan, len(targets), targets)
        return world.meanings["density"](len(targets), targets)

    def value(points: Cells, g: Field, h: Field) -> Any:
        inner = world.meaning(listed_density=density, g=_callable(g), h=_callable(h))
        formula = _derivative(len(points), is_joint)
        return evaluate(formula, inner, dict(zip(_points, points, strict=False)))

    if is_joint:
        return world.meaning(joint_derivative=value)
    return world.meaning(derivative=lambda points, h: value(points, 0, h))


@cache
def _derivative(order: int, is_joint: bool) -> sp.Expr:
    if order:
        lower = _derivative(order - 1, is_joint)
        return functional_derivative(lower, g if is_joint else h, _points[order - 1])
    counts = range(_MOST_MEASUREMENTS + 1) if is_joint else [0]
    return sp.Add(*(_term(m, n) for m in counts for n in range(_MOST_TARGETS + 1)))


def _term(m: int, n: int) -> sp.Expr:
    """The part of (1) or (29) with m measurements and n targets."""
    ys, ss = sp.symbols(f"y:{m}", seq=True), sp.symbols(f"s:{n}", seq=True)
    body = sp.Mul(*map(g, ys), *map(h, ss), _density(m, *ys, *ss))
    limits = [(variable, -sp.oo, sp.oo) for variable in (*ys, *ss)]
    return sp.Integral(body, *limits) if limits else body


def _callable(field: Field) -> Callable[[int], Any]:
    return field if callable(field) else lambda _: field
