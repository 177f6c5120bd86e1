"""When the first-order corrector is exact, and how it fails."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import sympy as sp

from derive.calculus.normal_form import is_zero
from derive.palm.paper_form import first_order_in_c, palm_intensity_in_c
from palmkit.verify.entry import Entry, Evidence, Example, Status, require
from palmkit.verify.kernels.update import palm_intensities
from palmkit.verify.ledger.first_order import unshared
from palmkit.verify.numbers import DIGITS, agree, require_equal, show
from palmkit.verify.oracle.scene import Scene, written_scene
from palmkit.verify.paper import notation as sym
from palmkit.verify.paper.claims import PRINTED
from palmkit.verify.routes.brute_force import HandCase
from palmkit.verify.routes.worlds import scene_world, scenes, unshared_scene

# Here μ = 1, u = 1/10 and b = 9/10.
_KEEN = written_scene("1", "9/10", "1/10", "1")
_ONE_SOURCE = written_scene("1/2 1/2", "1 1", "1 1", "1 1", "0 0")


def _true_intensities(scene: Scene, given: Sequence[int]) -> list[Any]:
    rest = scene.posterior().given(given)
    return [rest.moment([x]) for x in range(scene.cells)]


def _is_exact(scene: Scene, size: int) -> None:
    for given in map(list, combinations(range(scene.cells), size)):
        found = palm_intensities(scene, given, is_exact=False)
        require_equal(found, _true_intensities(scene, given), "the Palm intensity", DIGITS)


def _agreed() -> Evidence:
    sentence = f"The first-order kernel agrees with brute force to {DIGITS} digits."
    return Evidence(Status.CHECKED, sentence, method="kernels")


def _one_target_proof() -> Evidence:
    first_order = first_order_in_c(sym.x, sym.xs, sp.S.One).doit()
    exact = palm_intensity_in_c(sym.x, sym.x1)
    require(is_zero(first_order - exact), "the difference does not reduce to zero")
    sentence = "At N = 1, its difference from the exact intensity reduces to zero."
    return Evidence(Status.PROVED, sentence, exact, method="symbolic")


def _one_target() -> Evidence:
    for scene in scenes():
        _is_exact(scene, 1)
    return _agreed()


def _unshared() -> Evidence:
    for size in (2, 3):
        _is_exact(unshared_scene(), size)
    return _agreed()


def _goes_negative() -> Evidence:
    (found,), (truth,) = palm_intensities(_KEEN, [0, 0], False), _true_intensities(_KEEN, [0, 0])
    require(found < 0 < truth, f"first order gives {show(found)} for {show(truth)}")
    values = ("true Palm intensity", show(truth)), ("first order", show(found))
    example = Example(f"{_KEEN}; two targets are given.", values)
    sentence = "The kernel gives a negative intensity where brute force gives a positive one."
    return Evidence(Status.CHECKED, sentence, example=example, method="kernels")


def _two_given(scene: Scene, where: str) -> HandCase:
    return HandCase(lambda: scene_world(scene).choosing({sym.l: [2], sym.N: [2]}), where)


def _stated_condition() -> Evidence:
    near, far = _ONE_SOURCE.sensor.likelihood
    require(all(near) and not any(far), "the case does not meet the stated condition")
    hand = _two_given(_ONE_SOURCE, "one target is given in each cell")
    ((moment, product),) = hand.values(PRINTED[81])
    require(not agree(moment, product, DIGITS), "(81) holds in its counterexample")
    example = hand.example(true_moment=moment, product_of_intensities=product)
    sentence = "(81) fails in a case that meets the stated condition perfectly."
    return Evidence(Status.MISPRINT, sentence, example=example, method="counterexample")


def _footnote() -> Evidence:
    hand = _two_given(_KEEN, "two targets are given")
    (truth, by_80), (moment, by_81), (_, by_84) = hand.values(PRINTED[80], PRINTED[81], PRINTED[84])
    require(by_84 < 0, "first order is not negative in the counterexample")
    require_equal(by_80, truth, "(80)", DIGITS)
    require(not agree(moment, by_81, DIGITS), "(81) holds in the counterexample")
    values = {
        "first order": by_84,
        "both sides of (80)": truth,
        "the sides of (81)": [moment, by_81],
    }
    sentence = "First order is negative in a case where (80) holds and (81) does not."
    return Evidence(
        Status.MISPRINT, sentence, example=hand.example(**values), method="counterexample"
    )


ENTRIES = (
    Entry(
        "first-order-one-target",
        "First order is exact for one given target",
        Status.PROVED,
        (_one_target_proof, _one_target),
    ),
    Entry(
        "first-order-unshared",
        "First order is exact for targets that share no measurement",
        Status.CHECKED,
        (_unshared,),
    ),
    Entry("first-order-negative", "First order can go negative", Status.CHECKED, (_goes_negative,)),
    Entry(
        "before-81",
        "The condition stated for (81)",
        Status.MISPRINT,
        (_stated_condition, partial(unshared, PRINTED[81])),
        note="The text asks that each target have one measurement far likelier than the others."
        " What (81) needs is that no two of the targets share a measurement.",
    ),
    Entry(
        "footnote-2",
        "Footnote 2 blames (80) for negative weights",
        Status.MISPRINT,
        (_footnote,),
        note="(80) is exact. The approximation that may not hold is (81).",
    ),
)
