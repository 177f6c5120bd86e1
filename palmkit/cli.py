"""The `palmkit` command."""

import importlib
import importlib.util
import sys

import typer

from palmkit.errors import InputError

app = typer.Typer(
    help="Derive multi-target trackers from their PGFLs, check the algebra, and run it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for name in ("derive", "compare", "verify", "study", "track"):
    if importlib.util.find_spec(f"palmkit.commands.{name}"):
        app.command()(getattr(importlib.import_module(f"palmkit.commands.{name}"), name))


@app.callback()
def _commands() -> None:
    pass


def main() -> None:
    try:
        app(prog_name="palmkit")
    except InputError as error:
        print(f"palmkit: {error}", file=sys.stderr)
        sys.exit(2)
