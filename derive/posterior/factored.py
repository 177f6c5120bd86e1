"""A functional with its exponential factor kept apart, so that the factor cancels in ratios."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.function import UndefinedFunction

from derive.calculus.binding import Scope, replace_function, uses
from derive.calculus.derivative import differentiate
from derive.calculus.limits import require_size, size


@dataclass(frozen=True)
class Factored:
    """exp(exponent) × rest."""

    exponent: sp.Expr
    rest: sp.Expr

    @classmethod
    def of(cls, expr: sp.Expr) -> "Factored":
        factors = sp.Mul.make_args(expr)
        exponentials, others = sp.sift(factors, lambda f: isinstance(f, sp.exp), binary=True)
        return cls(sp.Add(*(factor.exp for factor in exponentials)), sp.Mul(*others))

    def times(self, factor: sp.Expr) -> "Factored":
        return Factored(self.exponent, self.rest * factor)

    def derivative(self, h: UndefinedFunction, point: sp.Expr) -> "Factored":
        slope = differentiate(self.exponent, h, point)
        rest = slope * self.rest + differentiate(self.rest, h, point)
        require_size(size(rest))
        return Factored(self.exponent, rest)

    def at(self, h: UndefinedFunction, value: sp.Expr | int) -> "Factored":
        return Factored(*(replace_function(part, h, value) for part in (self.exponent, self.rest)))

    def logarithmic(self, h: UndefinedFunction) -> "Factored":
        """Move products into the exponent, which is how the paper comes to its C terms."""
        exponent, rest = self.exponent, sp.S.One
        for factor in sp.Mul.make_args(self.rest):
            if isinstance(factor, sp.Product) and uses(factor, h):
                scope = Scope.of(factor)
                exponent += sp.Sum(sp.log(scope.body), (scope.variable, *scope.outside))
            else:
                rest *= factor
        return Factored(exponent, rest)
