"""What kind of process the examples and the PHD posterior are."""

from fractions import Fraction
from itertools import product

import sympy as sp

from palmkit.verify.entry import Entry, Evidence, Example, Status, require
from palmkit.verify.kernels.terms import terms
from palmkit.verify.ledger.building import typed
from palmkit.verify.numbers import DIGITS, agree, require_equal, show
from palmkit.verify.oracle.law import Law, configurations, iid_cluster, poisson, superposition
from palmkit.verify.paper.claim import Claim
from palmkit.verify.routes import derivations, worlds
from palmkit.verify.routes.brute_force import brute_force
from palmkit.verify.routes.proof import proof

_COMPARED = 5  # configurations are compared up to this many points


def _rho(law: Law, a: int, b: int) -> Fraction:
    return law.moment([a, b]) / (law.moment([a]) * law.moment([b]))


def _attracts_or_repels() -> Evidence:
    values = []
    for most in range(1, 9):
        law = iid_cluster([Fraction(1)] * (most + 1), [Fraction(1, 3), Fraction(2, 3)])
        (rho,) = {_rho(law, a, b) for a, b in product(range(law.cells), repeat=2)}
        require(sp.sign(rho - 1) == sp.sign(most - 4), f"ρ is {show(rho)} for K = {most}")
        values.append((f"ρ for K = {most}", show(rho)))
    sentence = "For K = 1 to 8, ρ is the same for every pair, and passes through 1 at K = 4."
    example = Example("The count is uniform on 0 to K.", tuple(values[2:5]))
    return Evidence(Status.CHECKED, sentence, example=example, method="brute force")


def _is_never_negative(claim: Claim) -> Evidence:
    """Each function of the model is a density or a chance, and each integral is of such."""
    term = claim.members[1].function
    parts = term.atoms(sp.Integral) | term.atoms(sp.core.function.AppliedUndef)
    positive = term.xreplace({part: sp.Dummy(positive=True) for part in parts})
    require(positive.is_positive, "a term of the sum may be negative")
    for scene in worlds.scenes():
        for a, b in product(range(scene.cells), repeat=2):
            rho = _rho(scene.posterior(), a, b)
            require(rho < 1 if scene.scan else agree(rho, 1, DIGITS), f"ρ is {show(rho)}")
    sentence = "No term of the sum is negative, and brute force finds ρ < 1 unless k = 0."
    return Evidence(Status.CHECKED, sentence, method="brute force")


def _poisson_and_bernoullis() -> Evidence:
    for scene in worlds.scenes():
        missed, detected = terms(scene, range(scene.cells))
        bernoullis = (iid_cluster([1 - b.sum(), b.sum()], b / b.sum()) for b in detected.T)
        union = superposition(poisson(missed, scene.prior.most), *bernoullis)
        for counts in configurations(scene.cells, _COMPARED):
            found, expected = union.probability(counts), scene.posterior().probability(counts)
            require_equal(found, expected, f"the chance of {counts}", DIGITS)
    sentence = (
        f"Bayes' rule and the union give each configuration of up to {_COMPARED} targets the same"
        f" chance, to {DIGITS} digits."
    )
    return Evidence(Status.CHECKED, sentence, method="brute force")


ENTRIES = (
    typed(
        "poisson-own-palm",
        "A Poisson process is its own reduced Palm process",
        Status.PROVED,
        proof(derivations.poisson),
        brute_force(worlds.poisson_process),
    ),
    Entry(
        "cluster-attracts-or-repels",
        "An IID cluster can attract or repel",
        Status.CHECKED,
        (_attracts_or_repels,),
    ),
    typed(
        "posterior-repels",
        "The PHD posterior is repulsive: ρ ≤ 1",
        Status.PROVED,
        proof(derivations.phd),
        _is_never_negative,
    ),
    Entry(
        "poisson-plus-bernoullis",
        "The PHD posterior is a Poisson process plus k Bernoullis",
        Status.CHECKED,
        (_poisson_and_bernoullis,),
    ),
)
