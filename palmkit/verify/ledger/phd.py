"""Entries for the PHD filter's posterior and its exact corrector."""

from palmkit.verify.entry import Status
from palmkit.verify.ledger import hand_cases as hand
from palmkit.verify.ledger.building import typed
from palmkit.verify.routes import derivations, worlds
from palmkit.verify.routes.brute_force import brute_force
from palmkit.verify.routes.proof import proof

CHECKED, PROVED, MISPRINT = Status.CHECKED, Status.PROVED, Status.MISPRINT

derived, counted = proof(derivations.phd), brute_force(worlds.phd_posterior)
both, jointly = (derived, counted), (derived, brute_force(worlds.phd_joint))

ENTRIES = (
    typed(
        "before-40",
        "Before (40), λ is called the measurements' intensity",
        MISPRINT,
        *jointly,
        fails=hand.ONE_CELL,
        note="In (40) and after, λ is the intensity of the clutter alone. The measurements have"
        " the intensity μ of (72).",
    ),
    typed(40, "PHD: the joint PGFL", PROVED, *jointly),
    typed(41, "PHD: the posterior PGFL", PROVED, *jointly),
    typed(42, "The missed targets' PGFL", PROVED, *jointly),
    typed(43, "One measurement's Bernoulli", PROVED, *both),
    typed(44, "The posterior as A times B", PROVED, *jointly),
    typed(45, "B, the detected targets' PGFL", PROVED, *both),
    typed(46, "The product rule for A times B", PROVED, derived),
    typed(47, "The derivative of A", PROVED, *both),
    typed(48, "The derivative of B", PROVED, *both),
    typed(49, "The first derivative, by C", PROVED, derived),
    typed(50, "C of one point", PROVED, *both),
    typed(51, "The PHD update", PROVED, *both),
    typed(52, "The second derivative, by C", PROVED, *both),
    typed(53, "C of two points", PROVED, *both),
    typed(54, "The second factorial moment", PROVED, *both),
    typed(55, "The pair correlation", PROVED, *both),
    typed(
        "table-1-intensity",
        "Table I cites (50) for the intensity",
        MISPRINT,
        *both,
        fails=hand.ONE_CELL_AT_HALF,
        note="It is (51), which is (50) at h = 1.",
    ),
    typed(63, "The PGF of the count", PROVED, *both),
    typed(64, "The missed mass", PROVED, *both),
    typed(65, "The detected mass", PROVED, *both),
    typed(66, "The law of the count", CHECKED, counted, note="It needs λ > 0 at each measurement."),
    typed(67, "The likeliest count", CHECKED, counted),
    typed(68, "The PGFL given one target", PROVED, *both),
    typed(69, "The Palm intensity given one, as a ratio", PROVED, *both),
    typed(70, "The Palm intensity given one, by C", PROVED, *both),
    typed(71, "The Palm intensity given one, by weights", PROVED, *both),
    typed(72, "The mass of a measurement", PROVED, *both),
    typed(73, "The weights given one target", PROVED, *both),
    typed(
        74,
        "The second track",
        PROVED,
        *both,
        note="The rule is a choice. What is proved is that its objective, as (71) and (73) print"
        " it, is the pair's second moment over a constant, so the two have the same peak.",
    ),
    typed(75, "The Palm intensity given two, as a ratio", PROVED, *both),
    typed(76, "The third derivative, by C", PROVED, *both),
    typed(77, "C of three points", PROVED, *both),
    typed(78, "The Palm intensity given two, as A/B", PROVED, *both),
    typed(79, "The third and second moments", PROVED, *both),
    typed(80, "The Palm intensity given two, by C", PROVED, *both),
)
