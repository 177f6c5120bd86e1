"""Building blocks, so that a joint PGFL reads as it does on paper.

Each takes densities and test functions as callables of one point, and returns plain SymPy.
"""

from collections.abc import Callable

import sympy as sp

from derive.calculus.binding import fresh, substitute

Field = Callable[[sp.Expr], sp.Expr]


def integral(integrand: Field, variable: str = "s") -> sp.Expr:
    """The integral over a whole space, with a variable that captures none of the caller's."""
    placeholder = sp.Dummy()
    body = sp.sympify(integrand(placeholder))
    s = fresh(sp.Symbol(variable), body)
    return sp.Integral(substitute(body, {placeholder: s}), (s, -sp.oo, sp.oo))


def poisson(intensity: Field, h: Field, variable: str = "s") -> sp.Expr:
    """A Poisson point process, (18).

    >>> poisson(sp.Function("f"), sp.Function("h"))
    exp(Integral((h(s) - 1)*f(s), (s, -oo, oo)))
    """
    return sp.exp(integral(lambda s: intensity(s) * (h(s) - 1), variable))


def iid_cluster(count_pgf: Field, density: Field, h: Field, variable: str = "s") -> sp.Expr:
    """A random number of points, each drawn alone from `density`, (24).

    >>> iid_cluster(lambda t: t**2, sp.Function("p"), sp.Function("h"))
    Integral(h(s)*p(s), (s, -oo, oo))**2
    """
    return sp.sympify(count_pgf(integral(lambda s: density(s) * h(s), variable)))


def bernoulli(existence: sp.Expr, density: Field, h: Field, variable: str = "s") -> sp.Expr:
    """One point with probability `existence`, or none.

    >>> bernoulli(sp.Symbol("r"), sp.Function("p"), sp.Function("h"))
    r*Integral(h(s)*p(s), (s, -oo, oo)) - r + 1
    """
    return iid_cluster(lambda t: 1 - existence + existence * t, density, h, variable)


def superposition(*processes: sp.Expr, over: tuple[sp.Expr, ...] | None = None) -> sp.Expr:
    """The union of independent processes; with `over=(i, 1, n)`, of n copies indexed by i.

    >>> i, n = sp.symbols("i n")
    >>> superposition(sp.Function("G")(i), over=(i, 1, n))
    Product(G(i), (i, 1, n))
    """
    union = sp.Mul(*processes)
    return union if over is None else sp.Product(union, over)


def detection(
    probability: Field | sp.Expr, likelihood: Callable[..., sp.Expr], g: Field, h: Field
) -> Field:
    """A target that gives one measurement or none. Pass it to a process in the place of h.

    `probability` is a constant or a function of the state, and `likelihood(y, s)` is p(y | s).

    >>> p, g, h = sp.symbols("p g h", cls=sp.Function)
    >>> detection(1, p, g, h)(sp.Symbol("x"))
    h(x)*Integral(g(y)*p(y, x), (y, -oo, oo))
    """

    def target(s: sp.Expr) -> sp.Expr:
        is_function = isinstance(probability, sp.Lambda) or not isinstance(probability, sp.Expr)
        detected = probability(s) if is_function and callable(probability) else probability
        return h(s) * bernoulli(detected, lambda y: likelihood(y, s), g, "y")

    return target
