"""JIPDA: n targets that each may exist, in Poisson clutter."""

import sympy as sp

from derive.models.sensor import clutter, target
from derive.processes import Field, bernoulli, superposition

density, existence = sp.symbols("density existence", cls=sp.Function)
i, n = sp.symbols("i n", integer=True)


def joint(g: Field, h: Field) -> sp.Expr:
    track = bernoulli(existence(i), lambda s: density(i, s), target(g, h))
    return superposition(clutter(g), superposition(track, over=(i, 1, n)))
