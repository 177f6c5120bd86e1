"""Any model's derivation, typeset."""

import sympy as sp

from derive.calculus.binding import Scope
from derive.calculus.nodes import Node
from derive.calculus.terms import distribute
from derive.calculus.tidy import tidy
from derive.posterior.derivation import ModelDerivation
from derive.typeset import BriefTypesetter
from palmkit.derivation.document import Equation, Section

NOTATION = (
    r"Brackets $\langle \cdot \rangle$ integrate over a whole space. A factor $(n)_m$ is a falling "
    r"factorial, and $\alpha^{(m)}$ a rising one."
)
_SUBSETS = (
    r"Here $e_m$ is the coefficient of $t^m$ in $\prod_j (a_j + t \, b_j)$, an elementary "
    r"symmetric polynomial. A mark $\setminus j$ leaves out measurement $j$; twice the same gives "
    "zero."
)
_ASSIGNMENTS = (
    "Here $Z$ sums over the ways to give each target $i$ either no measurement, at weight $u_i$, "
    "or a measurement $j$ of its own, at weight $b_{ij}$. A measurement left over weighs $a_j$. "
    r"A mark $\setminus$ leaves out targets (below) or measurements (above); twice the same "
    "gives zero."
)


def model_section(title: str, derivation: ModelDerivation, is_built_in: bool) -> Section:
    evidence, x, x1 = derivation.evidence, derivation.x, derivation.x1
    typesetter = BriefTypesetter(notation=is_built_in)
    show = typesetter.doprint

    def equation(left: str, right: sp.Expr, tag: str = "") -> Equation:
        return Equation.of(left, right, tag, typesetter=typesetter)

    moment = sp.Function("M")
    orders = (x,), (x1, x)
    whole = tidy(evidence.derivative(()))
    scale = sp.S.One if whole == 1 else sp.Symbol("M_0")
    totals = ", ".join(f"${show(unit.total)} = 1$" for unit in derivation.model.units)
    g, h = show(derivation.model.g), show(derivation.model.h)
    parts: list[str | Equation] = [
        equation(f"G[{g}, {h}]", derivation.model.pgfl),
        f"It is normalised{f' if {totals}' if totals else ''}. What follows holds for "
        f"{evidence.holds_for}. Up to one common factor, the derivatives of (31) at $h = 1$ are",
        *([] if whole == 1 else [equation(show(scale), whole)]),
        *(equation(show(moment(*p)), _spread(evidence.derivative(p))) for p in orders),
    ]
    for entries in typesetter.entries[:1]:
        names = ("b_j", "a_j") if len(entries) == 2 else ("u_i", "b_{ij}", "a_j")
        parts.append(_SUBSETS if len(entries) == 2 else _ASSIGNMENTS)
        parts += [equation(name, entry.expr) for name, entry in zip(names, entries, strict=True)]
    first, second, given = moment(x), moment(x1, x), moment(x1)
    parts += [
        "The intensity, the pair correlation and the reduced Palm intensity are their ratios.",
        equation(f"m_{{[1]}}({show(x)})", first / scale, "35"),
        equation(rf"\rho({show(x1)}, {show(x)})", scale * second / (given * first), "39"),
        equation(rf"m_{{[1]}}({show(x)} \mid {show(x1)})", second / given, "36"),
    ]
    return Section(title, parts)


def _spread(expr: sp.Expr) -> sp.Expr:
    """Split sums over long brackets into terms, each of which fits on a line."""

    def terms(part: sp.Expr) -> list[sp.Expr]:
        if isinstance(part, sp.Sum):
            scope = Scope.of(part)
            return [scope.close(term) for term in terms(scope.body)]
        if part.is_Mul and part.has(Node):
            return distribute(
                sp.Mul(*(sp.Add(*terms(f)) for f in part.args)), lambda b: b.has(Node)
            )
        return (
            [term for each in part.args for term in terms(each)]
            if part.is_Add and part.has(Node)
            else [part]
        )

    return tidy(sp.Add(*terms(expr)))
