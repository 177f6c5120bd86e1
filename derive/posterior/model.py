"""A user's joint PGFL, called once and checked."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derive.calculus.binding import replace_function, unify_bound_names
from derive.calculus.derivative import as_expression, functional_derivative
from derive.calculus.limits import require_size, size
from derive.posterior.normalisation import Unit, assumptions

Joint = Callable[[UndefinedFunction, UndefinedFunction], sp.Expr]


@dataclass(frozen=True)
class Model:
    pgfl: sp.Expr
    g: UndefinedFunction
    h: UndefinedFunction
    units: tuple[Unit, ...]

    @classmethod
    def of(cls, joint: Joint) -> "Model":
        if not callable(joint) or isinstance(joint, sp.Expr):
            raise ValueError("joint must be a function, so that joint(g, h) returns the PGFL")
        # A model may well have a likelihood of its own named g, or a sensor named h.
        g, h = sp.Function("·g"), sp.Function("·h")
        pgfl = as_expression("the result of joint(g, h)", joint(g, h))
        require_size(size(pgfl))
        taken = {use.func.__name__ for use in pgfl.atoms(AppliedUndef)}
        named = [
            sp.Function(next(n for n in (a, f"{a}_0", f"·{a}") if n not in taken)) for a in "gh"
        ]
        pgfl = unify_bound_names(pgfl.replace(g, named[0]).replace(h, named[1]))
        for function in named:
            functional_derivative(pgfl, function, sp.Dummy())  # refuses a node with no rule
        at_one = replace_function(replace_function(pgfl, named[0], 1), named[1], 1)
        return cls(pgfl, named[0], named[1], assumptions(at_one))
