"""Find which column holds what, from the header and the user's flags."""

import re
import reprlib

from palmkit.errors import InputError
from palmkit.files.detections.numbers import to_number
from palmkit.files.detections.rows import Hints
from palmkit.files.detections.table import Table

_AXIS = "{0}|(pos|position|c|center|centre|centroid|coord){0}|{0}(pos|position|c|center|centre)"
_FRAME = "(frame|scan|step|timestep)(id|no|num|number|idx|index)?|k"
# For each role, patterns from the surest down. They match names as `_plain` leaves them.
_NAMES = {
    "time": ["time|t|timestamp|(base)?datetime|epoch|unixtime|seconds", _FRAME, "date"],
    "frame": [_FRAME],
    "date": ["date"],
    "x": [_AXIS.format("x"), "east(ing)?"],
    "y": [_AXIS.format("y"), "north(ing)?"],
    "z": [_AXIS.format("z")],
    "latitude": ["lat(itude)?"],
    "longitude": ["lon(g|gitude)?|lng"],
    "left": ["(bb|bbox)?left"],
    "top": ["(bb|bbox)?top"],
    "width": ["(bb|bbox)?(width|w)"],
    "height": ["(bb|bbox)?(height|h)"],
    "score": ["score|conf(idence)?"],
    "label": ["id|(track|target|object|truth)(id)?", "mmsi|icao(24)?", "label|name|callsign"],
}
_UNIT = r"[(\[].*|[\s_-]+(m|km|mm|cm|ft|px|pixels?|met(er|re)s|deg(rees)?|dd|s|secs?|ms|us|ns|utc)$"
_BOX = ("left", "top", "width", "height")
_MOT = dict(zip(("frame", "label", *_BOX, "score"), range(7), strict=True))


class ColumnError(InputError):
    """The columns are not as the flags say, or cannot be told without flags."""


def find_columns(table: Table, hints: Hints) -> dict[str, int]:
    """Each role's column: a time or a frame, a position or a box, and perhaps a score and an id."""
    roles = ("time", "x", "y", "z", "latitude", "longitude", "score", "label")
    flagged = {
        role: _flagged(table, role, name)
        for role in roles
        if (name := getattr(hints, role)) not in (None, "none")
    }
    if table.header is None and not flagged.keys() - {"score", "label"}:
        columns = _mot_columns(table) | flagged
    else:
        wanted = ["time", *_position_roles(table, flagged)]
        columns = {role: _required(table, role, flagged) for role in wanted}
        for role in ("score", "label", *(["z"] if "x" in columns else [])):
            spare = [c for c in _named(table, role) if c not in flagged.values()]
            if role in flagged or spare:
                columns[role] = flagged[role] if role in flagged else spare[0]
        columns = _with_time_roles(table, columns)
    return {role: c for role, c in columns.items() if getattr(hints, role, None) != "none"}


def _mot_columns(table: Table) -> dict[str, int]:
    width = table.cells.shape[1]
    ids = [to_number(cell.replace(",", "."), ".") for cell in table.cells[:20, 1]]
    whole_ids = 2 * sum(number.is_integer() for number in ids) > len(ids)
    if not (6 <= width <= 11 and whole_ids):
        raise ColumnError(
            f"{table.path}: has no header, and its {width} columns are not MOTChallenge's; "
            "give the columns by number, as in --time 1 --x 2 --y 3"
        )
    return {role: column for role, column in _MOT.items() if column < width}


def _position_roles(table: Table, flagged: dict[str, int]) -> tuple[str, ...]:
    plane, globe = ("x", "y"), ("longitude", "latitude")
    on_plane, on_globe = flagged.keys() & {*plane, "z"}, flagged.keys() & set(globe)
    if on_plane and on_globe:
        raise ColumnError("pass --x, --y and --z, or --latitude and --longitude, but not both")
    if on_plane or on_globe:
        return plane if on_plane else globe
    for roles in (_BOX, globe, plane):
        if all(_named(table, role) for role in roles):
            return roles
    return globe if any(_named(table, role) for role in globe) else plane


def _with_time_roles(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """Frames count in whole steps, and a time of day needs the date beside it."""
    if columns["time"] in _named(table, "frame"):
        return {"frame": columns.pop("time"), **columns}
    dates = [column for column in _named(table, "date") if column != columns["time"]]
    if dates and re.match(r"\d{1,2}:", table.cells[0, columns["time"]]):
        return {"date": dates[0], **columns}
    return columns


def _required(table: Table, role: str, flagged: dict[str, int]) -> int:
    found = [flagged[role]] if role in flagged else _named(table, role)
    if len(found) > 1:
        names = " or ".join(f"{table.name(column)} (number {column + 1})" for column in found[:4])
        raise ColumnError(f"{table.path}: {role} may be {names}; choose with --{role}")
    if not found:
        raise ColumnError(
            f"{table.path}: no column is known to hold {role}; "
            f"name it with --{role}. {_listing(table)}"
        )
    others = [other for other, column in flagged.items() if column == found[0] and other != role]
    if others:
        raise ColumnError(
            f"{table.path}: {table.name(found[0])} cannot be both {role} and {others[0]}"
        )
    return found[0]


def _named(table: Table, role: str) -> list[int]:
    names = [_plain(name) for name in table.header or ()]
    for pattern in _NAMES[role]:
        if found := [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found
    return []


def _plain(name: str) -> str:
    """
    >>> _plain("Latitude_degrees"), _plain("Pos X [m]")
    ('latitude', 'posx')
    """
    return re.sub(r"[\W_]", "", re.sub(_UNIT, "", name[:100].casefold()))


def _flagged(table: Table, role: str, name: str) -> int:
    names = [cell.casefold() for cell in table.header or ()]
    if names.count(name.strip().casefold()) == 1:
        return names.index(name.strip().casefold())
    if re.fullmatch(r"\d{1,9}", name) and 1 <= int(name) <= table.cells.shape[1]:
        return int(name) - 1
    raise ColumnError(
        f"{table.path}: --{role} {reprlib.repr(name)} does not name one column. {_listing(table)}"
    )


def _listing(table: Table) -> str:
    if table.header is None:
        return f"There is no header; the columns are numbered 1 to {table.cells.shape[1]}"
    return "The columns are " + ", ".join(map(reprlib.repr, table.header[:30]))
