"""Kernels in the model's own functions: the terms of the update, and the law of the count."""

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import free_symbols, substitute
from derive.calculus.derivative import differentiate
from derive.calculus.series import nth_derivative
from derive.codegen.loops import Assign, Kernel, Loop, Return, Zeros, length
from derive.codegen.lower import Definition, lower
from derive.palm.paper_form import PoissonPosterior, at, h

x, t = sp.symbols("x t")


def term_kernels(posterior: PoissonPosterior) -> list[Kernel]:
    j, mass = posterior.scan.j, at(posterior.factor, 1)
    detected = posterior.detected(x, j).xreplace({mass: sp.Symbol("mass")})
    return [
        _scalar("missed_term", "u(x): the missed targets' intensity, (47).", posterior.missed(x)),
        _scalar(
            "target_term",
            "The integrand of the detected mass (65).",
            differentiate(posterior.factor, h, x),
        ),
        _scalar(
            "measurement_mass",
            "μ, the intensity of the measurements at one of them, (72).",
            at(posterior.factor, 0) + sp.Symbol("detected_mass"),
        ),
        _scalar(
            "detected_term", "b(x): the intensity of one measurement's target, (48).", detected
        ),
    ]


def count_kernels(posterior: PoissonPosterior) -> list[Kernel]:
    """Expand (63) as a power series, one factor at a time. Unlike (66), it holds at λ = 0."""
    j, k, n = posterior.scan.j, posterior.scan.k, sp.Symbol("n", integer=True, positive=True)
    poisson, factor = _count_factors(posterior)
    arrays = sorted(entry.base.name for entry in factor.atoms(sp.Indexed))
    arrays.sort(key=lambda name: name != "detected_mass")
    parameters = (("missed_mass", "float"), *((name, "Floats") for name in arrays))
    pmf, size = sp.IndexedBase("pmf"), sp.Symbol("size")
    none, one = sp.symbols("none one")

    def coefficient(order: sp.Expr) -> sp.Expr:
        return nth_derivative(poisson, t, order, sp.S.Zero) / sp.factorial(order)

    ratio = sp.combsimp(sp.powsimp(coefficient(n) / coefficient(n - 1)))
    multiply = (
        Assign(none, substitute(factor, {t: 0})),
        Assign(one, factor.diff(t)),
        Loop(n, (size - 1, 0, -1), (Assign(pmf[n], none * pmf[n] + one * pmf[n - 1]),)),
        Assign(pmf[0], none, "*="),
    )
    body = (
        Zeros("pmf", (size,), "detected_mass"),
        Assign(pmf[0], coefficient(sp.S.Zero)),
        Loop(n, (1, size), (Assign(pmf[n], ratio * pmf[n - 1]),)),
        Loop(j, (length("detected_mass"),), multiply),
        Return((pmf,)),
    )
    slopes = poisson.diff(t), substitute(factor.diff(t), {j: j - 1})
    mean = substitute(slopes[0] + sp.Sum(slopes[1], (j, 1, k)), {t: 1})
    expected = Definition("expected", (), mean)
    return [
        Kernel(
            "count_pmf",
            "The probabilities of 0 to size - 1 targets: the series of (63), which is (66).",
            (*parameters, ("size", "int")),
            "Floats",
            body,
        ),
        Kernel(
            "expected_count",
            "The derivative of (63) at 1, which (59) rounds.",
            parameters,
            "float",
            (
                Assign(k, length("detected_mass")),
                *lower([expected], None),
                Return((expected.entry,)),
            ),
        ),
    ]


def _count_factors(posterior: PoissonPosterior) -> tuple[sp.Expr, sp.Expr]:
    """The two kinds of factor in (63), with the integrals (64) and (65) as inputs."""
    j = posterior.scan.j
    # Both are affine in h, so h = t draws a straight line through their values at 0 and 1.
    exponent = (t - 1) * sp.Symbol("missed_mass") + at(posterior.exponent, 1)
    factor = at(posterior.factor, 0) + t * sp.IndexedBase("detected_mass")[j]
    inputs = {f: sp.IndexedBase(f.func.__name__)[j] for f in factor.atoms(AppliedUndef)}
    factor = factor.xreplace(inputs)
    return sp.exp(exponent), factor / substitute(factor, {t: 1})


def _scalar(name: str, doc: str, formula: sp.Expr) -> Kernel:
    """Each function of the model becomes a parameter that holds its value."""
    inputs = {f: sp.Symbol(f.func.__name__) for f in formula.atoms(AppliedUndef)}
    value = formula.xreplace(inputs)
    names = sorted(symbol.name for symbol in inputs.values())
    names += sorted({symbol.name for symbol in free_symbols(value)} - set(names))
    return Kernel(name, doc, tuple((n, "float") for n in names), "float", (Return((value,)),))
