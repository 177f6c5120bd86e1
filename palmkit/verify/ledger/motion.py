"""Entries for the matrices of the numerical study."""

from palmkit.verify.entry import Evidence, Status, require
from palmkit.verify.ledger.building import typed
from palmkit.verify.ledger.hand_cases import THREE_SECONDS
from palmkit.verify.paper.claim import Claim
from palmkit.verify.routes.brute_force import agreement
from palmkit.verify.routes.motion import motion, time_step
from palmkit.verify.routes.proof import proof


def _is_a_covariance(claim: Claim) -> Evidence:
    matrix = claim.members[1]
    require(matrix.is_symmetric() and matrix.is_positive_definite, "it is not a covariance")
    agreement(claim, [time_step(1)])
    sentence = "It is symmetric and positive definite, and is Q/σ² at T = 1 to two decimals."
    return Evidence(Status.CHECKED, sentence, method="exact arithmetic")


ENTRIES = (
    typed(91, "The transition matrix", Status.PROVED, proof(motion)),
    typed(
        92,
        "The process noise",
        Status.MISPRINT,
        proof(motion),
        fails=THREE_SECONDS,
        note="The lower block is not symmetric. It should repeat the upper one, as in (94).",
    ),
    typed(93, "The measurement matrix", Status.PROVED, proof(motion)),
    typed(94, "The particles' dither", Status.CHECKED, _is_a_covariance),
)
