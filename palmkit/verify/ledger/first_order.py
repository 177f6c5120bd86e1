"""Entries for the first-order corrector and the track pdf."""

from palmkit.verify.entry import Status
from palmkit.verify.ledger import hand_cases as hand
from palmkit.verify.ledger.building import typed
from palmkit.verify.routes import derivations, worlds
from palmkit.verify.routes.brute_force import brute_force
from palmkit.verify.routes.proof import proof

APPROXIMATION, MISPRINT = Status.APPROXIMATION, Status.MISPRINT

derived = proof(derivations.first_order)
unshared = brute_force(worlds.unshared_targets, "where no two given targets share a measurement")
regrouped = proof(lambda: derivations.first_order(by_weights=True))
corrector = brute_force(worlds.one_target, "for one given target"), unshared
track = brute_force(worlds.one_other_track, "for one other track"), unshared
crowded, crossed = hand.TWO_IN_ONE_CELL, hand.ONE_OTHER_TRACK

ENTRIES = (
    typed(81, "The moments as a product of intensities", APPROXIMATION, unshared, fails=crowded),
    typed(82, "First order, by C", APPROXIMATION, derived, *corrector, fails=crowded),
    typed(83, "First order, written out", APPROXIMATION, derived, *corrector, fails=crowded),
    typed(84, "First order, by weights", APPROXIMATION, regrouped, *corrector, fails=crowded),
    typed(
        85,
        "The first-order weights",
        APPROXIMATION,
        derived,
        *corrector,
        fails=crowded,
        note="The text defines α_j by this. It is compared here with the exact weight.",
    ),
    typed(86, "The track pdf, by C", APPROXIMATION, derived, *track, fails=hand.TWO_OTHER_TRACKS),
    typed(
        87,
        "The track pdf, written out",
        MISPRINT,
        derived,
        *track,
        fails=crossed,
        note="The innermost sum runs over i, but its terms are in z_j. The corrected form is"
        " still the approximation (86).",
    ),
    typed(
        88,
        "The track pdf, by weights",
        APPROXIMATION,
        regrouped,
        *track,
        fails=hand.TWO_OTHER_TRACKS,
        note="Its weights are taken from (89) and (90) as corrected.",
    ),
    typed(
        89,
        "The track pdf's weights",
        MISPRINT,
        derived,
        *track,
        fails=crossed,
        note="γ belongs to the track l and not to the measurement z_j; see (90). The corrected"
        " weights are still of first order.",
    ),
    typed(
        90,
        "The denominator of those weights",
        MISPRINT,
        derived,
        brute_force(worlds.one_other_track),
        fails=crossed,
        note="The sum runs over i, but its terms are in z_j. By (86), γ is C of x_l at h = 0.",
    ),
)
