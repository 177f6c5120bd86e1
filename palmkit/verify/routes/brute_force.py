"""Test a claim on finite instances, with the oracle's value for each name in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from palmkit.verify.entry import Evidence, Example, Status, require
from palmkit.verify.numbers import DIGITS, agree, require_equal, show
from palmkit.verify.paper.claim import Claim
from palmkit.verify.paper.nodes import Vary
from palmkit.verify.routes.evaluation import Case, World, evaluate

Worlds = Callable[[], Sequence[World]]
Route = Callable[[Claim], Evidence]


def brute_force(worlds: Worlds, condition: str = "") -> Route:
    """`condition` says what the worlds have in common, for a claim that holds only there."""

    def route(claim: Claim) -> Evidence:
        where = f"It is exact {condition}. " if condition else ""
        sentence = f"{where}Brute force agrees in {agreement(claim, worlds())}."
        return Evidence(Status.CHECKED, sentence, method="brute force")

    return route


def agreement(claim: Claim, worlds: Sequence[World]) -> str:
    """Require that the members agree in every case, and say how many cases there were."""
    # Counting gives no meaning to the derivative of a whole formula. Such members are proved.
    first, *others = (member for member in claim.members if not member.has(Vary))
    cases = [(world, case) for world in worlds for case in world.cases(first, *others)]
    require(cases and others, "there was nothing to compare")
    for world, case in cases:
        expected = evaluate(first, world, case)
        for member in others:
            what = f"member {claim.members.index(member) + 1} differs from the first"
            require_equal(evaluate(member, world, case), expected, what, world.digits)
    precision = f"to {DIGITS} digits" if any(w.digits for w in worlds) else "in exact rationals"
    return f"{len(cases)} {'case' if len(cases) == 1 else 'cases'}, {precision}"


@dataclass(frozen=True)
class HandCase:
    """One small instance. `where` says in words what its choices of the free symbols are."""

    world: Callable[[], World]
    where: str = ""

    def values(self, claim: Claim, *others: Claim) -> list[list[Any]]:
        world, claims = self.world(), (claim, *others)
        case = next(world.cases(*(member for each in claims for member in each.members)))
        return [_values(each.members, world, case) for each in claims]

    def example(self, **values: Any) -> Example:
        setting = "; ".join(filter(None, [self.world().setting, self.where]))
        shown = tuple((name.replace("_", " "), show(value)) for name, value in values.items())
        return Example(f"{setting[0].upper()}{setting[1:]}.", shown)


def refutation(hand: HandCase, printed: Claim, corrected: Claim) -> Evidence:
    """A misprint, if the printed form fails in the case and the corrected form does not."""
    (truth, *as_printed), (_, *as_corrected) = hand.values(printed, corrected)
    wrong = [value for value in as_printed if not agree(value, truth, hand.world().digits)]
    require(wrong, "the printed form holds in its counterexample")
    for value in as_corrected:
        require_equal(value, truth, "the corrected form", hand.world().digits)
    example = hand.example(true_value=truth, as_printed=wrong[0], as_corrected=as_corrected[0])
    sentence = "The printed form fails in a counterexample. The other routes test the correction."
    return Evidence(Status.MISPRINT, sentence, example=example, method="counterexample")


def inexactness(hand: HandCase, claim: Claim) -> Evidence:
    ((truth, approximation),) = hand.values(claim)
    require(not agree(truth, approximation, hand.world().digits), "it is exact in its example")
    example = hand.example(true_value=truth, approximation=approximation)
    sentence = "It is not exact in general."
    return Evidence(Status.APPROXIMATION, sentence, example=example, method="counterexample")


def _values(members: Sequence[sp.Basic], world: World, case: Case) -> list[Any]:
    return [evaluate(member, world, case) for member in members]
