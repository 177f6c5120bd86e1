"""Compare and show exact and high-precision numbers."""

from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from palmkit.verify.entry import CheckError

DIGITS = 50
WORKING_DIGITS = DIGITS + 15


def rational(value: Any) -> Fraction:
    """The exact value of an integer, a float, or a finite mpmath or SymPy number."""
    if isinstance(value, mpmath.mpf):
        if not mpmath.isfinite(value):
            raise ValueError(f"{value} is not a finite number")
        return Fraction(*mpmath.libmp.to_rational(value._mpf_))
    return Fraction(value)


def real(value: Any) -> Any:
    """As mpmath numbers, in the same nesting of lists."""
    return [real(part) for part in value] if _is_sequence(value) else mpmath.mpmathify(value)


def agree(first: Any, second: Any, digits: int | None = None) -> bool:
    """Whether two numbers or nested sequences are equal: exactly, or to `digits`.

    Digits are significant ones, except against an exact zero, where they are decimal places.
    """
    if _is_sequence(first) or _is_sequence(second):
        alike = _is_sequence(first) and _is_sequence(second) and len(first) == len(second)
        return alike and all(agree(a, b, digits) for a, b in zip(first, second, strict=True))
    a, b = rational(first), rational(second)
    scale = max(abs(a), abs(b)) if a and b else 1
    return a == b or (digits is not None and abs(a - b) * 10**digits <= scale)


def require_equal(found: Any, expected: Any, what: str, digits: int | None = None) -> None:
    if not agree(found, expected, digits):
        raise CheckError(f"{what}: found {show(found)}, expected {show(expected)}")


def show(value: Any) -> str:
    """A small fraction where one matches to all but the last digits, and else six digits.

    >>> show([Fraction(1, 3) + Fraction(1, 10**60), mpmath.pi()])
    '(1/3, 3.14159)'
    """
    if _is_sequence(value):
        return f"({', '.join(map(show, value))})"
    small = rational(value).limit_denominator(10_000)
    return str(small) if agree(small, value, DIGITS - 5) else mpmath.nstr(real(value), 6)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)
