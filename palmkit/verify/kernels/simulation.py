"""A check that knows no algebra: draw from the model, and keep the draws that match the scan."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from numeric.arrays import Floats
from numeric.generated import moments
from palmkit.verify.entry import Entry, Evidence, Status, require
from palmkit.verify.kernels.running import run_kernel
from palmkit.verify.kernels.terms import terms
from palmkit.verify.kernels.update import palm_intensities
from palmkit.verify.oracle.scene import written_scene

_DRAWS, _SEED = 1_000_000, 1
_LIMIT = 4  # standard errors; with some forty estimates, chance passes it once in 400 seeds
_SCENE = written_scene("4/5 1 3/5", "7/10 3/5 1/2", "1/5 3/10", "4/5 1/2 1/10", "1/5 1/2 9/10")


@cache
def _kept_targets() -> Floats:
    """The targets in each cell, in the draws that gave each of the two measurements once."""
    random = np.random.RandomState(_SEED)  # unlike Generator's, its stream is frozen
    sensor = _SCENE.sensor
    targets = random.poisson(np.array(_SCENE.rates, float), (_DRAWS, _SCENE.cells))
    detected = random.binomial(targets, np.array(sensor.detection, float))
    first = random.binomial(detected, np.array(sensor.likelihood[0], float))
    measured = random.poisson(np.array(sensor.clutter, float), (_DRAWS, 2))
    measured += np.stack([first.sum(axis=1), (detected - first).sum(axis=1)], axis=1)
    return targets[(measured == 1).all(axis=1)].astype(float)


def _picks(points: list[int]) -> Floats:
    """In each kept draw, the ways to pick distinct targets in these cells."""
    left, ways = _kept_targets().copy(), np.ones(len(_kept_targets()))
    for cell in points:
        ways *= left[:, cell]
        left[:, cell] -= 1
    return ways


def _standard_errors(value: float, points: list[int], given: list[int]) -> float:
    """How far `value` is from the mean picks of all the points, per pick of the given ones."""
    residuals = _picks([*given, *points]) - float(value) * _picks(given)
    return float(abs(residuals.mean()) / residuals.std(ddof=1) * np.sqrt(residuals.size))


def _simulation() -> Evidence:
    cells, errors = range(_SCENE.cells), []
    for order in (1, 2, 3):
        kernel = getattr(moments, f"factorial_moment_{order}")
        for points in map(list, combinations_with_replacement(cells, order)):
            errors.append(_standard_errors(run_kernel(kernel, *terms(_SCENE, points)), points, []))
    for given in [0], [1], [2], [0, 1], [0, 2], [1, 2]:
        values = palm_intensities(_SCENE, given)
        errors += [_standard_errors(values[x], [x], given) for x in cells]
    require(max(errors) < _LIMIT, f"an estimate is {max(errors):.1f} standard errors off")

    values = palm_intensities(_SCENE, [0, 1], is_exact=False)
    first_order = max(_standard_errors(values[x], [x], [0, 1]) for x in cells)
    require(first_order > _LIMIT, "the draws are too few to tell first order from exact")
    sentence = (
        f"Of {_DRAWS:,} draws, {len(_kept_targets()):,} match the scan. The kernels' {len(errors)}"
        f" moments and Palm intensities are within {max(errors):.1f} standard errors of theirs,"
        f" where {_LIMIT} are allowed. First order is {first_order:.0f} off."
    )
    return Evidence(Status.CHECKED, sentence, method="simulation")


ENTRIES = (Entry("simulation", "The kernels against random draws", Status.CHECKED, (_simulation,)),)
