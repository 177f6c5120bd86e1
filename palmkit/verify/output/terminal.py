"""Tables for a terminal."""

from collections.abc import Sequence

from rich.console import Group
from rich.table import Table
from rich.text import Text

from palmkit.verify.entry import Evidence, Status
from palmkit.verify.output.formulas import members, plain, text_of
from palmkit.verify.runner import Outcome
from palmkit.verify.verification import Verification, tally

_STYLES = {
    Status.PROVED: "green",
    Status.CHECKED: "green",
    Status.APPROXIMATION: "cyan",
    Status.MISPRINT: "yellow",
    Status.DEFINITION: "dim",
    Status.FAILED: "bold red",
}


def overview(verification: Verification) -> Group:
    summary = [
        f"{len(verification.equations)} equations: {tally(verification.equations)}.",
        f"{len(verification.named)} named entries: {tally(verification.named)}.",
        f"{len(verification.kernels)} kernels: {tally(verification.kernels)}.",
        "Misprints are those in the text checked. `palmkit verify 90` shows one entry in full.",
    ]
    failures = (Text(f"Failed: {text}", _STYLES[Status.FAILED]) for text in verification.failures)
    tables = _table("Eq.", verification.equations), _table("Name", verification.named)
    return Group(tables[0], "", tables[1], "", *failures, *summary)


def in_full(outcome: Outcome) -> Group:
    entry, rows = outcome.entry, Table.grid(padding=(0, 2))
    rows.add_column(style="bold", no_wrap=True)
    rows.add_column(overflow="fold")
    rows.add_row("Status", _status(outcome))
    for heading, claim in [("Printed", entry.printed), ("Corrected", entry.corrected)]:
        if claim:
            rows.add_row(heading, "\n".join(map(plain, members(claim))))
    if outcome.derived is not None:
        rows.add_row("Derived", text_of(outcome.derived))
    for evidence in outcome.evidence:
        _add_evidence(rows, evidence)
    if not outcome.evidence:
        rows.add_row("Route", "None: it only defines a term.")
    if outcome.kernels:
        rows.add_row("Kernels", ", ".join(sorted(outcome.kernels)))
    if entry.note:
        rows.add_row("Note", entry.note)
    return Group(Text(f"{entry.label}  {entry.title}", "bold"), rows)


def _table(heading: str, outcomes: Sequence[Outcome]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(heading, no_wrap=True)
    table.add_column("Status", no_wrap=True)
    table.add_column("Claim")
    for outcome in outcomes:
        table.add_row(outcome.entry.label, _status(outcome), outcome.entry.title)
    return table


def _status(outcome: Outcome) -> Text:
    return Text(outcome.status, _STYLES[outcome.status])


def _add_evidence(rows: Table, evidence: Evidence) -> None:
    rows.add_row("Failure" if evidence.status is Status.FAILED else "Route", evidence.route)
    if example := evidence.example:
        is_counter = evidence.status in (Status.MISPRINT, Status.APPROXIMATION)
        lines = [example.setting, *(f"  {what}: {value}" for what, value in example.values)]
        rows.add_row("Counterexample" if is_counter else "Example", "\n".join(lines))
