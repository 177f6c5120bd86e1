"""Run an entry's checks, and compute its status."""

from dataclasses import dataclass

import mpmath
import sympy as sp

from palmkit.verify.entry import Check, CheckError, Entry, Evidence, Status
from palmkit.verify.kernels.running import recording
from palmkit.verify.numbers import WORKING_DIGITS


@dataclass(frozen=True)
class Outcome:
    entry: Entry
    evidence: tuple[Evidence, ...]
    kernels: frozenset[str]  # the generated functions that the checks ran

    @property
    def status(self) -> Status:
        found = (evidence.status for evidence in self.evidence)
        return max(found, key=list(Status).index, default=Status.DEFINITION)

    @property
    def derived(self) -> sp.Basic | None:
        return next((e.derived for e in self.evidence if e.derived is not None), None)

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(evidence.method for evidence in self.evidence if evidence.method))

    @property
    def failures(self) -> list[str]:
        return [evidence.route for evidence in self.evidence if evidence.status is Status.FAILED]


def run(entry: Entry) -> Outcome:
    with recording() as kernels, mpmath.workdps(WORKING_DIGITS):
        evidence = tuple(map(_attempt, entry.checks))
    outcome = Outcome(entry, evidence, frozenset(kernels))
    if outcome.status in (entry.expected, Status.FAILED):
        return outcome
    surprise = f"the checks give '{outcome.status}', where the ledger expects '{entry.expected}'"
    return Outcome(entry, (*evidence, Evidence(Status.FAILED, surprise)), outcome.kernels)


def _attempt(check: Check) -> Evidence:
    try:
        return check()
    except CheckError as error:
        return Evidence(Status.FAILED, str(error))
    except Exception as error:  # a broken kernel or rule may raise anything
        return Evidence(Status.FAILED, f"a check raised {type(error).__name__}: {error}")
