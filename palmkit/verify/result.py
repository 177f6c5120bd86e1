"""What `verify_paper` returns: each entry's status, and which entries check each kernel."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from palmkit.output.figures import BLUE, GREEN, GREY, ORANGE, RED, SKY, panels
from palmkit.output.notebook import as_html
from palmkit.output.pages import markdown_text
from palmkit.output.tables import Table
from palmkit.verify.entry import Entry, Finding, Status
from palmkit.verify.formulas import display, latex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In the order in which a tally lists them.
_COLOURS = {
    Status.PROVED: BLUE,
    Status.CHECKED: SKY,
    Status.APPROXIMATION: GREEN,
    Status.MISPRINT: ORANGE,
    Status.DEFINITION: GREY,
    Status.FAILED: RED,
}


@dataclass(frozen=True, repr=False)
class Outcome:
    """One entry's result. A notebook shows its printed and derived forms."""

    entry: Entry
    evidence: tuple[Finding, ...]
    kernels: frozenset[str]  # the generated functions that the checks ran

    @property
    def name(self) -> str:
        """An equation's number, or a name."""
        return self.entry.name

    @property
    def title(self) -> str:
        """What it claims."""
        return self.entry.title

    @property
    def status(self) -> Status:
        """ "proved", "checked", "approximation", "misprint", "definition" or "failed"."""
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
        """What failed, in sentences."""
        return [evidence.sentence for evidence in self.evidence if evidence.status is Status.FAILED]

    def document(self) -> dict[str, Any]:
        """The entry as JSON has it, with null for what it lacks.

        - `number` or `name`; `status`, `title` and `note`.
        - `printed`, `corrected`, `derived`: its forms, in LaTeX.
        - `effect`: that of a misprint on a program.
        - `evidence`: a list of `status`, `route` (what was done) and `example`, which has a
          `setting` and `values`.
        """
        entry = self.entry
        return ({"number": int(self.name)} if entry.is_equation else {"name": self.name}) | {
            "status": str(self.status),
            "title": entry.title,
            "printed": entry.printed and display(entry.printed),
            "corrected": entry.corrected and display(entry.corrected),
            "derived": None if self.derived is None else latex(self.derived),
            "note": entry.note or None,
            "effect": entry.effect or None,
            "evidence": [
                {
                    "status": str(found.status),
                    "route": found.sentence,
                    "example": found.example
                    and {"setting": found.example.setting, "values": dict(found.example.values)},
                }
                for found in self.evidence
            ],
        }

    def _repr_markdown_(self) -> str:
        found = self.document()
        parts = [f"**{self.entry.label} {self.title}: {self.status}**", self.entry.note]
        for form in filter(found.get, ("printed", "corrected", "derived")):
            parts += [f"{form.capitalize()}:", f"$$\n{found[form]}\n$$"]
        parts += [markdown_text(finding.sentence) for finding in self.evidence]
        return "\n\n".join(filter(None, [*parts, self.entry.effect]))

    def __repr__(self) -> str:
        return f"<{self.entry.label} {self.title}: {self.status}>"


@dataclass(frozen=True)
class KernelCover:
    name: str
    outcomes: list[Outcome]

    @property
    def entries(self) -> list[str]:
        return [outcome.name for outcome in self.outcomes]

    @property
    def status(self) -> Status:
        is_sound = self.outcomes and not any(outcome.failures for outcome in self.outcomes)
        return Status.CHECKED if is_sound else Status.FAILED


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of `verify_paper`. It is true if nothing has failed; a misprint is no failure."""

    outcomes: Sequence[Outcome]
    """One for each entry."""
    kernel_names: Sequence[str] = ()  # those that must have been run

    @property
    def equations(self) -> list[Outcome]:
        """The outcomes of the numbered equations."""
        return [outcome for outcome in self.outcomes if outcome.entry.is_equation]

    @property
    def named(self) -> list[Outcome]:
        """Those of the claims in words, the models and the kernels."""
        return [outcome for outcome in self.outcomes if not outcome.entry.is_equation]

    @property
    def errata(self) -> list[Outcome]:
        """The misprints, with those that change an implementation first."""
        misprints = (outcome for outcome in self.outcomes if outcome.status is Status.MISPRINT)
        return sorted(misprints, key=lambda outcome: not outcome.entry.effect)

    @property
    def kernels(self) -> list[KernelCover]:
        return [
            KernelCover(name, [outcome for outcome in self.outcomes if name in outcome.kernels])
            for name in self.kernel_names
        ]

    @property
    def failures(self) -> list[str]:
        """What failed, in sentences."""
        failed = (f"{o.entry.label}: {failure}" for o in self.outcomes for failure in o.failures)
        unchecked = (f"{k.name}: no check ran this kernel" for k in self.kernels if not k.outcomes)
        return [*failed, *unchecked]

    def document(self) -> dict[str, Any]:
        """What `palmkit verify --json` prints.

        - `passed`: whether nothing has failed.
        - `equations`, `named`: each outcome's `document`.
        - `kernels`: for each generated function, its `name`, its `status` and the `entries` that
          run it. It is empty unless all entries were checked.
        """
        return {
            "passed": bool(self),
            "equations": [outcome.document() for outcome in self.equations],
            "named": [outcome.document() for outcome in self.named],
            "kernels": [
                {"name": kernel.name, "status": str(kernel.status), "entries": kernel.entries}
                for kernel in self.kernels
            ],
        }

    def table(self) -> dict[str, Any]:
        """A row for each entry, as columns: `name`, `status`, `title` and `methods`."""
        return {
            "name": [outcome.name for outcome in self.outcomes],
            "status": [str(outcome.status) for outcome in self.outcomes],
            "title": [outcome.title for outcome in self.outcomes],
            "methods": [", ".join(outcome.methods) for outcome in self.outcomes],
        }

    def plot(self) -> "Figure":
        """How many entries have each status."""
        figure, ((panel,),) = panels(size=(5.0, 2.2))
        counts = Counter(outcome.status for outcome in self.outcomes)
        lengths = [counts[status] for status in _COLOURS]
        panel.bar_label(panel.barh(list(_COLOURS), lengths, color=_COLOURS.values()), padding=3)
        panel.invert_yaxis()
        panel.locator_params(axis="x", integer=True)
        panel.set(xlabel="Entries")
        return figure

    def _repr_html_(self) -> str:
        is_whole = bool(self.kernel_names)
        listed = self.errata if is_whole else self.outcomes
        rows = [(o.entry.label, o.status, o.title, o.entry.effect) for o in listed]
        header = "Entry", "Status", "Claim", "If followed"
        table = Table("Errata" if is_whole else "Entries", header, rows, words=4)
        drawn = [self.plot()] if is_whole else []
        return as_html(*repr(self).splitlines(), *self.failures, table, *drawn)

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        parts: dict[str, Sequence[Outcome | KernelCover]] = {
            "equations": self.equations,
            "named entries": self.named,
            "kernels": self.kernels,
        }
        return "\n".join(_tally(name, part) for name, part in parts.items() if part)


def _tally(noun: str, outcomes: Sequence[Outcome | KernelCover]) -> str:
    """Such as "4 equations: 3 proved, 1 misprint, 0 failed."."""
    counts = Counter(outcome.status for outcome in outcomes)
    found = (f"{counts[s]} {s}" for s in _COLOURS if counts[s] or s is Status.FAILED)
    return f"{len(outcomes)} {noun}: {', '.join(found)}."
