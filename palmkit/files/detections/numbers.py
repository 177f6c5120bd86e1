"""Read columns of numbers, with a decimal point or a decimal comma."""

import re

import numpy as np

from numeric.arrays import Floats
from palmkit.files.detections.rows import MAX_NUMBER
from palmkit.files.detections.table import Table

# A number that reads either way, such as 1,234.
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    mark: re.compile(
        rf"[-+−]?(\d*|[1-9]\d{{0,2}}([{other}'’\s]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def decimal_mark(table: Table, columns: list[int]) -> str:
    """The mark that most cells of these columns can only be read with."""
    cells = table.cells[:, columns]
    with_comma = np.strings.find(cells, ",") >= 0
    if not with_comma.any():
        return "."
    telling = [cell for cell in cells.flat if not _EITHER.fullmatch(cell)]
    points, commas = (sum(bool(_SPELLING[mark].fullmatch(c)) for c in telling) for mark in ".,")
    if points != commas:
        return "." if points > commas else ","
    if table.separator == ";":
        return ","
    row, column = np.argwhere(with_comma)[0]
    raise table.fault(
        row,
        columns[column],
        "may have a decimal comma or a thousands comma; pass --decimal-mark comma or point",
    )


def read_numbers(table: Table, column: int, mark: str) -> Floats:
    cells = table.cells[:, column]
    try:
        if mark != "." or (np.strings.find(cells, "_") >= 0).any():
            raise ValueError
        numbers = cells.astype(np.float64)
    except ValueError:
        numbers = np.array([to_number(cell, mark) for cell in cells])
    for row in np.flatnonzero(np.isnan(numbers))[:1].tolist():
        cause = f"does not have the file's decimal mark, {mark!r}"
        other = not np.isnan(to_number(cells[row], "," if mark == "." else "."))
        raise table.fault(row, column, cause if other else "is not a number")
    table.require(np.abs(numbers) <= MAX_NUMBER, column, f"is past the limit of ±{MAX_NUMBER:g}")
    return numbers


def to_number(cell: str, mark: str) -> float:
    """NaN for anything but a number.

    >>> to_number("−1.234,5", ","), to_number("1,234.5", "."), to_number("1,5", ".")
    (-1234.5, 1234.5, nan)
    """
    if not _SPELLING[mark].fullmatch(cell):
        return np.nan
    digits = re.sub(rf"[^-+\deE{mark}]", "", cell.replace("−", "-"))
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return np.nan
