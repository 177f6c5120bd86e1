"""The ledger's entries for the built-in models, and for the PMB kernels."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import permutations
from math import factorial, prod
from typing import Any

from derive.models import NAMES
from numeric.generated import pmb
from palmkit.verify.entry import Entry, Evidence, Status
from palmkit.verify.kernels.running import run_kernel
from palmkit.verify.models import published
from palmkit.verify.models.world import CELLS, DIGITS, MOST_POINTS, World
from palmkit.verify.numbers import require_equal

_UNBOUNDED = ("phd", "panjer", "pmb", "ifilter")


def against_brute_force(model: str) -> Evidence:
    world = World.draw(1, measurements=3)
    cases = (
        [(world, DIGITS), (world.always_detected(), None)]
        if model in _UNBOUNDED
        else [(world, None)]
    )
    for case, digits in cases:
        truth = case.brute_force(model)
        intensity = [truth.moment([s]) for s in range(CELLS)]
        require_equal(case.derived(model), intensity, "the intensity", digits)
        palm = [truth.moment([1, s]) / intensity[1] for s in range(CELLS)]
        require_equal(case.derived(model, given=1), palm, "the Palm intensity", digits)
    how = f"exactly at Pd = 1, and to {DIGITS} digits below it" if len(cases) > 1 else "exactly"
    route = f"The intensity and Palm intensity equal those of Bayes' rule by enumeration, {how}."
    return Evidence(Status.CHECKED, route, method="brute force")


def against_publication(model: str) -> Evidence:
    update = getattr(published, model)
    for measurements in range(4):
        world = World.draw(measurements + 2, measurements)
        require_equal(world.derived(model), update(world), "the published intensity")
    route = "The intensity equals the published update, exactly, for 0 to 3 measurements."
    return Evidence(Status.CHECKED, route, method="published")


def cphd_with_poisson_count() -> Evidence:
    world = World.draw(7, measurements=3)
    mean = sum(world.intensity, Fraction(0))
    pmf = [mean**n / factorial(n) for n in range(MOST_POINTS)]
    cluster = replace(world, count_pmf=pmf, densities=([f / mean for f in world.intensity],))
    for given in (None, 0):
        require_equal(cluster.derived("cphd", given), world.derived("phd", given), "CPHD", DIGITS)
    route = f"Both intensities agree to {DIGITS} digits, with the Poisson count cut off."
    return Evidence(Status.CHECKED, route, method="derived forms")


def pmb_with_no_poisson_part() -> Evidence:
    world = replace(World.draw(8, measurements=3), intensity=(Fraction(0),) * CELLS)
    for given in (None, 0):
        require_equal(world.derived("pmb", given), world.derived("jipda", given), "PMB")
    return Evidence(Status.CHECKED, "Both intensities agree exactly.", method="derived forms")


def pmb_kernels() -> Evidence:
    """The weights, times the shapes that they stand for, must make the posterior intensity."""
    w = World.draw(9, measurements=4)
    tracks = [[sum(w.measured(f, y)) for y in w.scan] for f in w.densities]
    missed, detected, free = run_kernel(
        pmb.association_terms,
        [w.clutter[y] for y in w.scan],
        [w.missed_mass(f) for f in w.densities],
        tracks,
        list(w.existence),
        [sum(w.measured(w.intensity, y)) for y in w.scan],
    )
    rows, columns = set(range(len(missed))), set(range(len(free)))

    def minor(some: set[int], others: set[int]) -> Fraction:
        terms = missed, detected, free
        return _total(*terms, rows - some, columns - others) / _total(*terms, rows, columns)

    unseen, kept, born, updated = run_kernel(
        pmb.intensity_weights,
        list(w.existence),
        [minor(set(), {j}) for j in columns],
        [minor({i}, set()) for i in rows],
        [[minor({i}, {j}) for j in columns] for i in rows],
    )
    intensity = [
        (1 - w.detection[s])
        * (unseen * w.intensity[s] + sum(kept[i] * w.densities[i][s] for i in rows))
        + sum(born[j] * w.measured(w.intensity, y)[s] for j, y in enumerate(w.scan))
        + sum(
            updated[i, j] * w.measured(w.densities[i], w.scan[j])[s] for i in rows for j in columns
        )
        for s in range(CELLS)
    ]
    truth = w.brute_force("pmb")
    require_equal(intensity, [truth.moment([s]) for s in range(CELLS)], "the intensity", DIGITS)
    route = (
        f"On rationals, they give the intensity of Bayes' rule by enumeration, to {DIGITS} digits."
    )
    return Evidence(Status.CHECKED, route, method="kernel")


def _total(missed: Any, detected: Any, free: Any, rows: set[int], columns: set[int]) -> Fraction:
    total = Fraction(0)
    for choice in set(permutations([*columns, *[None] * len(rows)], len(rows))):
        pairs = zip(rows, choice, strict=True)
        matched = prod(missed[i] if j is None else detected[i, j] for i, j in pairs)
        total += matched * prod(free[j] for j in columns if j not in choice)
    return total


ENTRIES = (
    *(
        Entry(
            f"model-{name}",
            f"The model {name} gives its published update",
            Status.CHECKED,
            (partial(against_brute_force, name), partial(against_publication, name)),
        )
        for name in NAMES
    ),
    Entry(
        "cphd-to-phd",
        "CPHD with a Poisson count is the PHD",
        Status.CHECKED,
        (cphd_with_poisson_count,),
    ),
    Entry(
        "pmb-to-jipda",
        "PMB with no Poisson part is JIPDA",
        Status.CHECKED,
        (pmb_with_no_poisson_part,),
    ),
    Entry("pmb-kernels", "The PMB kernels give the posterior", Status.CHECKED, (pmb_kernels,)),
)
