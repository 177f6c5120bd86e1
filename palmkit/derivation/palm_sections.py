"""The Palm corrector's derivation, step by step. Every right-hand side is computed."""

import sympy as sp

from derive.calculus.binding import substitute
from derive.calculus.nodes import Subsets
from derive.calculus.series import nth_derivative
from derive.calculus.tidy import tidy
from derive.palm import paper_form
from derive.palm.assignment_form import AssignmentForm
from derive.palm.paper_form import PoissonPosterior, at
from derive.palm.recursion import Recursion
from derive.typeset import latex
from palmkit.derivation.document import Equation, Section

x, t = sp.symbols("x t")
POINTS = sp.symbols("x_1:5")
GIVEN, N = sp.IndexedBase("x"), sp.Symbol("N", integer=True)


class ProofError(Exception):
    """Two forms that the derivation takes to be equal were not shown equal."""


def palm_sections(posterior: PoissonPosterior) -> list[Section]:
    form = AssignmentForm(posterior)
    return [
        _posterior(posterior),
        _c_terms(posterior),
        _moments(),
        _palm_intensities(),
        _assignment_form(form),
        _first_order(form),
        _recursion(Recursion(form)),
        _count(posterior),
    ]


def _posterior(posterior: PoissonPosterior) -> Section:
    return Section(
        "The posterior",
        [
            "The only input is the joint PGFL of targets and measurements.",
            Equation.of("G[g, h]", posterior.joint, "40"),
            "Its exponent is affine in $g$, so the derivative at each measurement brings down one "
            "factor that is free of $g$. For any number $k$ of measurements, (34) then gives",
            Equation.of("G[h]", posterior.pgfl, "41"),
        ],
    )


def _c_terms(posterior: PoissonPosterior) -> Section:
    terms = (
        Equation.of(f"C_{{{_names(n)}}}[h]", posterior.c_term(*POINTS[:n]), tag)
        for n, tag in enumerate(("50", "53", "77", ""), start=1)
    )
    return Section("The C terms", [r"They are the derivatives of $\log G[h]$.", *terms])


def _moments() -> Section:
    moments = (
        Equation.of(f"m_{{[{n}]}}({_names(n)})", paper_form.moment_in_c(*POINTS[:n]), tag)
        for n, tag in enumerate(("51", "54", "79", ""), start=1)
    )
    rho = paper_form.pair_correlation_in_c(*POINTS[:2])
    return Section(
        "Factorial moments",
        [
            "They are the derivatives of $G[h]$ at $h = 1$, by (11).",
            *moments,
            "The pair correlation follows by (39).",
            Equation.of(r"\rho(x_1, x_2)", rho, "55"),
        ],
    )


def _palm_intensities() -> Section:
    def equations(left: str, base: int, tags: tuple[str, ...], relation: str) -> list[Equation]:
        found = []
        for n, tag in enumerate(tags, start=1):
            formula = paper_form.palm_intensity_in_c(x, *POINTS[:n], base=base)
            name = rf"{left}(x \mid {_names(n)})"
            if n < 3:
                found.append(Equation.of(name, formula, tag, relation))
                continue
            intensity = paper_form.moment_in_c(x, base=base)
            above, below = sp.fraction(formula - intensity)
            short = intensity + sp.Symbol("A") / sp.Symbol("B")
            found += [
                Equation.of(name, short, tag, relation),
                Equation.of("A", above),
                Equation.of("B", below),
            ]
        return found

    return Section(
        "The exact reduced Palm intensity",
        [
            "It is a ratio of moments, by (36). The paper stops at two given targets.",
            *equations("f", 1, ("70", "80", ""), "="),
            "The same ratio at $h = 0$ is the exact form of the track pdf (86) and (88).",
            *equations("p", 0, ("", "", ""), r"\propto"),
        ],
    )


def _assignment_form(form: AssignmentForm) -> Section:
    posterior, j = form.posterior, form.posterior.scan.j
    for n in range(1, 5):
        for base in (1, 0):
            if not form.equals_paper_form(*POINTS[:n], base=base):
                raise ProofError(f"the assignment form of order {n} differs at h = {base}")
    moments = (Equation.of(f"m_{{[{n}]}}", form.moment(*POINTS[:n])) for n in range(1, 5))
    weights = (
        Equation.of(rf"\alpha_j \, m_{{[{n}]}}", form.unused(j, *POINTS[:n]), tag)
        for n, tag in enumerate(("73", "", ""), start=1)
    )
    return Section(
        "The assignment form, which the kernels use",
        [
            "The forms above subtract nearly equal numbers when targets share a measurement, and "
            "near $P^D = 1$ they lose every digit. But a derivative of (41) either falls on the "
            "exponential, which leaves $u$, or uses up one factor, which leaves $b_j$.",
            Equation.of("u(x)", posterior.missed(x), "47"),
            Equation.of("b_j(x)", posterior.detected(x, j), "48"),
            "So a moment is a sum of positive terms, one for each way to give every point either "
            "a miss or a measurement of its own.",
            *moments,
            r"The Palm intensity is $u(x) + \sum_j \alpha_j b_j(x)$, where the weight $\alpha_j$ "
            "is the probability that measurement $j$ is left free. Given one, two and three "
            "targets,",
            *weights,
            "At $h = 0$ all of this holds with",
            Equation.of("b_j(x)", posterior.detected(x, j, 0)),
            "For orders 1 to 4 and symbolic $k$, at $h = 1$ and at $h = 0$, this run reduced the "
            "difference from the paper's form to zero.",
        ],
    )


def _first_order(form: AssignmentForm) -> Section:
    intensity, pdf = (paper_form.first_order_in_c(x, GIVEN, N, base) for base in (1, 0))
    weight = form.first_order_weight(form.posterior.scan.j, GIVEN, N)
    return Section(
        "The first-order corrector",
        [
            "The approximation (81) puts $G$ times a product of first C terms for the derivative "
            "of $G$ at $N$ given targets. The derivative of its logarithm at $x$ is",
            Equation.of("f(x)", intensity, "82", r"\approx"),
            Equation.of("f(x)", form.reduced.written_out(intensity), "83", r"\approx"),
            "The coefficient of $b_j(x)$ is the weight in (84). It can be negative.",
            Equation.of(r"\alpha_j", tidy(weight), "85", r"\approx"),
            "At $h = 0$, up to a constant, and with the other targets as the given ones,",
            Equation.of("p(x)", pdf, "86", r"\approx"),
        ],
    )


def _recursion(recursion: Recursion) -> Section:
    for n in range(1, 5):
        if not recursion.equals_closed_form(*POINTS[:n]):
            raise ProofError(f"the recursion differs from the moment of order {n}")
    steps = (
        Equation.of(f"F'_{{{_names(n)}}}[1]", recursion.step(*POINTS[:n])) for n in range(1, 4)
    )
    return Section(
        "Any number of targets",
        [
            "Let $F$ be the product of the factors of (41) so far, and $F'$ be $F$ times the "
            "factor of measurement $j$. That has no second derivative, so the product rule gives",
            *steps,
            "and so on. One such step for each measurement builds the moment of every subset of "
            "the points, and the transposed steps, run backwards, give every weight. This run "
            "showed, by induction on $k$, that the steps build the moments of orders 1 to 4 above.",
        ],
    )


def _count(posterior: PoissonPosterior) -> Section:
    scan, (n, m) = posterior.scan, sp.symbols("n m", integer=True)
    poisson = sp.exp(tidy(at(posterior.exponent, t)))
    factor = tidy(at(posterior.bernoulli, t))
    none, one = substitute(factor, {t: 0}), factor.diff(t)
    subsets = Subsets(
        m, sp.Lambda(scan.j, sp.Symbol("r_j")), sp.Lambda(scan.j, sp.Symbol("q_j")), scan.k, ()
    )
    missed = nth_derivative(poisson, t, n - m, sp.S.Zero) / sp.factorial(n - m)
    return Section(
        "The number of targets",
        [
            "A constant $h = t$ gives its generating function, by (57).",
            Equation.of("F(t)", posterior.count_pgf(t), "63"),
            "The integrals are (64) and (65). Each factor is $q_j + r_j t$, where",
            Equation.of("q_j", none),
            Equation.of("r_j", one),
            "Let $e_m$ be the coefficient of $t^m$ in the product of the factors. Then",
            Equation.of("p_N(n)", sp.Sum(missed * subsets, (m, 0, n)), "66"),
            r"Unlike the printed form, this does not divide by $\lambda(z_j)$, so it holds with no "
            "clutter. The MAP count (67) is the $n$ where it is largest.",
        ],
    )


def _names(count: int) -> str:
    return ", ".join(map(latex, POINTS[:count]))
