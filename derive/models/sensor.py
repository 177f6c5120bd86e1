"""The sensor that the built-in models share."""

import sympy as sp

from derive.processes import Field, detection, poisson

clutter_density = sp.Function("clutter_density")
detection_probability = sp.Function("detection_probability")
likelihood = sp.Function("likelihood")


def clutter(g: Field) -> sp.Expr:
    return poisson(clutter_density, g, "y")


def target(g: Field, h: Field) -> Field:
    return detection(detection_probability, likelihood, g, h)
