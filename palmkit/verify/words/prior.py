"""What depends on the prior intensity at the given points, and what does not."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy as sp

from derive.calculus.normal_form import is_zero
from palmkit.verify.entry import Entry, Evidence, Example, Status, require
from palmkit.verify.ledger.hand_cases import CROWDED
from palmkit.verify.numbers import DIGITS, agree, require_equal, show
from palmkit.verify.oracle.scene import Scene
from palmkit.verify.paper import notation as sym
from palmkit.verify.paper.claim import Claim
from palmkit.verify.paper.claims import CORRECTED, PRINTED
from palmkit.verify.routes.brute_force import HandCase
from palmkit.verify.routes.derivations import assignment_form
from palmkit.verify.routes.worlds import scene_world, scenes


def _halved(scene: Scene, keeps_mass: bool) -> Scene:
    """Halve f in the first cell. A cell has volume, so μ stays only if λ makes up the loss."""
    sensor, half = scene.sensor, Fraction(scene.rates[0], 2)
    lost = (keeps_mass * sensor.detection[0] * row[0] * half for row in sensor.likelihood)
    clutter = [rate + loss for rate, loss in zip(sensor.clutter, lost, strict=True)]
    return Scene((half, *scene.rates[1:]), replace(sensor, clutter=clutter), scene.scan)


def _cancels() -> Evidence:
    form, points = assignment_form(), sp.symbols("x_1:4")
    for order in range(1, len(points) + 1):
        given, scales = points[:order], sp.symbols(f"c:{order}", seq=True)
        scaled = {sym.f(x): scale * sym.f(x) for x, scale in zip(given, scales, strict=True)}
        for part in map(form.in_model_terms, (form.unused(sym.j, *given), form.moment(*given))):
            change = part.xreplace(scaled) - sp.Mul(*scales) * part
            require(is_zero(change), f"f does not cancel for N = {order}")
    sentence = (
        "Scaling f at each given point scales a weight's numerator and denominator alike, for"
        f" symbolic k and N = 1 to {len(points)}."
    )
    return Evidence(Status.PROVED, sentence, method="symbolic")


def _unchanged() -> Evidence:
    scene = scenes()[0]
    before, after = (scene_world(s).meanings["weight"] for s in (scene, _halved(scene, True)))
    for j in range(1, len(scene.scan) + 1):
        require_equal(after(j, [0, 1]), before(j, [0, 1]), "the weight", DIGITS)
    sentence = "Brute force finds the same weights when f is halved at a given point, with μ held."
    return Evidence(Status.CHECKED, sentence, method="brute force")


def _before_and_after(claim: Claim, keeps_mass: bool) -> list[Any]:
    def value(scene: Scene) -> Any:
        tracks = 1 if keeps_mass else 2
        world = scene_world(scene).choosing({sym.N: [tracks], sym.l: [1]})
        return HandCase(lambda: world).values(claim)[0][1]

    return [value(CROWDED), value(_halved(CROWDED, keeps_mass))]


def _what_cancels() -> Evidence:
    values = {
        84: _before_and_after(PRINTED[84], True),
        85: _before_and_after(PRINTED[85], True),
        89: _before_and_after(CORRECTED[89], False),
        90: _before_and_after(CORRECTED[90], False),
    }
    unchanged = [number for number, (old, new) in values.items() if agree(old, new, DIGITS)]
    require(unchanged == [85, 89], f"f cancels from {unchanged}")
    example = Example(
        f"{CROWDED}; one target is given. Then f is halved, and for (84) and (85) λ rises to"
        " keep μ.",
        tuple((f"({number}), before and after", show(pair)) for number, pair in values.items()),
    )
    sentence = "Halving f changes (84) and (90), and leaves (85) and (89) as they were."
    return Evidence(Status.MISPRINT, sentence, example=example, method="counterexample")


ENTRIES = (
    Entry(
        "weights-free-of-prior",
        "The weights do not depend on f at the given points",
        Status.PROVED,
        (_cancels, _unchanged),
    ),
    Entry(
        "after-90",
        "Where f is said to cancel, after (90)",
        Status.MISPRINT,
        (_what_cancels,),
        note="The text has it cancel from (84), (85), (89) and (90). Only f(x_l) cancels, and only"
        " from the weights (85) and (89): (84) is in proportion to f(x), and (90) to f(x_l).",
    ),
)
