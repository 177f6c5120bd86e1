"""Turn the command's options into settings, or say which option is wrong."""

import re
from typing import Any

from pydantic import ValidationError

from palmkit.errors import InputError
from palmkit.study.settings import ROWS, USUAL_ROWS, Condition, Settings, paper_conditions

MAX_JOBS = 256
GROUP_DEFAULTS = {"targets": 5, "spacing": 90.0}


def settings_from(paper: bool, seed: int, rows: str | None, **options: Any) -> Settings:
    """`options` are the fields of a condition, with None for those that were not given."""
    given = {name: value for name, value in options.items() if value is not None}
    try:
        conditions = _paper_set(given) if paper else [_one_condition(given)]
        return Settings(seed=seed, rows=_rows(rows), conditions=conditions)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Input ")
        raise InputError(f"--{fault['loc'][0]}: {cause}, but is {fault['input']!r}") from None


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs: should be between 1 and {MAX_JOBS}, but is {jobs}")
    if scheduler is not None:
        port = re.fullmatch(r"\S+:(\d{1,5})/?", scheduler)
        if not port or not 0 < int(port[1]) < 2**16:
            raise InputError(f"--scheduler: should be like tcp://HOST:8786, but is {scheduler!r}")


def _one_condition(given: dict[str, Any]) -> Condition:
    grouped = [name for name in GROUP_DEFAULTS if name in given]
    scenario = given.get("scenario", "group" if grouped else "paper")
    if scenario == "group":
        return Condition.model_validate(GROUP_DEFAULTS | given | {"scenario": scenario})
    if grouped:
        raise InputError(f"--{grouped[0]}: applies only to --scenario group")
    return Condition(**given)


def _paper_set(given: dict[str, Any]) -> list[Condition]:
    for name in given:
        if name != "runs":
            raise InputError(f"--{name}: cannot be used with --paper, which sets its own")
    conditions = [Condition(**(each.model_dump() | given)) for each in paper_conditions()]
    return list(dict.fromkeys(conditions))


def _rows(names: str | None) -> list[Any]:
    """In one order however they are listed, so that a difference always has the same sign."""
    asked = USUAL_ROWS if names is None else [name.strip() for name in names.split(",")]
    for name in asked:
        if name not in ROWS:
            raise InputError(f"--rows: {name!r} is unknown; choose from {', '.join(ROWS)}")
    return [row for row in ROWS if row in asked]
