"""A whole PHD update through the kernels: on cells against brute force, and on the real line."""

from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import mpmath

from numeric.generated import count, exact_weights, moments, palm, phd_terms
from palmkit.verify.entry import Entry, Evidence, Status
from palmkit.verify.kernels.corrector import clutter_chances, janossy
from palmkit.verify.kernels.running import run_kernel
from palmkit.verify.kernels.terms import clutter, detected_masses, terms
from palmkit.verify.numbers import DIGITS, rational, real, require_equal
from palmkit.verify.oracle.scene import Scene, written_scene
from palmkit.verify.oracle.sensor import Sensor
from palmkit.verify.routes.worlds import scenes

_NO_CLUTTER = written_scene("1/5 1/7", "1 2/3", "0 0", "1/3 1/4", "1/2 1/5")
_COUNTS = 6


def masses(scene: Scene) -> tuple[Any, ...]:
    """The arguments that the kernels for the count share."""
    missed, _ = terms(scene, range(scene.cells))
    return real(sum(missed)), real(detected_masses(scene)), real(clutter(scene))


def palm_intensities(scene: Scene, given: list[int], is_exact: bool = True) -> Any:
    """At each cell."""
    exact = getattr(exact_weights, f"weights_given_{len(given)}")
    weights = run_kernel(exact if is_exact else palm.first_order_weights, *terms(scene, given))
    return run_kernel(palm.palm_intensity, *terms(scene, range(scene.cells)), weights)


def _on_cells() -> Evidence:
    for scene in [*scenes(), _NO_CLUTTER]:
        law, cells = scene.posterior(), range(scene.cells)
        pmf = run_kernel(count.count_pmf, *masses(scene), _COUNTS)
        require_equal(pmf, law.count_pmf()[:_COUNTS], "count_pmf", DIGITS)
        mean = run_kernel(count.expected_count, *masses(scene))
        require_equal(mean, law.mean(), "expected_count", DIGITS)
        for pair in map(list, combinations_with_replacement(cells, 2)):
            found = run_kernel(moments.factorial_moment_2, *terms(scene, pair))
            require_equal(found, law.moment(pair), "the second moment", DIGITS)
            ratios = [law.moment([*pair, x]) / law.moment(pair) for x in cells]
            require_equal(palm_intensities(scene, pair), ratios, "the Palm intensity", DIGITS)
    sentence = (
        f"Brute force gives the same law of the count, moments and Palm intensities to {DIGITS}"
        " digits, with and without clutter."
    )
    return Evidence(Status.CHECKED, sentence, method="kernels")


# A prior of 2 N(0, 4), unit noise, two measurements and three states.
_TOTAL, _PRIOR_VARIANCE, _PD, _CLUTTER = 2, 4, Fraction(9, 10), Fraction(1, 20)
_SCAN, _STATES = (Fraction(-1, 2), Fraction(1)), (Fraction(-1, 4), Fraction(1, 2), Fraction(2))


def _gaussian(x: Any, variance: int) -> Any:
    return mpmath.npdf(real(x), 0, mpmath.sqrt(variance))


def _prior(x: Any) -> Any:
    return _TOTAL * _gaussian(x, _PRIOR_VARIANCE)


def _quadrature(integrand: Any) -> Any:
    """Past 40 the prior is below 1e-86."""
    return mpmath.quad(integrand, [-40, -10, 0, 10, 40], method="gauss-legendre")


@cache
def _mass_by_quadrature(z: Fraction) -> Any:
    return _quadrature(lambda s: real(_PD) * _gaussian(real(z) - s, 1) * _prior(s))


def _at_states(rates: list[Any]) -> Scene:
    """The three states as cells, where each measurement has other sources at these `rates`."""
    rows = tuple([rational(_gaussian(z - x, 1)) for x in _STATES] for z in _SCAN)
    sensor = Sensor([rational(rate) for rate in rates], [_PD] * len(_STATES), rows)
    return Scene([rational(_prior(x)) for x in _STATES], sensor, tuple(range(len(_SCAN))))


def _on_the_line() -> Evidence:
    """Given some targets, the rest are still Poisson, and so explain a measurement as clutter."""
    closed = [real(_PD) * _TOTAL * _gaussian(z, _PRIOR_VARIANCE + 1) for z in _SCAN]
    mu = [run_kernel(phd_terms.measurement_mass, real(_CLUTTER), mass) for mass in closed]
    truth = _at_states([real(_CLUTTER) + _mass_by_quadrature(z) for z in _SCAN])
    arrays = terms(truth, range(3), [rational(mass) for mass in mu])
    found = run_kernel(moments.factorial_moment_3, *arrays)
    require_equal(found, janossy(truth, range(3)), "the third moment", DIGITS)
    found = run_kernel(exact_weights.weights_given_3, *arrays)
    require_equal(found, clutter_chances(truth, range(3)), "the weights", DIGITS)

    def intensity(x: Any) -> Any:
        pd, f = real(_PD), _prior(x)
        likelihoods = zip((_gaussian(real(z) - x, 1) for z in _SCAN), mu, strict=True)
        row = [run_kernel(phd_terms.detected_term, pd, p, f, mass) for p, mass in likelihoods]
        return run_kernel(palm.intensity, [run_kernel(phd_terms.missed_term, pd, f)], [row])[0]

    missed = run_kernel(phd_terms.missed_term, real(_PD), _TOTAL)
    mean = run_kernel(count.expected_count, missed, closed, real([_CLUTTER] * len(_SCAN)))
    require_equal(mean, _quadrature(intensity), "the integral of the intensity", DIGITS)
    sentence = (
        "With Gaussian integrals in closed form, the kernels give the moment, weights and mean"
        f" count that mpmath's quadrature gives, to {DIGITS} digits."
    )
    return Evidence(Status.CHECKED, sentence, method="quadrature")


ENTRIES = (
    Entry("kernel-update", "A whole update on a finite space", Status.CHECKED, (_on_cells,)),
    Entry("kernel-gaussian", "A whole update on the real line", Status.CHECKED, (_on_the_line,)),
)
