"""PHD: Poisson targets in Poisson clutter, equation (40)."""

import sympy as sp

from derive.models.sensor import clutter, target
from derive.processes import Field, poisson, superposition

prior = sp.Function("prior")


def joint(g: Field, h: Field) -> sp.Expr:
    return superposition(clutter(g), poisson(prior, target(g, h)))
