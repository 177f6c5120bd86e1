"""How good the extractor's estimates of the count and the states are."""

from fractions import Fraction
from itertools import combinations

from numeric.generated import count
from palmkit.verify.entry import Entry, Evidence, Example, Status, require
from palmkit.verify.kernels.running import run_kernel
from palmkit.verify.kernels.update import masses
from palmkit.verify.numbers import DIGITS, require_equal, show
from palmkit.verify.oracle.law import occupancy, poisson
from palmkit.verify.oracle.scene import written_scene


def _count_bias() -> Evidence:
    """Section VIII's example: there is one target, and the prior has mass 1."""
    values = []
    for pd in Fraction(9, 10), Fraction(3, 10):
        scene = written_scene("1", str(pd), "0", "1")
        detected, missed = scene.posterior().mean(), scene.posterior(()).mean()
        require_equal([detected, missed], [2 - pd, 1 - pd], "the posterior means", DIGITS)
        require_equal(
            run_kernel(count.expected_count, *masses(scene)), detected, "the kernel", DIGITS
        )
        mean = pd * detected + (1 - pd) * missed
        rounded = pd * round(detected) + (1 - pd) * round(missed)
        require_equal(mean, 1, "the mean estimate", DIGITS)
        require_equal(rounded, pd if 2 * pd > 1 else 1 + pd, "the mean rounded estimate")
        values.append((f"mean estimate at Pd = {pd}, plain and rounded", show([mean, rounded])))
    example = Example("One target, a prior of mass 1, and no clutter.", tuple(values))
    sentence = "The mean estimate is 1. Rounded, it is Pd above Pd = 1/2, and 1 + Pd below."
    return Evidence(Status.CHECKED, sentence, example=example, method="brute force")


def _greedy_misses() -> Evidence:
    scene = written_scene("2 2 2", "1 1 1", "1/2 1", "0 1 3/4", "3/4 0 1/4")
    cells, size = range(scene.cells), len(scene.scan)
    # With Pd = 1 no more targets than measurements are possible, so the cut-off loses nothing.
    law = scene.sensor.posterior(poisson(scene.rates, size), scene.scan)
    peaks: list[int] = []
    for _ in range(size):
        rest = law.given(peaks)
        intensity = [rest.moment([x]) for x in cells]
        require(intensity.count(max(intensity)) == 1, "a peak is tied")
        peaks.append(intensity.index(max(intensity)))

    chance = {
        pair: law.probability(occupancy(pair, law.cells)) for pair in combinations(cells, size)
    }
    greedy, best = tuple(sorted(peaks)), max(chance, key=chance.__getitem__)
    require(chance[greedy] < chance[best], "Table I finds the maximum")
    values = tuple(
        (f"chance of {whose} cells, {show([cell + 1 for cell in pair])}", show(chance[pair]))
        for whose, pair in [("Table I's", greedy), ("the best", best)]
    )
    sentence = "Following Table I by brute force gives a pair that is not the likeliest."
    example = Example(f"{scene}.", values)
    return Evidence(Status.CHECKED, sentence, example=example, method="brute force")


ENTRIES = (
    Entry(
        "count-bias",
        "The expected count is unbiased, and rounding it is not",
        Status.CHECKED,
        (_count_bias,),
    ),
    Entry(
        "table-1-greedy",
        "Table I is greedy, and can miss the maximum of (61)",
        Status.CHECKED,
        (_greedy_misses,),
    ),
)
