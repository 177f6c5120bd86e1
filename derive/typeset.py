"""LaTeX for derived formulas, in the paper's notation. Users' names stay names."""

import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set, translate

from derive.calculus.binding import Scope, canonical, substitute
from derive.calculus.limits import size
from derive.calculus.nodes import DOT, Node
from derive.calculus.terms import is_guard
from derive.calculus.tidy import reading_order

# How the built-in models' names are written, with a place for each argument.
NOTATION = {
    ("clutter_density", 1): r"\lambda({0})",
    ("detection_probability", 1): "P^D({0})",
    ("likelihood", 2): r"p({0} \mid {1})",
    ("prior", 1): r"f^\Xi({0})",
    ("density", 1): "f({0})",
    ("density", 2): "f_{{{0}}}({1})",
    ("count_pmf", 1): "p_N({0})",
    ("existence", 0): "r",
    ("existence", 1): "r_{{{0}}}",
    ("undetected", 1): "v({0})",
    ("missed", 1): "u({0})",
    ("detected", 2): "b_{{{1}}}({0})",
}
_LINE = 64  # nodes


def latex(expr: sp.Basic, notation: bool = True) -> str:
    """`notation` writes the built-in models' functions as the paper does.

    >>> latex(sp.Function("likelihood")(*sp.symbols("z_1 x")))
    'p(z_{1} \\\\mid x)'
    """
    return Typesetter(notation).doprint(expr)


class Typesetter(LatexPrinter):
    def __init__(self, notation: bool = True) -> None:
        super().__init__()
        self.notation = NOTATION if notation else {}

    def lines(self, expr: sp.Expr) -> list[str]:
        """A long sum, broken between its terms."""
        groups: list[list[sp.Expr]] = [[]]
        for term in reading_order(expr):
            if groups[-1] and sum(map(size, groups[-1])) + size(term) > _LINE:
                groups.append([])
            groups[-1].append(term)
        lines = [self.doprint(sp.Add(*group)) for group in groups]
        return [lines[0], *(line if line.startswith("-") else f"+ {line}" for line in lines[1:])]

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return reading_order(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return r"\cdot" if expr == DOT else self.notation.get((expr.name, 0)) or _name(expr.name)

    _print_Dummy = _print_Symbol

    def _print_UndefinedFunction(self, expr: sp.FunctionClass) -> str:
        return _name(expr.__name__)

    def _print_AppliedUndef(self, expr: AppliedUndef, exp: str | None = None) -> str:
        name, arguments = expr.func.__name__, [self._print(part) for part in expr.args]
        if pattern := self.notation.get((name, len(arguments))):
            text = pattern.format(*arguments)
        elif size(expr) < 8:
            text = f"{_name(name)}({', '.join(arguments)})"
        else:
            text = rf"{_name(name)}\left({', '.join(arguments)}\right)"
        return f"{{{text}}}^{{{exp}}}" if exp else text

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if isinstance(expr, AppliedUndef):
            return self._print_AppliedUndef(expr, exp)
        # GitHub refuses \operatorname.
        return str(super()._print_Function(expr, exp)).replace(r"\operatorname", r"\mathrm")

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        base, indices = self._print(expr.base.label), ",".join(map(self._print, expr.indices))
        return f"{base}_{{{indices}}}" if len(base) == 1 else f"{{{base}}}_{{{indices}}}"

    def _needs_brackets(self, expr: sp.Expr) -> bool:
        return not isinstance(expr, Node) and bool(super()._needs_brackets(expr))

    def _needs_mul_brackets(self, expr: sp.Expr, first: bool = False, last: bool = False) -> bool:
        """SymPy brackets any factor that holds an integral or a sum, however deep."""
        is_closed = expr.is_Pow or expr.is_Function or isinstance(expr, Node | sp.Subs)
        return not is_closed and bool(super()._needs_mul_brackets(expr, first, last))

    def _print_ExpBase(self, expr: sp.exp, exp: str | None = None) -> str:
        text = rf"\exp\left[{self._print(expr.exp)}\right]"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    def _print_Integral(self, expr: sp.Integral) -> str:
        if any(limit[1:] != (-sp.oo, sp.oo) for limit in expr.limits):
            return str(super()._print_Integral(expr))
        body = self.parenthesize(expr.function, 50, strict=True)
        steps = "".join(rf" \, d{self._print(variable)}" for variable in expr.variables)
        return r"\int " * len(expr.variables) + body + steps

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._big_operator(r"\sum", expr)

    def _print_Product(self, expr: sp.Product) -> str:
        return self._big_operator(r"\prod", expr)

    def _print_Subs(self, expr: sp.Subs) -> str:
        inner = expr.expr
        if isinstance(inner, sp.Derivative) and len(inner.variable_count) == 1:
            ((variable, order),) = inner.variable_count
            if isinstance(inner.expr, AppliedUndef) and inner.expr.args == (variable,):
                name, point = _name(inner.expr.func.__name__), self._print(expr.point[0])
                return rf"{{{name}}}^{{({self._print(order)})}}\left({point}\right)"
        return str(super()._print_Subs(expr))

    def _print_KroneckerDelta(self, expr: sp.KroneckerDelta, exp: str | None = None) -> str:
        return rf"\delta_{{{','.join(map(self._print, expr.args))}}}"

    def _big_operator(self, operator: str, expr: sp.Expr) -> str:
        """A factor 1 − δ is written as a condition under the sign."""
        scope = Scope.of(expr)
        factors = sp.Mul.make_args(scope.body)
        guards = [f for f in factors if is_guard(f) and scope.variable in (1 - f).args]
        others = sorted(self._print(a) for f in guards for a in (1 - f).args if a != scope.variable)
        index, (lower, upper) = self._print(scope.variable), map(self._print, scope.outside)
        under = (
            rf"_{{{index} \ne {','.join(others)}}}"
            if guards
            else f"_{{{index}={lower}}}^{{{upper}}}"
        )
        body = sp.Mul(*(factor for factor in factors if factor not in guards))
        text = self._print(body)
        is_loose = body.is_Add or body.could_extract_minus_sign()
        return f"{operator}{under} " + (rf"\left({text}\right)" if is_loose else text)


class BriefTypesetter(Typesetter):
    """Writes an integral as ⟨·⟩, and notes the entries of association sums in a legend."""

    def __init__(self, notation: bool = True) -> None:
        super().__init__(notation)
        self.entries: list[tuple[sp.Lambda, ...]] = []

    def print_entries(self, entries: tuple[sp.Lambda, ...]) -> str:
        known = [
            n
            for n, other in enumerate(self.entries)
            if canonical(sp.Tuple(*entries)) == canonical(sp.Tuple(*other))
        ]
        self.entries += [] if known else [entries]
        number = known[0] if known else len(self.entries) - 1
        return f"[{number}]" if number else ""

    def _needs_mul_brackets(self, expr: sp.Expr, first: bool = False, last: bool = False) -> bool:
        return not _is_brief(expr) and super()._needs_mul_brackets(expr, first, last)

    def parenthesize_super(self, text: str) -> str:
        return text if text.startswith(r"\langle") else str(super().parenthesize_super(text))

    def _print_Integral(self, expr: sp.Integral) -> str:
        if not _is_brief(expr):
            return super()._print_Integral(expr)
        scope = Scope.of(expr)
        body = self._print(substitute(scope.body, {scope.variable: DOT})).replace(r"(\cdot)", "")
        return rf"\langle {body} \rangle"


def _is_brief(expr: sp.Expr) -> bool:
    if not isinstance(expr, sp.Integral):
        return False
    scope = Scope.of(expr)
    return scope.outside == (-sp.oo, sp.oo) and not scope.body.has(sp.Integral)


def _name(name: str) -> str:
    """A letter or a Greek letter with a short subscript is set as maths, and all else as text."""
    match = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if match and (len(match[1]) == 1 or match[1].lower() in greek_letters_set):
        letter, subscript = translate(match[1]), match[2] or match[3]
        return f"{letter}_{{{subscript}}}" if subscript else str(letter)
    plain = re.sub(r"[^A-Za-z0-9_]", lambda odd: _odd_character(odd[0]), name).replace("_", r"\_")
    return rf"\mathrm{{{plain}}}"


def _odd_character(character: str) -> str:
    """A Greek letter by its command. Any other might be markup, or past what LaTeX can read."""
    words = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
    if words[:1] != ["greek"] or words[-1] not in greek_letters_set:
        return "?"
    return f"{{{translate(words[-1].title() if 'capital' in words else words[-1])}}}"
