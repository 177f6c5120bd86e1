"""Bernoulli: one target or none, in Poisson clutter."""

import sympy as sp

from derive.models.sensor import clutter, target
from derive.processes import Field, bernoulli, superposition

density = sp.Function("density")
existence = sp.Symbol("existence")


def joint(g: Field, h: Field) -> sp.Expr:
    return superposition(clutter(g), bernoulli(existence, density, target(g, h)))
