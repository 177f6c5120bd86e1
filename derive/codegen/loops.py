"""Plain loops over plain arithmetic: what lowering makes, and what the printer reads."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Assign:
    target: sp.Expr
    value: sp.Expr
    operator: str = "="


@dataclass(frozen=True)
class Start:
    """Start a running sum or product from a whole number, which suits any kind of number."""

    target: sp.Symbol
    value: int


@dataclass(frozen=True)
class Zeros:
    """An array of the same kind of number as the array `like`; of any number, if that is None."""

    name: str
    shape: tuple[sp.Expr, ...]
    like: str | None


@dataclass(frozen=True)
class Loop:
    index: sp.Symbol
    range: tuple[sp.Expr, ...]  # the arguments of Python's range
    body: tuple["Statement", ...]


@dataclass(frozen=True)
class If:
    condition: sp.Expr
    body: tuple["Statement", ...]


@dataclass(frozen=True)
class Return:
    values: tuple[sp.Expr, ...]


Statement = Assign | Start | Zeros | Loop | If | Return


@dataclass(frozen=True)
class Kernel:
    name: str
    doc: str
    parameters: tuple[tuple[str, str], ...]  # name and type
    returns: str
    body: tuple[Statement, ...]
    decorator: str | None = "compiled"


def length(array: str, axis: int = 0) -> sp.Expr:
    return sp.Function("length")(sp.Symbol(array), axis)


def call(function: str, *arguments: sp.Expr | int) -> sp.Expr:
    return sp.Function(function)(*arguments)
