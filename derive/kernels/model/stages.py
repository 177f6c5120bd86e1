"""Split a formula into stages, so that the costly sums never touch the grid.

    masses -> association terms -> (minors, by the runtime) -> weights -> values

A mass is an integral over the states. The weights depend on the grid only through the masses, so
they serve a Gaussian mixture as well as they do particles.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import Scope, canonical, free_symbols, map_parts, substitute
from derive.calculus.nodes import Assignments, Subsets
from derive.calculus.terms import Limit, separate
from derive.codegen.lower import Axis, Definition
from derive.kernels.model.inputs import CELLS, Inputs

X, GIVEN = sp.Symbol("x_·", integer=True), sp.Symbol("·given", integer=True)


@dataclass(frozen=True)
class Named:
    """A named part of a formula, with an entry for each value of its free indices."""

    name: str
    limits: tuple[Limit, ...]
    value: sp.Expr

    def entry(self, limits: Iterable[Limit] | None = None) -> sp.Expr:
        places = tuple(index - lower for index, lower, _ in limits or self.limits)
        return stage_array(self.name, places)


class _Ours(sp.Expr):
    """An entry of an array that a stage makes, which `Inputs` must not take for an input."""

    is_commutative = True
    is_number = False


def stage_array(name: str, places: tuple[sp.Expr, ...]) -> sp.Expr:
    return _Ours(sp.core.symbol.Str(name), *places)


@dataclass
class Stages:
    inputs: Inputs
    masses: dict[sp.Expr, Named] = field(default_factory=dict)
    given_values: dict[sp.Expr, Named] = field(default_factory=dict)
    terms: list[Named] = field(default_factory=list)
    minors: dict[str, tuple[int, ...]] = field(default_factory=dict)  # how many are left out
    shapes: dict[str, tuple[sp.Expr, ...]] = field(default_factory=dict)  # of the minors

    def split(self, formula: sp.Expr) -> tuple[list[Named], Named, list[sp.Expr]]:
        """The weights, the values that they give on the grid, and the shape of each weight."""
        weights, total, shapes = [], sp.S.Zero, []
        for number, term in enumerate(separate(formula, X), start=1):
            value = self._extract(term.weight, term.limits)
            weights.append(Named(f"weight_{number}", term.limits, value))
            part = weights[-1].entry() * term.shape
            total += sp.Sum(part, *term.limits[::-1]) if term.limits else part
            shapes.append(term.shape)
        return weights, Named("values", ((X, sp.S.One, CELLS),), total), shapes

    def definition(self, named: Named) -> Definition:
        """On arrays, and counting from 0."""
        indices = frozenset(limit[0] for limit in named.limits) - {X}
        value = self._on_arrays(named.value, indices)
        shifts = {index: index + lower for index, lower, _ in named.limits}
        value = substitute(value, {**shifts, GIVEN: sp.Symbol("given", integer=True) + 1})
        axes = (Axis(index, self.size(lower, upper)) for index, lower, upper in named.limits)
        return Definition(named.name, tuple(axes), value)

    def size(self, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        if upper in (CELLS, sp.oo):
            return upper
        return self._on_arrays(upper - lower + 1, frozenset())

    def _on_arrays(self, expr: sp.Expr, indices: frozenset[sp.Symbol]) -> sp.Expr:
        def as_array(name: sp.Basic, *places: sp.Expr) -> sp.Expr:
            return sp.IndexedBase(name.name)[places] if places else sp.Symbol(name.name)

        return self.inputs.on_arrays(expr, frozenset({X, GIVEN}), indices).replace(_Ours, as_array)

    def _extract(self, expr: sp.Expr, limits: tuple[Limit, ...]) -> sp.Expr:
        """Put an array's entry for each mass, each value at the given cell, and each minor."""
        is_unknown = isinstance(expr, AppliedUndef | sp.Indexed) and GIVEN in expr.args
        if isinstance(expr, sp.Integral) or is_unknown or expr == GIVEN:
            return self._named(expr, limits)
        if isinstance(expr, Assignments | Subsets):
            return self._minor(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            scope = Scope.of(expr).avoiding(limit[0] for limit in limits)
            return scope.close(
                self._extract(scope.body, (*limits, (scope.variable, *scope.outside)))
            )
        return map_parts(expr, lambda part: self._extract(part, limits))

    def _named(self, expr: sp.Expr, limits: tuple[Limit, ...]) -> sp.Expr:
        used = [limit for limit in limits if limit[0] in free_symbols(expr)]
        used.sort(key=lambda limit: limit[2] == self.inputs.scan.k)
        if any(sp.Tuple(*limit[1:]).has(*(other[0] for other in limits)) for limit in used):
            raise ValueError("no kernel can be generated for an integral inside this sum")
        neutral = {limit[0]: sp.Symbol(f"·{n}") for n, limit in enumerate(used)}
        key = canonical(substitute(expr, neutral))
        store = self.given_values if GIVEN in free_symbols(expr) else self.masses
        if key not in store:
            is_mass = store is self.masses
            name = self._mass_name(expr) if is_mass else f"value_{len(store) + 1}"
            store[key] = Named(name, tuple(used), expr)
        return store[key].entry(used)

    def _mass_name(self, integral: sp.Expr) -> str:
        """After the density that it integrates, which is the factor that a miss shares too."""
        z = self.inputs.scan.z
        factors = sp.Mul.make_args(Scope.of(integral).body)
        plain = [f for f in factors if isinstance(f, AppliedUndef) and not f.has(z)]
        names = sorted({f.func.__name__ for f in plain} - self.inputs.probabilities)
        return self.inputs.name_for("_".join([*names[:1], *["measured"] * integral.has(z), "mass"]))

    def _minor(self, node: Assignments | Subsets) -> sp.Expr:
        """The runtime gives each sum over assignments as a ratio to the whole one."""
        if not self.terms:
            self._add_terms(node)
        if isinstance(node, Subsets):
            rows, columns, degree = [], list(node.without), [node.degree]
        else:
            rows, columns, degree = list(node.rows_without), list(node.columns_without), []
        if not (rows or columns or degree):
            return sp.S.One
        name = "without" + ("_row" * len(rows) + "_column" * len(columns) or "_none")
        self.minors[name] = (len(columns),) if degree else (len(rows), len(columns))
        sides = [node.rows for _ in rows] + [node.columns for _ in columns]
        self.shapes[name] = tuple(self.size(sp.S.One, side) for side in sides)
        return stage_array(name, (*(index - 1 for index in rows + columns), *degree))

    def _add_terms(self, node: Assignments | Subsets) -> None:
        k = node.columns
        if isinstance(node, Subsets):
            sizes = {"taken": [k], "free": [k]}
        else:
            sizes = {"missed": [node.rows], "detected": [node.rows, k], "free": [k]}
        for name, sides in sizes.items():
            entry = getattr(node, name)
            limits = tuple((v, sp.S.One, n) for v, n in zip(entry.variables, sides, strict=True))
            self.terms.append(Named(name, limits, self._extract(entry.expr, limits)))
