"""PMB: the tracks of JIPDA, and a Poisson process of targets that are not yet detected."""

import sympy as sp

from derive.models import jipda
from derive.models.sensor import target
from derive.processes import Field, poisson, superposition

undetected = sp.Function("undetected")


def joint(g: Field, h: Field) -> sp.Expr:
    return superposition(jipda.joint(g, h), poisson(undetected, target(g, h)))
