"""How large a formula may grow. Derivatives can grow factorially, so each step is checked."""

from functools import lru_cache

import sympy as sp

MAX_NODES = 500_000
MAX_TERMS = 20_000  # when brackets are multiplied out
MAX_ORDER = 40  # measurements in a list, points in a moment, or targets in one term of a count


class TooLargeError(ValueError):
    """A derivation past the stated size."""


@lru_cache(maxsize=1 << 16)
def size(expr: sp.Basic) -> int:
    return 1 + sum(map(size, expr.args))


def require_terms(terms: int) -> None:
    if terms > MAX_TERMS:
        raise TooLargeError(
            f"the derivation is too large: a formula multiplies out to over {MAX_TERMS:,} terms"
        )


def require_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise TooLargeError(
            f"the derivation is too large: a formula would pass the limit of {MAX_NODES:,} nodes;"
            " use fewer measurements or points"
        )
