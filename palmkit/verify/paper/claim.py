"""A printed equation, as a chain of members."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Claim:
    members: tuple[sp.Basic, ...]
    is_approximate: bool = False


def equal(*members: sp.Basic) -> Claim:
    return Claim(tuple(map(sp.sympify, members)))


def approximately(exact: sp.Expr, approximation: sp.Expr) -> Claim:
    return Claim((exact, approximation), is_approximate=True)
