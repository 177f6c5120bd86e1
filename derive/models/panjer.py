"""Panjer: an IID cluster whose number has mean α/β and is over-dispersed, in Poisson clutter."""

import sympy as sp

from derive.models.sensor import clutter, target
from derive.processes import Field, iid_cluster, superposition

density = sp.Function("density")
alpha, beta = sp.symbols("alpha beta")


def count_pgf(t: sp.Expr) -> sp.Expr:
    return (1 + (1 - t) / beta) ** -alpha


def joint(g: Field, h: Field) -> sp.Expr:
    return superposition(clutter(g), iid_cluster(count_pgf, density, target(g, h)))
