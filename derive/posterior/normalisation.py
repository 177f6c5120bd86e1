"""Check that G[1, 1] = 1, and find what that takes for granted.

Plain SymPy cannot say that a function is a density. So a function may be taken to integrate or
sum to 1, or to be 1 at 1, and the fewest such assumptions that make G[1, 1] = 1 are kept.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import BINDERS, free_symbols, map_parts
from derive.calculus.limits import size
from derive.calculus.normal_form import is_zero, normal_form


@dataclass(frozen=True)
class Unit:
    """`head` totals 1 over the arguments at `positions`; with none, it is 1 at 1."""

    head: str
    positions: tuple[int, ...]
    total: sp.Expr = field(compare=False)


def assumptions(at_one: sp.Expr) -> tuple[Unit, ...]:
    """What must be 1 for `at_one` to be 1. A ValueError if nothing will do."""
    at_one = at_one.xreplace({f: sp.Rational(str(f)) for f in at_one.atoms(sp.Float)})
    found: list[Unit] = []
    residue = _reduce(at_one, None, found)
    if not _is_one(residue):
        shown = sp.sstr(_readable(residue)) if size(residue) < 200 else "a long expression"
        raise ValueError(
            f"the joint PGFL is not normalised: G[1, 1] must be 1, but is {shown}, even if each "
            "density integrates to 1"
        )
    for unit in list(found):
        fewer = [other for other in found if other != unit]
        if _is_one(_reduce(at_one, fewer, [])):
            found = fewer
    found.sort(key=lambda unit: (unit.head, unit.positions))
    return tuple(_in_own_letters(unit, at_one) for unit in found)


def with_units(expr: sp.Expr, units: tuple[Unit, ...]) -> sp.Expr:
    """Put 1 for each total that is assumed to be 1, once linearity has laid it bare."""
    return _reduce(expr, list(units), [])


def put_units(expr: sp.Expr, units: tuple[Unit, ...]) -> sp.Expr:
    """As `with_units`, but with no bracket multiplied out."""
    return sp.S.One if _as_unit(expr) in units else map_parts(expr, lambda e: put_units(e, units))


def head_and_arguments(expr: sp.Expr) -> tuple[str, tuple[sp.Expr, ...]]:
    """f(a, b) and f[a, b] alike."""
    if isinstance(expr, sp.Indexed):
        return str(expr.base.name), tuple(expr.indices)
    return expr.func.__name__, expr.args


def _reduce(expr: sp.Expr, allowed: list[Unit] | None, used: list[Unit]) -> sp.Expr:
    def replace(part: sp.Expr) -> sp.Expr:
        unit = _as_unit(part)
        if unit and (allowed is None or unit in allowed):
            used.extend([unit] if unit not in used else [])
            return sp.S.One
        part = map_parts(part, replace)
        return _evaluated(part) if isinstance(part, sp.Integral | sp.Sum) else part

    # Part by part, so that a product of many tracks is never multiplied out.
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return map_parts(expr, lambda part: _reduce(part, allowed, used))
    expr = normal_form(expr)
    while (reduced := normal_form(replace(expr))) != expr:
        expr = reduced
    return expr


def _as_unit(part: sp.Expr) -> Unit | None:
    if isinstance(part, AppliedUndef) and set(part.args) == {1}:
        return Unit(part.func.__name__, (), part)
    if not isinstance(part, sp.Integral | sp.Sum):
        return None
    if not isinstance(part.function, AppliedUndef | sp.Indexed):
        return None
    head, arguments = head_and_arguments(part.function)
    places = [n for n, argument in enumerate(arguments) if argument.has(*part.variables)]
    is_plain = all(
        not (arguments[n] - v).has(v) for n in places for v in part.variables if arguments[n].has(v)
    )
    if len(places) != len(part.variables) or not is_plain:
        return None
    return Unit(head, tuple(places), _readable(part))


@lru_cache(maxsize=256)
def _evaluated(total: sp.Expr) -> sp.Expr:
    """The value of an integral or sum of explicit functions, such as a Gaussian."""
    unknowns = total.function.atoms(AppliedUndef, sp.Indexed)
    if any(unknown.has(*total.variables) for unknown in unknowns) or total.function.has(*BINDERS):
        return total
    # Parameters are taken to be positive, as SymPy would otherwise answer in cases.
    stand_ins = {
        part: sp.Dummy(positive=True, integer=part.is_integer)
        for part in (*unknowns, *free_symbols(total))
    }
    value = sp.simplify(total.xreplace(stand_ins).doit())
    if isinstance(value, sp.Piecewise):
        value = value.args[0].expr
    return total if value.has(*BINDERS) else value.xreplace({b: a for a, b in stand_ins.items()})


def _in_own_letters(unit: Unit, joint: sp.Expr) -> Unit:
    """Spell the total with the variables that the model gives the function."""
    for use in sorted(joint.atoms(AppliedUndef, sp.Indexed), key=sp.default_sort_key):
        head, arguments = head_and_arguments(use)
        if unit.positions and head == unit.head and all(a.is_Symbol for a in arguments):
            spelt = head_and_arguments(unit.total.function)[1]
            letters = {old: new for old, new in zip(spelt, arguments, strict=True) if old.is_Symbol}
            return Unit(unit.head, unit.positions, unit.total.xreplace(letters))
    return unit


def _is_one(expr: sp.Expr) -> bool:
    # One sample settles most cases, and far sooner than the algebra would.
    unknowns = sp.ordered(expr.atoms(sp.Symbol, sp.Indexed, AppliedUndef, *BINDERS))
    sample = expr.xreplace({part: sp.Float(1, 30) / (n + 3) for n, part in enumerate(unknowns)})
    if sample.is_number and sample.is_finite and abs(sample.evalf(30) - 1) > 1e-15:
        return False
    if is_zero(expr - 1):
        return True
    return not expr.has(*BINDERS) and sp.simplify(sp.posify(expr)[0]) == 1


def _readable(expr: sp.Expr) -> sp.Expr:
    """Give letters to the variables of a normal form."""
    nameless = sorted((s for s in expr.atoms(sp.Symbol) if s.name.startswith("·")), key=str)
    taken = {symbol.name for symbol in expr.atoms(sp.Symbol)}
    letters = (name for name in (*"uvwabcde", *(f"u{n}" for n in range(99))) if name not in taken)
    return expr.xreplace({symbol: sp.Symbol(next(letters)) for symbol in nameless})
