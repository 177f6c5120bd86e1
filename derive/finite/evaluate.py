"""Evaluate a formula on a finite instance, where an integral is a sum over the cells."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import Scope, free_symbols
from derive.calculus.limits import size
from derive.calculus.nodes import Assignments, Subsets
from derive.calculus.normal_form import is_zero
from derive.finite.instance import Instance
from derive.posterior.normalisation import head_and_arguments

Values = Mapping[sp.Symbol, sp.Expr]


class Evaluator:
    def __init__(
        self,
        instance: Instance,
        functions: Mapping[sp.FunctionClass, Callable[..., sp.Expr]] | None = None,
    ) -> None:
        self.instance, self.functions = instance, functions or {}
        self._known: dict[tuple[object, ...], sp.Expr] = {}

    def __call__(self, expr: sp.Expr, bound: Values | None = None) -> sp.Expr:
        bound = bound or {}
        key = (expr, *(bound.get(symbol) for symbol in free_symbols(expr)))
        if key not in self._known:
            self._known[key] = self._evaluate(expr, bound)
        return self._known[key]

    def _evaluate(self, expr: sp.Expr, bound: Values) -> sp.Expr:
        if isinstance(expr, sp.Symbol):
            return bound[expr] if expr in bound else self.instance.symbols[expr]
        if isinstance(expr, sp.Float):
            return sp.Rational(str(expr))
        if isinstance(expr, sp.Indexed | AppliedUndef):
            return self._unknown(expr, bound)
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Subs):
            return self._binder(Scope.of(expr), bound)
        if isinstance(expr, sp.Derivative):
            return self._derivative(expr, bound)
        if isinstance(expr, Subsets):
            return self._subsets(expr, bound)
        if isinstance(expr, Assignments):
            return self._assignments(expr, bound)
        if isinstance(expr, sp.DiracDelta):
            return sp.Integer(int(self(expr.args[0], bound) == 0))
        return expr.func(*(self(part, bound) for part in expr.args)) if expr.args else expr

    def _unknown(self, use: sp.Expr, bound: Values) -> sp.Expr:
        head, arguments = head_and_arguments(use)
        values = tuple(self(argument, bound) for argument in arguments)
        if isinstance(use, sp.Indexed) and use.base[values] in self.instance.symbols:
            return self.instance.symbols[use.base[values]]
        if use.func in self.functions:
            return self.functions[use.func](*values)
        is_outer = head in self.instance.outer_functions
        return (self.instance.outer if is_outer else self.instance.entry)(head, values)

    def _binder(self, scope: Scope, bound: Values) -> sp.Expr:
        outside = [self(part, bound) for part in scope.outside]
        if scope.kind is sp.Subs:
            return self(scope.body, {**bound, **dict(zip(scope.variables, outside, strict=True))})
        if scope.kind is sp.Integral and outside != [-sp.oo, sp.oo]:
            raise ValueError("on a finite space, each integral must run from -oo to oo")
        is_integral = scope.kind is sp.Integral
        values = self.instance.points if is_integral else self.instance.index_range(*outside)
        terms = (self(scope.body, {**bound, scope.variable: value}) for value in values)
        return sp.Mul(*terms) if scope.kind is sp.Product else sp.Add(*terms)

    def _derivative(self, expr: sp.Derivative, bound: Values) -> sp.Expr:
        loose = {variable: sp.Dummy() for variable, _ in expr.variable_count}
        result = self(expr.expr.xreplace(loose), {**bound, **{d: d for d in loose.values()}})
        for variable, order in expr.variable_count:
            result = result.diff((loose[variable], self(order, bound)))
        return result.xreplace({dummy: self(variable, bound) for variable, dummy in loose.items()})

    def _subsets(self, node: Subsets, bound: Values) -> sp.Expr:
        columns, degree = self._kept(node.columns, node.without, bound), self(node.degree, bound)
        if columns is None or degree < 0:
            return sp.S.Zero
        return sp.Add(
            *(
                sp.Mul(
                    *(
                        self._entry(node.taken if j in taken else node.free, bound, j)
                        for j in columns
                    )
                )
                for taken in combinations(columns, degree)
            )
        )

    def _assignments(self, node: Assignments, bound: Values) -> sp.Expr:
        def total(rows: Sequence[sp.Expr], columns: Sequence[sp.Expr]) -> sp.Expr:
            if not rows:
                return sp.Mul(*(self._entry(node.free, bound, j) for j in columns))
            result = self._entry(node.missed, bound, rows[0]) * total(rows[1:], columns)
            for j in columns:
                others = total(rows[1:], [other for other in columns if other != j])
                result += self._entry(node.detected, bound, rows[0], j) * others
            return result

        rows = self._kept(node.rows, node.rows_without, bound)
        columns = self._kept(node.columns, node.columns_without, bound)
        return sp.S.Zero if rows is None or columns is None else total(rows, columns)

    def _kept(self, count: sp.Expr, without: sp.Tuple, bound: Values) -> list[sp.Expr] | None:
        """None if an index is left out twice."""
        gone = {self(index, bound) for index in without}
        kept = [n for n in self.instance.index_range(1, self(count, bound)) if n not in gone]
        return kept if len(gone) == len(without) else None

    def _entry(self, entry: sp.Lambda, bound: Values, *indices: sp.Expr) -> sp.Expr:
        return self(entry.expr, {**bound, **dict(zip(entry.variables, indices, strict=True))})


def by_differentiation(
    instance: Instance, measurements: Sequence[sp.Expr], points: Sequence[sp.Expr], base: int = 1
) -> sp.Expr:
    """The joint PGFL's derivative at g = 0 and h = base, by SymPy's ordinary `diff` alone."""
    on_g, on_h = ([(sp.Dummy(), cell) for cell in cells] for cells in (measurements, points))
    functions = {
        instance.model.g: lambda y: sp.Add(*(step for step, cell in on_g if cell == y)),
        instance.model.h: lambda s: sp.Add(base, *(step for step, cell in on_h if cell == s)),
    }
    result = Evaluator(instance, functions)(instance.model.pgfl)
    for step, _ in (*on_h, *on_g):
        result = result.diff(step).xreplace({step: sp.S.Zero})
    return result


def are_equal(first: sp.Expr, second: sp.Expr) -> bool | None:
    """For two exact numbers, which may hold an exp or a root. None if that cannot be settled."""
    if not (first.is_finite and second.is_finite):
        return False
    difference = first - second
    if difference.is_Rational:
        return bool(difference == 0)
    if abs(first.evalf(80) - second.evalf(80)) > 1e-60 * abs(first.evalf(20)) + 1e-70:
        return False
    return True if size(difference) < 300 and is_zero(difference) else None
