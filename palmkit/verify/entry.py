"""An entry of the ledger, and the evidence that its checks return.

def mean_is_right() -> Evidence:
    require_equal(run_kernel(expected_count, ...), law.mean(), "the mean")
    return Evidence(Status.CHECKED, "Brute force agrees on one instance.")

Entry("mean", "The kernel gives the mean count", Status.CHECKED, (mean_is_right,))
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import sympy as sp

from palmkit.verify.paper.claim import Claim


class Status(StrEnum):
    """In rising order: an entry takes the highest status among its evidence."""

    DEFINITION = "definition"
    CHECKED = "checked"
    PROVED = "proved"
    APPROXIMATION = "approximation"
    MISPRINT = "misprint"
    FAILED = "failed"


class CheckError(Exception):
    """A check found something other than what its entry claims."""


@dataclass(frozen=True)
class Example:
    """A case small enough to work by hand, and the values that the run found in it."""

    setting: str
    values: tuple[tuple[str, str], ...]  # (what, its value)


@dataclass(frozen=True)
class Evidence:
    status: Status
    route: str  # what was done, in a sentence
    derived: sp.Basic | None = None
    example: Example | None = None
    method: str = ""  # the route in a word or two, for tables


Check = Callable[[], Evidence]


@dataclass(frozen=True)
class Entry:
    """`name` is an equation's number, or lower-case words joined by hyphens."""

    name: str
    title: str
    expected: Status
    checks: tuple[Check, ...]
    note: str = ""
    printed: Claim | None = None
    corrected: Claim | None = None

    @property
    def is_equation(self) -> bool:
        return self.name.isdigit()

    @property
    def label(self) -> str:
        return f"({self.name})" if self.is_equation else self.name


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise CheckError(complaint)
