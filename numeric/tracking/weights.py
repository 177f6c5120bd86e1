"""The weight of each term of the PMB posterior."""

import numpy as np

from numeric.arrays import Floats
from numeric.association.marginals import association_marginals
from numeric.association.solve import SOLVED
from numeric.compiled import compiled


@compiled
def term_weights(
    clutter: Floats, existence: Floats, unseen: Floats, seen: Floats, newborn: Floats
) -> tuple[Floats, Floats, Floats, bool]:
    """Of each Bernoulli as missed, each pair, and each new target; and whether they are exact."""
    old, count = seen.shape
    missed, detected, free = np.empty(old), np.empty((old, count)), np.empty(count)
    for i in range(old):
        missed[i] = 1.0 - existence[i] + existence[i] * unseen[i]
        for j in range(count):
            detected[i, j] = existence[i] * seen[i, j]
    for j in range(count):
        free[j] = clutter[j] + newborn[j]
    marginals = association_marginals(missed, detected, free)
    for i in range(old):
        missed[i] = marginals.missed[i] * existence[i] * unseen[i] / missed[i]
    for j in range(count):
        free[j] = marginals.free[j] * newborn[j] / free[j]
    return missed, marginals.detected, free, marginals.outcome == SOLVED
