"""Read CSV and MOTChallenge text."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from numeric.arrays import Bools, Floats
from palmkit.files.detections.columns import find_columns
from palmkit.files.detections.numbers import decimal_mark, read_numbers
from palmkit.files.detections.rows import Clock, Hints, Rows
from palmkit.files.detections.table import Table, passed_over, read_table
from palmkit.files.detections.times import read_times

_PLACE = ("x", "y", "z", "longitude", "latitude", "left", "top", "width", "height")


def read_delimited(path: Path, hints: Hints, truth: bool) -> Rows:
    table = read_table(path)
    columns = find_columns(table, hints)
    place = {role: columns[role] for role in _PLACE if role in columns}
    numeric = [column for role, column in columns.items() if role not in ("label", "date")]
    mark = hints.decimal_mark or decimal_mark(table, numeric)
    times, clock = _times(table, columns, mark, hints)

    placed = (table.cells[:, list(place.values())] != "").any(axis=1)
    table = _keep(table, placed, "no position, so read as a scan that may be empty")
    kept_times = times[placed]
    if truth and "left" in columns and "score" in columns:
        counted = read_numbers(table, columns["score"], mark) != 0
        table, kept_times = _keep(table, counted, "marked 0, so ignored"), kept_times[counted]

    points, sizes = _positions(table, place, mark)
    is_mot = table.header is None and sizes is not None
    scored = "score" in columns and not truth
    return Rows(
        layout="MOTChallenge boxes" if is_mot else _describe(table, columns),
        clock=clock,
        times=kept_times,
        points=points,
        lines=table.lines,
        # MOTChallenge counts frames from 1.
        looks=np.append(times, 1.0) if is_mot else times,
        degrees="latitude" in columns,
        sizes=sizes,
        scores=read_numbers(table, columns["score"], mark) if scored else None,
        labels=table.cells[:, columns["label"]].copy() if "label" in columns else None,
        notes=table.notes,
    )


def _keep(table: Table, kept: Bools, reason: str) -> Table:
    if kept.all():
        return table
    notes = table.notes + passed_over(table.lines[~kept], reason)
    return replace(table, cells=table.cells[kept], lines=table.lines[kept], notes=notes)


def _times(table: Table, columns: dict[str, int], mark: str, hints: Hints) -> tuple[Floats, Clock]:
    if "frame" in columns:
        frames = read_numbers(table, columns["frame"], mark)
        whole = (frames == np.round(frames)) & (np.abs(frames) < 2**53)
        table.require(whole, columns["frame"], "is not a whole frame number")
        return frames, "frames"
    if "date" in columns:
        date, time = table.cells[:, columns["date"]], table.cells[:, columns["time"]]
        table.require(time != "", columns["time"], "is not a time")
        table.cells[:, columns["time"]] = date + " " + time
    return read_times(table, columns["time"], mark, hints.date_order)


def _positions(table: Table, place: dict[str, int], mark: str) -> tuple[Floats, Floats | None]:
    """The points, and the sizes of the boxes that they are the centres of."""
    values = {role: read_numbers(table, column, mark) for role, column in place.items()}
    for role, low, high in (("latitude", -90, 90), ("longitude", -180, 360)):
        if role in values:
            inside = (low <= values[role]) & (values[role] <= high)
            table.require(inside, place[role], f"is not a {role}, from {low} to {high} degrees")
    numbers = np.column_stack(list(values.values()))
    if "left" not in place:
        return numbers, None
    for role in ("width", "height"):
        table.require(values[role] > 0, place[role], f"is not a box's {role}, which is above 0")
    return numbers[:, :2] + numbers[:, 2:] / 2, numbers[:, 2:]


def _describe(table: Table, columns: dict[str, int]) -> str:
    return "CSV: " + ", ".join(
        f"{role} from {table.name(column).removeprefix('column ')}"
        for role, column in columns.items()
    )
