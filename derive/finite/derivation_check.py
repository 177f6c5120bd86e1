"""Check a model's formulas against ordinary differentiation, and give its kernels the same case."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sympy as sp

from derive.finite.evaluate import Evaluator, are_equal, by_differentiation
from derive.finite.formula_check import instance_for
from derive.finite.instance import Instance
from derive.kernels.model.inputs import CELLS, Input
from derive.posterior.derivation import ModelDerivation

CASES = 3
_SEEDS = (8, 1, 7, 9, 13, 14, 15, 19)  # more than CASES, since an instance may be impossible


@dataclass(frozen=True)
class Case:
    """The truth at each cell by differentiation, and whether the formulas give exactly that."""

    arguments: dict[str, Any]
    given: int  # counted from 0
    intensity: list[float]
    palm_intensity: list[float]
    formulas_agree: bool


def cases(derivation: ModelDerivation, inputs: Iterable[Input]) -> list[Case]:
    return list(islice(_cases(derivation, list(inputs)), CASES))


def _cases(derivation: ModelDerivation, inputs: list[Input]) -> Iterator[Case]:
    x, x1, scan = derivation.x, derivation.x1, derivation.scan
    formulas = sp.Tuple(derivation.intensity, derivation.palm_intensity)
    for seed, k in zip(_SEEDS, (2, 3, 1, 2, 1, 0, 1, 0), strict=True):
        k = k if derivation.k is None else derivation.k
        instance = instance_for(derivation.model, scan, formulas, seed, k)
        evaluate, given = Evaluator(instance), instance.points[-1]
        measurements = [evaluate(scan.z[j + 1]) for j in range(k)]
        evidence = by_differentiation(instance, measurements, [])
        first = [by_differentiation(instance, measurements, [s]) for s in instance.points]
        if evidence == 0 or first[-1] == 0:
            continue
        second = [by_differentiation(instance, measurements, [given, s]) for s in instance.points]
        truths = [value / evidence for value in first], [value / first[-1] for value in second]
        agree = all(
            are_equal(truth, evaluate(formula, {x: s, x1: given})) is not False
            for formula, values in zip(formulas, truths, strict=True)
            for s, truth in zip(instance.points, values, strict=True)
        )
        arguments = {found.name: _argument(found, instance, evaluate) for found in inputs}
        intensity, palm = ([float(value) for value in values] for values in truths)
        yield Case(arguments, instance.cells - 1, intensity, palm, agree)


def _argument(found: Input, instance: Instance, evaluate: Evaluator) -> Any:
    if found.is_callable:
        variables = found.source.args
        polynomial = evaluate(found.source, {t: t for t in variables})
        return sp.lambdify(variables, polynomial, "mpmath")

    def entries(depth: int, bound: dict[sp.Symbol, sp.Expr]) -> Any:
        if depth == len(found.axes):
            value = evaluate(found.source, bound)
            return int(value) if value.is_Integer and not found.axes else float(value)
        index, lower, upper = found.axes[depth]
        last = instance.cells if upper == CELLS else evaluate(upper)
        return [
            entries(depth + 1, {**bound, index: n})
            for n in instance.index_range(evaluate(lower), last)
        ]

    return entries(0, {})
