"""The Palm weights given the peaks found so far."""

import numpy as np

from numeric.arrays import Floats
from numeric.compiled import compiled
from numeric.generated.exact_weights import weights_given_1
from numeric.palm.weights import EXACT, corrector_weights, leave_one_out_weights

REFUSAL = "too many targets share measurements for the exact corrector; use the method 'bp'"


@compiled
def weights_given(missed: Floats, detected: Floats, method: int) -> Floats:
    """One weight for each measurement. Given one peak, the closed form (73) is the quickest."""
    if len(missed) == 0:
        return np.ones(detected.shape[1])
    if len(missed) == 1 and method == EXACT:
        return weights_given_1(missed, detected)
    weights, ok = corrector_weights(missed, detected, method)
    if not ok:
        raise ValueError(REFUSAL)
    return weights


@compiled
def weights_given_the_others(missed: Floats, detected: Floats, method: int) -> Floats:
    """Row l holds the weights given every peak but l."""
    if len(missed) > 2:
        rows, ok = leave_one_out_weights(missed, detected, method)
        if not ok:
            raise ValueError(REFUSAL)
        return rows
    rows = np.empty(detected.shape)
    for l in range(len(missed)):
        other = slice(1 - l, 2 - l)
        weights = weights_given(missed[other], detected[other], method)
        for j in range(len(weights)):
            rows[l, j] = weights[j]
    return rows
