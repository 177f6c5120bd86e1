"""Entries for the steps between the paper's formulas and those that the kernels use."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from derive.calculus.derivative import functional_derivative
from derive.palm.recursion import Recursion
from palmkit.verify.entry import Entry, Evidence, Status, require
from palmkit.verify.paper import notation as sym
from palmkit.verify.paper.claim import equal
from palmkit.verify.routes.brute_force import agreement
from palmkit.verify.routes.derivations import assignment_form
from palmkit.verify.routes.worlds import phd_posterior

_POINTS = sp.symbols("x_1:5")


def _to_fourth_order(holds: Callable[..., bool], sentence: str) -> Evidence:
    for order in range(1, len(_POINTS) + 1):
        require(holds(*_POINTS[:order]), f"the difference does not reduce to zero for N = {order}")
    sentence += f", for symbolic k and N = 1 to {len(_POINTS)}."
    return Evidence(Status.PROVED, sentence, method="symbolic")


def _assignment_form(base: int) -> Evidence:
    holds = partial(assignment_form().equals_paper_form, base=base)
    return _to_fourth_order(holds, f"At h = {base} the two forms' difference reduces to zero")


def _recursion() -> Evidence:
    holds = Recursion(assignment_form()).equals_closed_form
    return _to_fourth_order(holds, "By induction over the measurements, the steps build the moment")


def _plain_product_rule() -> Evidence:
    """The proofs go through the logarithm of (41), so its product rule is tested here."""
    points = [sym.x1, sym.x2]
    derived = functional_derivative(assignment_form().posterior.pgfl, sym.h, *points)
    cases = agreement(equal(sym.post_dG(points, sym.h), derived), phd_posterior())
    sentence = f"Brute force agrees with its second derivative in {cases}."
    return Evidence(Status.CHECKED, sentence, method="brute force")


ENTRIES = (
    Entry(
        "assignment-form",
        "The moments as sums over assignments equal the forms in C",
        Status.PROVED,
        (partial(_assignment_form, 1), partial(_assignment_form, 0)),
    ),
    Entry("recursion", "The recursion equals the closed forms", Status.PROVED, (_recursion,)),
    Entry(
        "product-rule",
        "The posterior PGFL, differentiated with no logarithm",
        Status.CHECKED,
        (_plain_product_rule,),
    ),
)
