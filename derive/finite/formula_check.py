"""Check a formula that was derived by hand: prove it, test it, or refute it."""

import random
from dataclasses import dataclass
from typing import Literal, NoReturn

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import Scope, free_symbols, substitute
from derive.calculus.limits import TooLargeError, size
from derive.calculus.normal_form import is_zero
from derive.finite.evaluate import Evaluator, are_equal
from derive.finite.instance import Instance, draw_instance, outer_functions
from derive.posterior.model import Model
from derive.posterior.normalisation import head_and_arguments, with_units
from derive.posterior.structure import Scan

INSTANCES = 30
_MAX_PROOF_SIZE = 1500  # nodes; past it, multiplying out takes too long


@dataclass(frozen=True)
class Counterexample:
    """States and measurements are the cells 1 to `cells`, and an integral is a sum over them."""

    cells: int
    inputs: dict[str, sp.Expr]
    formula: sp.Expr
    derived: sp.Expr


@dataclass(frozen=True)
class FormulaCheck:
    """One of three outcomes. "agrees" is evidence from `instances` exact cases, and no proof."""

    status: Literal["proved", "agrees", "differs"]
    instances: int = 0
    counterexample: Counterexample | None = None

    def __str__(self) -> str:
        if self.status == "proved":
            return "Proved: the difference reduces to zero."
        if (case := self.counterexample) is None:
            return f"Agrees on {self.instances} exact instances. This is not a proof."
        inputs = "".join(f"\n  {name} = {value}" for name, value in case.inputs.items())
        return (
            f"Differs: your formula gives {case.formula}, and the PGFL gives {case.derived}.\n"
            f"On {case.cells} cells, with each integral a sum over them:{inputs}"
        )

    def __bool__(self) -> NoReturn:
        raise TypeError("a FormulaCheck has three outcomes; compare its status")


def check_formula(model: Model, scan: Scan, claimed: sp.Expr, derived: sp.Expr) -> FormulaCheck:
    claimed = _in_the_same_symbols(claimed, sp.Tuple(model.pgfl, derived, scan.z.label, scan.k))
    both = sp.Tuple(claimed, derived)
    explicit, agreed = _explicit_part(model, both), 0
    # Instances come first: they are quick, and a proof is sought only for what survives them.
    for seed in range(INSTANCES if explicit is None else 0):
        instance = instance_for(model, scan, both, seed)
        evaluate = Evaluator(instance)
        truth, value = evaluate(derived), evaluate(claimed)
        equal = are_equal(truth, value) if truth.is_finite else None
        if equal is False:
            case = Counterexample(instance.cells, _inputs(instance, both), value, truth)
            return FormulaCheck("differs", agreed + 1, case)
        agreed += bool(equal)
    if _is_proved(model, claimed - derived):
        return FormulaCheck("proved")
    if not agreed:
        cause = (
            f"{explicit} cannot be put on a finite space"
            if explicit is not None
            else "no instance is defined"
        )
        raise ValueError(
            f"no proof was found, and the formula cannot be tested: {cause}; write the model in "
            "undefined functions, such as f(s) and p(y, s)"
        )
    return FormulaCheck("agrees", agreed)


def instance_for(
    model: Model, scan: Scan, formulas: sp.Tuple, seed: int, k: int | None = None
) -> Instance:
    """Small instances first."""
    cells = 2 if seed < 6 else 3
    k = (1, 2, 2, 3, 0, 4)[seed % 6] if k is None else k
    rng = random.Random(seed)
    listed = [use.indices[0] for use in formulas.atoms(sp.Indexed) if use.base == scan.z]
    count = max([k, *(index for index in listed if index.is_Integer)])
    fixed = {scan.z[j + 1]: rng.randint(1, cells) for j in range(count)}
    return draw_instance(model, seed, cells, formulas, {**fixed, scan.k: k})


def _is_proved(model: Model, difference: sp.Expr) -> bool:
    try:
        return size(difference) <= _MAX_PROOF_SIZE and is_zero(with_units(difference, model.units))
    except TooLargeError:
        return False


def _in_the_same_symbols(claimed: sp.Expr, known: sp.Tuple) -> sp.Expr:
    """Match symbols by name, and refuse a name that the model lacks: it would be a free input."""
    symbols = {symbol.name: symbol for symbol in free_symbols(known)}
    functions = {use.func.__name__ for use in known.atoms(AppliedUndef)}
    strangers = {s.name for s in free_symbols(claimed)} - set(symbols)
    strangers |= {use.func.__name__ for use in claimed.atoms(AppliedUndef)} - functions
    if strangers:
        raise ValueError(
            f"the formula uses {', '.join(sorted(strangers))}, which the model does not; it has "
            f"{', '.join(sorted(functions | set(symbols)))}"
        )
    return substitute(claimed, {s: symbols[s.name] for s in free_symbols(claimed)})


def _explicit_part(model: Model, formulas: sp.Tuple) -> sp.Expr | None:
    """An integral or series whose value on a finite space is not the one that a formula may use."""
    outer = outer_functions(model)
    for total in sorted(sp.Tuple(model.pgfl, *formulas).atoms(sp.Integral, sp.Sum), key=str):
        scope = Scope.of(total)
        uses = [
            u
            for u in total.atoms(AppliedUndef, sp.Indexed)
            if head_and_arguments(u)[0] not in outer
        ]
        hidden = scope.body.xreplace({use: sp.Dummy() for use in uses})
        if scope.kind is sp.Integral:
            is_whole = scope.outside == (-sp.oo, sp.oo)
            if not is_whole or scope.variable in free_symbols(hidden):
                return total
        elif any(bound.is_infinite for bound in scope.outside) and not any(
            factor in uses and factor.has(scope.variable) for factor in sp.Mul.make_args(scope.body)
        ):
            return total
    return None


def _inputs(instance: Instance, formulas: sp.Tuple) -> dict[str, sp.Expr]:
    used = free_symbols(formulas)
    named = {str(s): v for s, v in instance.symbols.items() if free_symbols(s) <= used}
    for (head, arguments), value in instance.drawn.items():
        named[f"{head}({', '.join(map(str, arguments))})"] = value
    return dict(sorted(named.items()))
