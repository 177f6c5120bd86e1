"""A model for `palmkit derive --model`: two sensors, each of which may see each target."""

import sympy as sp

from palmkit import detection, poisson, superposition

prior, clutter, likelihood = sp.symbols("prior clutter likelihood", cls=sp.Function)
pd = sp.Symbol("pd")


def joint(g, h):
    look = detection(pd, likelihood, g, lambda s: 1)
    return superposition(poisson(clutter, g), poisson(prior, lambda s: h(s) * look(s) ** 2))
