"""Join a typed claim to its routes."""

from functools import partial

from palmkit.verify.entry import Check, Entry, Status
from palmkit.verify.paper.claims import CORRECTED, PRINTED
from palmkit.verify.routes.brute_force import HandCase, Route, inexactness, refutation


def typed(
    name: int | str,
    title: str,
    expected: Status,
    *routes: Route,
    fails: HandCase | None = None,
    note: str = "",
) -> Entry:
    """The routes test the corrected form where there is one. The printed form `fails` in a case."""
    printed, corrected = PRINTED[name], CORRECTED.get(name)
    checks: list[Check] = [partial(route, corrected or printed) for route in routes]
    if fails and corrected:
        checks.insert(0, partial(refutation, fails, printed, corrected))
    elif fails:
        checks.append(partial(inexactness, fails, printed))
    return Entry(str(name), title, expected, tuple(checks), note, printed, corrected)
