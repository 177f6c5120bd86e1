"""Turn a model's unknown functions into the arrays, numbers and callables that a kernel takes."""

import builtins
import keyword
import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import BINDERS, Scope, map_parts
from derive.calculus.terms import Limit
from derive.codegen.printer import IMPORTS
from derive.finite.instance import outer_functions
from derive.posterior.model import Model
from derive.posterior.normalisation import head_and_arguments
from derive.posterior.structure import Scan

CELLS, K = sp.symbols("cells k", integer=True)
_RESERVED = {
    *dir(builtins),
    *(name for block in IMPORTS for name in block),
    *("cells", "k", "given", "volume", "states", "measurements", "values", "length"),
    *("missed", "detected", "taken", "free", "masses", "given_values", "association_terms"),
}
_RESERVED_PATTERN = r"(weight|value|table|total|product|xi)_\d+|xi|(without|intensity|palm).*"

Symbols = frozenset[sp.Symbol]


@dataclass(frozen=True)
class Input:
    """`source` is its entry at the indices of `axes`, as the model writes it."""

    name: str
    source: sp.Expr
    axes: tuple[Limit, ...] = ()
    is_callable: bool = False


class Inputs:
    """Rewrites formulas on arrays, and collects the inputs that they use."""

    def __init__(self, model: Model, scan: Scan) -> None:
        self.found: dict[sp.Expr, Input] = {}
        self.taken: set[str] = set()
        self.scan, self._outer = scan, outer_functions(model)
        self._ranges = _index_ranges(model.pgfl)
        # A function that the model subtracts from something is a probability, and not a density.
        self.probabilities = {
            use.func.__name__
            for bracket in model.pgfl.atoms(sp.Add)
            for use in bracket.atoms(AppliedUndef)
            if -use in bracket.args
        }
        self._measured = _measurement_places(model)

    def on_arrays(self, expr: sp.Expr, states: Symbols, indices: Symbols) -> sp.Expr:
        """`states` and `indices` are the bound symbols round `expr`. A state counts from 1."""
        if expr in indices:
            return expr
        if expr == self.scan.k:
            return K
        if expr in states:
            axis = self._axis(0, expr, states)
            return _entry(self._add("states", axis[0], (axis,), is_ours=True), [expr - 1])
        if isinstance(expr, sp.Symbol):
            return sp.Symbol(self._add(expr.name, expr, ()).name, integer=expr.is_integer)
        if isinstance(expr, sp.Indexed | AppliedUndef):
            return self._unknown(expr, states, indices)
        if isinstance(expr, BINDERS):
            return self._binder(expr, states, indices)
        return map_parts(expr, lambda part: self.on_arrays(part, states, indices))

    def name_for(self, wanted: str) -> str:
        """A Python name that is like `wanted`, and that nothing else in the module has."""
        letters = unicodedata.normalize("NFKC", wanted)[:40]
        stem = "".join(c if f"a{c}".isidentifier() else "_" for c in letters).strip("_")
        stem = stem if stem.isidentifier() else f"input_{stem}"
        if keyword.iskeyword(stem) or stem in _RESERVED or re.fullmatch(_RESERVED_PATTERN, stem):
            stem += "_"
        name = next(name for n in count(1) if (name := stem + str(n) * (n > 1)) not in self.taken)
        self.taken.add(name)
        return name

    def _binder(self, expr: sp.Expr, states: Symbols, indices: Symbols) -> sp.Expr:
        scope = Scope.of(expr)
        if scope.kind is sp.Integral:
            return self._integral(expr, states, indices)
        # A bound name must not hide an input's.
        scope = scope.renamed(
            sp.Symbol(_bound_name(v, indices), **v.assumptions0) for v in scope.variables
        )
        body = self.on_arrays(scope.body, states, indices | set(scope.variables))
        outside = [self.on_arrays(part, states, indices) for part in scope.outside]
        if scope.kind is not sp.Subs and outside[1] == sp.oo:
            outside[1] = _last_entry(body, scope.variable)
        return replace(scope, outside=tuple(outside)).close(body)

    def _integral(self, expr: sp.Integral, states: Symbols, indices: Symbols) -> sp.Expr:
        scope = Scope.of(expr)
        if scope.outside != (-sp.oo, sp.oo):
            raise ValueError("a kernel needs each integral to run over a whole space, -oo to oo")
        places = _places(scope.body, scope.variable)
        if places & self._measured:
            if scope.body.args != (scope.variable,) or not isinstance(scope.body, AppliedUndef):
                raise ValueError(f"no kernel can be generated for {expr}, over the measurements")
            source = scope.renamed([sp.Symbol("·")])
            name = f"{scope.body.func.__name__}_total"
            return sp.Symbol(self._add(name, source.close(source.body), ()).name)
        scope = scope.renamed([sp.Symbol(f"c_·{len(states)}", integer=True)])
        body = self.on_arrays(scope.body, states | {scope.variable}, indices)
        return sp.Sum(
            sp.IndexedBase("volume")[scope.variable - 1] * body, (scope.variable, 1, CELLS)
        )

    def _unknown(self, use: sp.Expr, states: Symbols, indices: Symbols) -> sp.Expr:
        head, arguments = head_and_arguments(use)
        if isinstance(use, sp.Indexed) and use.base == self.scan.z:
            axis = self._axis(0, use, states)
            found = self._add("measurements", use.base[axis[0]], (axis,), is_ours=True)
            return _entry(found, [arguments[0] - 1])
        if head in self._outer:
            source = use.func(*sp.symbols(f"t1:{len(arguments) + 1}"))
            found = self._add(head, source, (), is_callable=True)
            return sp.Function(found.name)(*(self.on_arrays(a, states, indices) for a in arguments))
        pattern, axes, places = [], [], []
        for n, argument in enumerate(arguments):
            is_measurement = isinstance(argument, sp.Indexed) and argument.base == self.scan.z
            if is_measurement or argument in states or argument.has(*indices):
                axes.append(self._axis(n, argument, states, head))
                pattern.append(self.scan.z[axes[-1][0]] if is_measurement else axes[-1][0])
                places.append((argument.indices[0] if is_measurement else argument) - axes[-1][1])
            else:
                pattern.append(argument)
                head += f"_{argument}"
        source = use.base[tuple(pattern)] if isinstance(use, sp.Indexed) else use.func(*pattern)
        return _entry(self._add(head, source, tuple(axes)), places)

    def _axis(self, position: int, argument: sp.Expr, states: Symbols, head: str = "") -> Limit:
        index = sp.Symbol(f"·{position}", integer=True)
        if argument in states:
            return index, sp.S.One, CELLS
        if isinstance(argument, sp.Indexed):
            return index, sp.S.One, self.scan.k
        if (head, position) not in self._ranges:
            raise ValueError(f"a kernel needs each index of {head} to be a plain index of a sum")
        return index, *self._ranges[head, position]

    def _add(
        self,
        wanted: str,
        source: sp.Expr,
        axes: tuple[Limit, ...],
        is_callable: bool = False,
        is_ours: bool = False,
    ) -> Input:
        key = sp.Tuple(source, *axes)
        if key not in self.found:
            name = wanted if is_ours else self.name_for(wanted)
            self.found[key] = Input(name, source, axes, is_callable)
        return self.found[key]


def _entry(array: Input, places: list[sp.Expr]) -> sp.Expr:
    return sp.IndexedBase(array.name)[tuple(places)] if places else sp.Symbol(array.name)


def _bound_name(variable: sp.Symbol, indices: Symbols) -> str:
    stem = variable.name.split("_")[0]
    return f"xi_{len(indices)}" if stem == "xi" else f"{stem}_·{len(indices)}"


def _last_entry(summand: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """An infinite sum stops where the array of its coefficients does."""
    for factor in sp.Mul.make_args(summand):
        if isinstance(factor, sp.Indexed) and len(factor.indices) == 1 and factor.has(index):
            length = sp.Function("length")(factor.base.label, 0)
            return length - 1 + index - factor.indices[0]
    raise ValueError("a kernel needs each infinite sum to have unknown coefficients, such as p(n)")


def _places(expr: sp.Expr, variable: sp.Symbol) -> set[tuple[str, int]]:
    uses = map(head_and_arguments, expr.atoms(AppliedUndef, sp.Indexed))
    return {(head, n) for head, arguments in uses for n, a in enumerate(arguments) if a == variable}


def _index_ranges(expr: sp.Expr) -> dict[tuple[str, int], tuple[sp.Expr, sp.Expr]]:
    ranges = {}
    for total in sorted(expr.atoms(sp.Sum, sp.Product), key=sp.default_sort_key):
        for index, lower, upper in total.limits:
            ranges.update(dict.fromkeys(_places(total.function, index), (lower, upper)))
    return ranges


def _measurement_places(model: Model) -> set[tuple[str, int]]:
    """The arguments that share a variable of integration with g."""
    integrals = model.pgfl.atoms(sp.Integral)
    groups = (_places(total.function, v) for total in integrals for v in total.variables)
    return {place for group in groups if (model.g.__name__, 0) in group for place in group}
