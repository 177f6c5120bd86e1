"""The Bayes posterior of any joint PGFL, by sections III and IV of the paper."""

from collections.abc import Iterable
from numbers import Integral

import sympy as sp
from sympy.core.function import UndefinedFunction

from derive.calculus.binding import replace_function, substitute
from derive.calculus.derivative import as_expression, ordinary_derivative
from derive.calculus.limits import MAX_ORDER, TooLargeError
from derive.calculus.tidy import tidy
from derive.finite.formula_check import FormulaCheck, check_formula
from derive.posterior.evidence import Evidence
from derive.posterior.factored import Factored
from derive.posterior.model import Joint, Model
from derive.typeset import latex


class Posterior:
    """Apply (34) to `joint(g, h)`, which returns the joint PGFL in plain SymPy.

    With a list of `measurements`, any model works, and results are plain SymPy. Without one, the
    measurements are `z[1]` to `z[k]` for symbolic `k`, which needs a structure that is recognised.

    >>> from derive.processes import bernoulli, detection
    >>> f, p = sp.symbols("f p", cls=sp.Function)
    >>> r, x, z = sp.symbols("r x z")
    >>> posterior = Posterior(lambda g, h: bernoulli(r, f, detection(1, p, g, h)), [z])
    >>> posterior.factorial_moment(x)
    f(x)*p(z, x)/Integral(f(s)*p(z, s), (s, -oo, oo))
    """

    def __init__(self, joint: Joint, measurements: Iterable[sp.Expr] | None = None) -> None:
        listed = None if measurements is None else _expressions("measurements", measurements)
        self._model = Model.of(joint)
        self._evidence = Evidence(self._model, listed)

    @property
    def z(self) -> sp.IndexedBase:
        """The measurements' symbol, where none were listed."""
        return self._evidence.scan.z

    @property
    def k(self) -> sp.Symbol:
        """Their number, where none were listed."""
        return self._evidence.scan.k

    @property
    def holds_for(self) -> str:
        """For how many measurements the results hold, and by what structure."""
        return self._evidence.holds_for

    @property
    def assumptions(self) -> tuple[sp.Eq, ...]:
        """What was taken for granted to find that G[1, 1] = 1."""
        return tuple(sp.Eq(unit.total, 1, evaluate=False) for unit in self._model.units)

    def pgfl(self, h: UndefinedFunction | sp.Expr | None = None) -> sp.Expr:
        """The posterior PGFL (34), of a function or of a constant."""
        if h is not None and not isinstance(h, UndefinedFunction | sp.Lambda):
            h = as_expression("h", h)
        pgfl = self._evidence.pgfl()
        return pgfl if h is None else tidy(replace_function(pgfl, self._model.h, h))

    def factorial_moment(self, *points: sp.Expr) -> sp.Expr:
        """(11). At one point it is the intensity."""
        return self._evidence.ratio(_expressions("points", points), (), 1)

    def pair_correlation(self, x1: sp.Expr, x2: sp.Expr) -> sp.Expr:
        """ρ, (39)."""
        for x in _expressions("points", (x1, x2)):
            self._evidence.require_possible((x,), 1, "ρ is undefined, since the intensity is zero")
        first, second = self.factorial_moment(x1), self.factorial_moment(x2)
        return self.factorial_moment(x1, x2) / (first * second)

    def palm_intensity(self, x: sp.Expr, given: Iterable[sp.Expr] = ()) -> sp.Expr:
        """The intensity at x of the targets other than those at `given`, (36)."""
        return self._conditional(x, given, 1)

    def track_density(self, x: sp.Expr, given: Iterable[sp.Expr] = ()) -> sp.Expr:
        """The same at h = 0: up to a constant, the pdf of x if `given` are all the others, (62)."""
        return self._conditional(x, given, 0)

    def count_pgf(self, t: sp.Expr) -> sp.Expr:
        """The generating function of the number of targets, (57)."""
        return self.pgfl(as_expression("t", t))

    def count_pmf(self, n: int) -> sp.Expr:
        """The probability of n targets, as in (58)."""
        if not isinstance(n, Integral) or not 0 <= n <= MAX_ORDER:
            raise ValueError(f"n must be a whole number from 0 to {MAX_ORDER}, not {n!r}")
        t = sp.Dummy("t")
        series = Factored.of(self.count_pgf(t))
        first, second = (_taylor(part, t, n) for part in (sp.exp(series.exponent), series.rest))
        scale = sp.exp(substitute(series.exponent, {t: 0}))
        return tidy(
            scale * sp.Add(*(a / scale * b for a, b in zip(first, second[::-1], strict=True)))
        )

    def check_formula(self, formula: sp.Expr, against: sp.Expr) -> FormulaCheck:
        """Compare a formula derived by hand with one of this posterior's results."""
        claimed, derived = as_expression("formula", formula), as_expression("against", against)
        return check_formula(self._model, self._evidence.scan, claimed, derived)

    def __repr__(self) -> str:
        return f"<Posterior for {self.holds_for}>"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle G[{latex(self._model.h)}] = {latex(self.pgfl())}$"

    def _conditional(self, x: sp.Expr, given: Iterable[sp.Expr], base: int) -> sp.Expr:
        states = _expressions("given", given)
        self._evidence.require_possible(states, base, "the given states have probability zero")
        return self._evidence.ratio((*states, as_expression("x", x)), states, base)


def _taylor(function: sp.Expr, t: sp.Symbol, degree: int) -> list[sp.Expr]:
    coefficients = [substitute(function, {t: 0})]
    for order in range(1, degree + 1):
        function = ordinary_derivative(function, t) / order
        coefficients.append(substitute(function, {t: 0}))
    return coefficients


def _expressions(name: str, values: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    if isinstance(values, str | sp.Expr) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list of SymPy expressions, such as [x1, x2]")
    listed = tuple(as_expression(f"each of {name}", value) for value in values)
    if len(listed) > MAX_ORDER:
        raise TooLargeError(f"the derivation is too large: {name} has over {MAX_ORDER} entries")
    return listed
