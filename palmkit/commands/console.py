"""Where commands write: results on standard output, progress on standard error."""

import json
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else.")
]

# No markup, so that users' text stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def working() -> AbstractContextManager[object]:
    """A spinner on a terminal, for work of unknown length."""
    message = "Working. The first run also compiles, which can take a minute."
    return err.status(message) if err.is_terminal else nullcontext()


def progress() -> Progress:
    """A bar that shows on a terminal and leaves nothing behind."""
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=err,
        transient=True,
        disable=not err.is_terminal,
    )
