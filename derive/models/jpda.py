"""JPDA: n targets that surely exist, each with its own prior, in Poisson clutter."""

import sympy as sp

from derive.models.sensor import clutter, target
from derive.processes import Field, bernoulli, superposition

density = sp.Function("density")
i, n = sp.symbols("i n", integer=True)


def joint(g: Field, h: Field) -> sp.Expr:
    track = bernoulli(sp.S.One, lambda s: density(i, s), target(g, h))
    return superposition(clutter(g), superposition(track, over=(i, 1, n)))
