"""Assemble a model's stages into the kernels of one module."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.calculus.binding import free_symbols, substitute
from derive.calculus.nodes import Subsets
from derive.codegen.loops import Assign, Kernel, Return, Statement, call, length
from derive.codegen.lower import Definition, lower
from derive.codegen.printer import print_module
from derive.kernels.model.inputs import CELLS, Input, Inputs, K
from derive.kernels.model.stages import GIVEN, Named, Stages, X
from derive.posterior.derivation import ModelDerivation
from derive.posterior.normalisation import put_units


@dataclass(frozen=True)
class ModelKernels:
    kernels: dict[str, Kernel]
    inputs: list[Input]
    about: str

    def source(self, only: Sequence[str] | None = None) -> str:
        return print_module(self.about, (self.kernels[name] for name in only or self.kernels))


def model_kernels(derivation: ModelDerivation) -> ModelKernels:
    builder = _Builder(derivation)
    places = {derivation.x: X, derivation.x1: GIVEN}
    formulas = (derivation.intensity, derivation.palm_intensity)
    first, palm = (put_units(substitute(f, places), derivation.model.units) for f in formulas)
    splits = builder.stages.split(first), builder.stages.split(palm)
    builder.add_shared_stages()
    # Floats will do where no term is negative and each is a ratio, which cannot overflow.
    in_floats = derivation.k is None and not first.has(Subsets)
    calls = [
        builder.add_stages("intensity", *splits[0], in_floats),
        builder.add_stages("palm_intensity", *splits[1], in_floats=False),
    ]
    builder.add_entry("intensity", "The posterior intensity at each cell, (35).", calls[0])
    doc = "The reduced Palm intensity at each cell, given a target in the cell `given`, (36)."
    builder.add_entry("palm_intensity", doc, calls[1])
    taken = dict(builder.kernels["intensity"].parameters)
    inputs = [found for found in builder.inputs.found.values() if found.name in taken]
    return ModelKernels(
        builder.kernels, inputs, f"The posterior of one model, for {derivation.evidence.holds_for}."
    )


class _Builder:
    def __init__(self, derivation: ModelDerivation) -> None:
        self.derivation = derivation
        self.inputs = Inputs(derivation.model, derivation.scan)
        self.stages = Stages(self.inputs)
        self.kernels: dict[str, Kernel] = {}
        self.outputs: dict[str, list[str]] = {}
        self.shapes: dict[str, tuple[sp.Expr, ...]] = {"volume": (CELLS,)}

    def add_shared_stages(self) -> None:
        stages = self.stages
        masses, values = list(stages.masses.values()), list(stages.given_values.values())
        listed = "".join(f"\n{_describe(named, named.value)}" for named in masses)
        self._add_stage(
            "masses", f"The integrals over the states that (34) needs.\n{listed}", masses
        )
        self._add_stage("given_values", "What (36) needs of the given cell.", values)
        doc = "The entries of the sum over associations that (31) comes to."
        self._add_stage("association_terms", doc, stages.terms)

    def add_stages(
        self, name: str, weights: list[Named], values: Named, shapes: list[sp.Expr], in_floats: bool
    ) -> list[str]:
        listed = "".join(
            f"\n{_describe(w, s, 'weighs')}" for w, s in zip(weights, shapes, strict=True)
        )
        equation = "(35)" if name == "intensity" else "(36)"
        doc = f"The weight of each shape in {equation}.\n{listed}"
        self._add_stage(f"{name}_weights", doc, weights, in_floats)
        self._add_stage(
            f"{name}_values", f"The weighted sum of the shapes in {equation}.", [values]
        )
        given = ["given_values"] * (name != "intensity")
        return ["masses", *given, "association_terms", f"{name}_weights", f"{name}_values"]

    def add_entry(self, name: str, doc: str, stages: list[str]) -> None:
        """The function that users call. All of them take the same inputs."""
        inputs = sorted(self.inputs.found.values(), key=lambda found: found.name)
        sizes = set().union(
            *(free_symbols(side) for shape in self.shapes.values() for side in shape)
        )
        arrays = [found.name for found in inputs if found.axes]
        solved = self._sizes(sizes, [*arrays, "volume"])
        inputs = [found for found in inputs if found.name not in {s.target.name for s in solved}]
        body: list[Statement] = []
        needed: set[str] = set()
        for kernel in (self.kernels[stage] for stage in stages if stage in self.kernels):
            names = [parameter for parameter, _ in kernel.parameters]
            body += [self._minors(table) for table in names if table in self.stages.minors]
            targets = [sp.Symbol(output) for output in self.outputs[kernel.name]]
            target = targets[0] if len(targets) == 1 else sp.Tuple(*targets)
            body.append(Assign(target, call(kernel.name, *map(sp.Symbol, names))))
            needed |= set(names)
        body = [*(size for size in solved if size.target.name in needed), *body]
        parameters = [(found.name, self._type(found.name)) for found in inputs]
        parameters += [("given", "int")] * (name != "intensity") + [("volume", "Floats")]
        labels = ", ".join(f'{array}="{self._labels(array)}"' for array in [*arrays, "volume"])
        self.kernels[name] = Kernel(
            name,
            f"{doc}\n\nAn integral over the states is a sum over the cells, weighted by `volume`.",
            (("*", ""), *parameters),
            "Floats",
            (*body, Return((sp.Symbol("values"),))),
            f"on_grid({labels})",
        )

    def _add_stage(self, name: str, doc: str, parts: list[Named], in_floats: bool = True) -> None:
        if not parts:
            return
        definitions = [self.stages.definition(part) for part in parts]
        self._note_shapes(definitions)
        values = sp.Tuple(
            *(d.value for d in definitions), *(a.stop for d in definitions for a in d.axes)
        )
        symbols = free_symbols(values) - {axis.index for d in definitions for axis in d.axes}
        called = {use.func.__name__ for use in values.atoms(AppliedUndef)} - {"length"}
        arrays = sorted({s.name for s in symbols} & set(self.shapes), key=self._rank)
        sizes = self._sizes(set(symbols), arrays)
        scalars = {s.name for s in symbols} - set(arrays) - {size.target.name for size in sizes}
        names = sorted([*arrays, *scalars, *called], key=self._rank)
        is_plain = not called and not values.has(sp.ff, sp.rf, sp.binomial, sp.factorial, sp.gamma)
        is_compiled = in_floats and is_plain
        like = (arrays[0] if arrays else "np.empty(0)") if is_compiled else None
        statements = lower(definitions, like, {*names, *self.inputs.taken})
        kinds = ["Floats" if definition.axes else "float" for definition in definitions]
        self.outputs[name] = [definition.name for definition in definitions]
        self.kernels[name] = Kernel(
            name,
            doc,
            tuple((parameter, self._type(parameter)) for parameter in names),
            kinds[0] if len(kinds) == 1 else f"tuple[{', '.join(kinds)}]",
            (*sizes, *statements, Return(tuple(map(sp.Symbol, self.outputs[name])))),
            "compiled" if is_compiled else "wide",
        )

    def _note_shapes(self, definitions: list[Definition]) -> None:
        self.shapes |= self.stages.shapes
        self.shapes |= {d.name: tuple(axis.stop for axis in d.axes) for d in definitions if d.axes}
        for found in list(self.inputs.found.values()):
            if found.axes:
                self.shapes[found.name] = tuple(self.stages.size(*axis[1:]) for axis in found.axes)

    def _sizes(self, wanted: set[sp.Symbol], arrays: list[str]) -> list[Assign]:
        """Read each size that an array's shape shows."""
        sizes: dict[sp.Symbol, Assign] = {}
        for array in arrays:
            for axis, side in enumerate(self.shapes[array]):
                offset, symbol = side.as_coeff_Add()
                if symbol in wanted:
                    sizes.setdefault(symbol, Assign(symbol, length(array, axis) - offset))
        return list(sizes.values())

    def _minors(self, table: str) -> Assign:
        runtime = "assignment_minors" if len(self.stages.terms) == 3 else "subset_minors"
        terms = (sp.Symbol(term.name) for term in self.stages.terms)
        return Assign(sp.Symbol(table), call(runtime, *terms, *self.stages.minors[table]))

    def _rank(self, name: str) -> tuple[bool, bool, str]:
        return name in self.stages.minors, name not in self.shapes, name

    def _type(self, name: str) -> str:
        if name in self.shapes:
            return "Floats"
        found = next((f for f in self.inputs.found.values() if f.name == name), None)
        if found and found.is_callable:
            return "Callable[..., Any]"
        is_count = (
            found.source in self.derivation.counts if found else name in ("given", "k", "cells")
        )
        return "int" if is_count else "float"

    def _labels(self, array: str) -> str:
        stated = {K: self.derivation.k} if self.derivation.k is not None else {}
        sides = (side.xreplace(stated) for side in self.shapes[array])
        return ", ".join(f"{array} size" if side == sp.oo else str(side) for side in sides)


def _describe(named: Named, formula: sp.Expr, verb: str = "is") -> str:
    """A line of a docstring."""
    if isinstance(formula, sp.Integral):
        formula, verb = formula.function, "integrates"
    indices = ", ".join(str(limit[0]) for limit in named.limits)
    text = f"- {named.name}{f'[{indices}]' if indices else ''} {verb} {formula}"
    readable = text.replace(X.name, "x").replace(GIVEN.name, "given")
    return "".join(character for character in readable if character.isprintable())
