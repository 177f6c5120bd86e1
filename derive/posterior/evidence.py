"""The numerator of (34), and the ratios of its derivatives that make every posterior quantity."""

from collections.abc import Sequence

import sympy as sp

from derive.calculus.binding import replace_function
from derive.calculus.limits import size
from derive.calculus.normal_form import is_zero
from derive.calculus.tidy import join_integrals, tidy
from derive.posterior.factored import Factored
from derive.posterior.model import Model
from derive.posterior.structure import Scan, closed_form

Points = tuple[sp.Expr, ...]


class NoClosedFormError(ValueError):
    """The model's structure gives no formula for a symbolic number of measurements."""


class Evidence:
    """The joint PGFL's derivative at the measurements and g = 0, as a functional of h: (31)."""

    def __init__(self, model: Model, measurements: Sequence[sp.Expr] | None) -> None:
        self.model, self.scan = model, Scan.beside(model.pgfl)
        if measurements is None:
            form = closed_form(model.pgfl, model.g, self.scan)
            if form is None:
                raise NoClosedFormError(
                    "this model has no closed form for any number of measurements; list them, as "
                    "in measurements=[z1, z2]"
                )
            self._value, self.holds_for = form.derivative, f"any k, by {form.structure}"
        else:
            derivative = Factored.of(model.pgfl)
            for z in measurements:
                derivative = derivative.derivative(model.g, z)
            self._value, self.holds_for = derivative.at(model.g, 0), f"k = {len(measurements)} only"
        self._derivatives: dict[Points, Factored] = {(): self._value.logarithmic(model.h)}
        self.require_possible((), 1, "the measurements have probability zero under this model")

    def pgfl(self) -> sp.Expr:
        """(34)."""
        at_one = self._value.at(self.model.h, 1)
        exponent = join_integrals(self._value.exponent - at_one.exponent, self.model.h)
        return tidy(sp.exp(exponent) * self._value.rest / at_one.rest)

    def derivative(self, points: Points, base: int = 1) -> sp.Expr:
        """At h = base, less an exponential factor that is the same for all points."""
        h, known = self.model.h, self._derivatives
        for order in range(1, len(points) + 1):
            if points[:order] not in known:
                known[points[:order]] = known[points[: order - 1]].derivative(h, points[order - 1])
        return replace_function(known[points].rest, h, base)

    def ratio(self, above: Points, below: Points, base: int = 1) -> sp.Expr:
        top, bottom = self.derivative(above, base), self.derivative(below, base)
        if bottom.is_Add:
            return tidy(top / bottom)
        return tidy(sp.Add(*(term / bottom for term in sp.Add.make_args(top))))

    def require_possible(self, points: Points, base: int, fault: str) -> None:
        value = self.derivative(points, base)
        if value.has(sp.nan, sp.zoo) or any(map(_cancels, sp.Mul.make_args(value))):
            raise ValueError(fault)


def _cancels(factor: sp.Expr) -> bool:
    """An impossible event is nearly always a plain 0, so large factors are not multiplied out."""
    is_small = size(factor) < 300 and all(
        p.exp < 5 for p in factor.atoms(sp.Pow) if p.exp.is_Integer
    )
    return is_small and is_zero(factor)
