"""`palmkit compare`."""

from pathlib import Path
from typing import Annotated

import typer

from palmkit.commands.console import JsonFlag


def compare(
    file: Annotated[
        Path | None,
        typer.Argument(help="A scan file (JSON). Without one, the built-in scenes are swept."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report with figures here.")
    ] = None,
    max_states: Annotated[
        int,
        typer.Option(min=1, max=2**32, help="The most floats that one exact cluster may keep."),
    ] = 2**26,
    json: JsonFlag = False,
) -> None:
    """Compare the exact Palm corrector with the first-order one."""
    from palmkit.commands.compare_scan import compare_scan, compare_scenes

    if file is None:
        compare_scenes(out, json)
    else:
        compare_scan(file, out, float(max_states), json)
