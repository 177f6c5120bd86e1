"""The result of a run: each entry's outcome, and which entries check each kernel."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from palmkit.verify.entry import Status
from palmkit.verify.runner import Outcome


@dataclass(frozen=True)
class KernelCover:
    name: str
    outcomes: list[Outcome]

    @property
    def entries(self) -> list[str]:
        return [outcome.entry.name for outcome in self.outcomes]

    @property
    def status(self) -> Status:
        is_sound = self.outcomes and not any(outcome.failures for outcome in self.outcomes)
        return Status.CHECKED if is_sound else Status.FAILED


@dataclass(frozen=True)
class Verification:
    outcomes: Sequence[Outcome]
    kernel_names: Sequence[str] = ()  # those that must have been run

    @property
    def equations(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.entry.is_equation]

    @property
    def named(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.entry.is_equation]

    @property
    def kernels(self) -> list[KernelCover]:
        return [
            KernelCover(name, [outcome for outcome in self.outcomes if name in outcome.kernels])
            for name in self.kernel_names
        ]

    @property
    def failures(self) -> list[str]:
        failed = (f"{o.entry.label}: {failure}" for o in self.outcomes for failure in o.failures)
        unchecked = (f"{k.name}: no check ran this kernel" for k in self.kernels if not k.outcomes)
        return [*failed, *unchecked]


def tally(outcomes: Sequence[Outcome | KernelCover]) -> str:
    """Such as "3 proved, 1 misprint, 0 failed"."""
    counts = Counter(outcome.status for outcome in outcomes)
    order = "proved", "checked", "approximation", "misprint", "definition"
    found = (f"{counts[Status(status)]} {status}" for status in order if counts[Status(status)])
    return ", ".join([*found, f"{counts[Status.FAILED]} failed"])
