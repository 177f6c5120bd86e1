"""Entries for what holds of any point process or posterior, and for the two examples."""

from palmkit.verify.entry import Status
from palmkit.verify.ledger import hand_cases as hand
from palmkit.verify.ledger.building import typed
from palmkit.verify.paper import notation as sym
from palmkit.verify.routes import derivations, worlds
from palmkit.verify.routes.brute_force import brute_force
from palmkit.verify.routes.calculus import calculus
from palmkit.verify.routes.proof import proof

DEFINITION, CHECKED, PROVED = Status.DEFINITION, Status.CHECKED, Status.PROVED
MISPRINT = Status.MISPRINT

counted, differentiated = brute_force(worlds.any_process), calculus(worlds.any_process)
poisson = proof(derivations.poisson), brute_force(worlds.poisson_process)
cluster = proof(derivations.iid_cluster), brute_force(worlds.iid_clusters)
bayes, in_g = brute_force(worlds.any_posterior), calculus(worlds.any_posterior)
in_balls = brute_force(
    lambda: [hand.in_small_balls(world, k) for world in worlds.any_process() for k in (1, 2, 3)]
)
by_track = brute_force(
    lambda: [world.choosing({sym.N: [2, 3], sym.i: [1, 2]}) for world in worlds.any_posterior()]
)

ENTRIES = (
    typed(1, "The PGFL as a series", CHECKED, counted),
    typed(2, "The derivative along w", CHECKED, counted),
    typed(3, "The PGFL at h + εw", CHECKED, counted),
    typed(4, "The derivative along w, as a series", CHECKED, counted),
    typed(5, "The derivative along a delta", CHECKED, counted, differentiated),
    typed(6, "The first derivative", CHECKED, counted, differentiated),
    typed(7, "The k-th derivative", CHECKED, counted, differentiated),
    typed(8, "The density, from the derivative at 0", CHECKED, counted, differentiated),
    typed(9, "The PGF of the count", CHECKED, counted),
    typed(10, "The intensity", CHECKED, counted, differentiated),
    typed(11, "The factorial moments", CHECKED, counted, differentiated),
    typed(12, "The density of n points", DEFINITION),
    typed(
        "after-12",
        "The chance of t + k points, after (12)",
        MISPRINT,
        in_balls,
        fails=hand.ONE_IN_EACH_BALL,
        note="The power of dV is t + k. The coefficient is right if the t other points are taken"
        " in order, as (13) takes them; for a set it lacks a factor t!.",
    ),
    typed(13, "The reduced Palm density", CHECKED, counted),
    typed(
        14,
        "The reduced Palm density, re-indexed",
        MISPRINT,
        counted,
        fails=hand.ONE_OR_TWO,
        note="The denominator keeps the arguments and differentials of (13), although its index"
        " has moved by k. The text names the domain S^(i−k), which fits the corrected form.",
    ),
    typed(15, "The reduced Palm PGFL as a series", CHECKED, counted),
    typed(16, "The reduced Palm PGFL as a ratio", CHECKED, counted, differentiated),
    typed(17, "The reduced Palm intensity", CHECKED, counted, differentiated),
    typed(18, "Poisson: the PGFL", PROVED, *poisson),
    typed(19, "Poisson: the first derivative", PROVED, *poisson),
    typed(20, "Poisson: given one point", PROVED, *poisson),
    typed(21, "Poisson: the n-th derivative", PROVED, *poisson),
    typed(22, "Poisson: given k points", PROVED, *poisson),
    typed(23, "Poisson: the Palm intensity", PROVED, *poisson),
    typed(24, "IID cluster: the PGFL", PROVED, *cluster),
    typed(25, "IID cluster: given one point", PROVED, *cluster),
    typed(26, "IID cluster: the same, by its PGF", PROVED, *cluster),
    typed(27, "IID cluster: the Palm intensity", PROVED, *cluster),
    typed(28, "IID cluster: the pair correlation", PROVED, *cluster),
    typed(29, "The joint PGFL", CHECKED, bayes),
    typed(30, "The marginal PGFLs", CHECKED, bayes),
    typed(31, "The joint PGFL's derivative at the scan", CHECKED, bayes, in_g),
    typed(32, "The density of the scan", CHECKED, bayes, in_g),
    typed(33, "The posterior density", CHECKED, bayes),
    typed(34, "The posterior PGFL", CHECKED, bayes, in_g),
    typed(
        35,
        "The posterior intensity",
        MISPRINT,
        bayes,
        fails=hand.ONE_MEASUREMENT,
        note="The numerator needs the joint density, as in (38). With the conditional density"
        " of (33), the scan's density is divided out twice.",
    ),
    typed(
        36,
        "The posterior Palm intensity",
        MISPRINT,
        bayes,
        fails=hand.ONE_TARGET_GIVEN,
        note="The middle member is a PGFL at 1, which is 1. Its derivative is meant. The outer"
        " members are right.",
    ),
    typed(
        37,
        "The same, as a ratio of series",
        CHECKED,
        bayes,
        note="It has the conditional density where (38) has the joint one. Either is right here,"
        " since the scan's density cancels.",
    ),
    typed(38, "The posterior pair correlation", CHECKED, bayes),
    typed(39, "The pair correlation", CHECKED, counted, differentiated),
    typed(56, "The Bayes estimate", DEFINITION),
    typed(57, "The PGF of the posterior count", CHECKED, bayes),
    typed(58, "The likeliest count", CHECKED, bayes),
    typed(59, "The rounded mean count", CHECKED, bayes),
    typed(
        60,
        "The pdf of a set, given its size",
        MISPRINT,
        bayes,
        fails=hand.ONE_TARGET_GIVEN,
        note="The text conditions on N, so the chance of N targets must be divided out. The two"
        " printed forms equal each other, and the maximum in (61) is not moved.",
    ),
    typed(61, "The likeliest set of N targets", CHECKED, bayes),
    typed(
        62,
        "The pdf of one track",
        MISPRINT,
        by_track,
        fails=hand.FIRST_OF_ONE_TRACK,
        note="It does not integrate to 1; (86) supplies the missing constant. The text calls it"
        " a marginal, but it is conditional on the other tracks.",
    ),
    typed(
        "table-1-posterior",
        "Table I cites (33) for the posterior PGFL",
        MISPRINT,
        bayes,
        fails=hand.POSTERIOR_AT_HALF,
        note="It is (34).",
    ),
    typed(
        "table-1-palm",
        "Table I cites (35) for the Palm intensity",
        MISPRINT,
        bayes,
        fails=hand.ONE_TARGET_GIVEN,
        note="It is (36).",
    ),
)
