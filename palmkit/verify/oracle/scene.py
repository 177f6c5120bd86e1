"""One update of the PHD filter on a few cells: Poisson targets, a sensor and a scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import factorial, prod

from palmkit.verify.numbers import DIGITS, show
from palmkit.verify.oracle.draws import Draws
from palmkit.verify.oracle.law import Law, Values, configurations, enough_points, poisson
from palmkit.verify.oracle.sensor import Sensor

MOST_PICKED = 4
_GUARD_DIGITS = 4  # the C terms are differences of moments


@dataclass(frozen=True, eq=False)
class Scene:
    """The prior is cut off where the tail cannot reach the 50th digit of a fourth moment."""

    rates: Values
    sensor: Sensor
    scan: tuple[int, ...]
    _posteriors: dict[tuple[int, ...], Law] = field(default_factory=dict, init=False, repr=False)

    @property
    def cells(self) -> int:
        return len(self.rates)

    @cached_property
    def prior(self) -> Law:
        spare = len(self.scan) + MOST_PICKED
        return poisson(self.rates, enough_points(self.rates, spare, DIGITS + _GUARD_DIGITS))

    def posterior(self, scan: tuple[int, ...] | None = None) -> Law:
        """Given the scene's own scan, or another that is no longer."""
        scan = self.scan if scan is None else scan
        if scan not in self._posteriors:
            self._posteriors[scan] = self.sensor.posterior(self.prior, scan)
        return self._posteriors[scan]

    def joint(self) -> Law:
        """Targets and measurements together. It is affordable only where both are rare."""
        sensor, weights = self.sensor, {}
        most = enough_points([*self.rates, *sensor.clutter], len(self.scan), DIGITS)
        for measured in configurations(len(sensor.clutter), most):
            scan = [y for y, count in enumerate(measured) for _ in range(count)]
            repeats = prod(map(factorial, measured))
            for targets, weight in self.prior.weights.items():
                if sum(targets) <= most:
                    density = sensor.scan_density(scan, targets)
                    weights[targets + measured] = weight * density / repeats
        return Law(weights)

    def __str__(self) -> str:
        def values(row: Values) -> str:
            return show(row if len(row) > 1 else row[0])

        sensor, count = self.sensor, "One cell" if self.cells == 1 else f"{self.cells} cells"
        measurements = "".join(
            f"; z{j} has λ = {show(sensor.clutter[y])} and p = {values(sensor.likelihood[y])}"
            for j, y in enumerate(self.scan, 1)
        )
        return (
            f"{count} with f = {values(self.rates)}, Pd = {values(sensor.detection)}{measurements}"
        )


def written_scene(prior: str, detection: str, clutter: str, *likelihoods: str) -> Scene:
    """From fractions with spaces between them, and one row of likelihoods for each measurement."""
    f, pd, lam, *rows = (
        tuple(map(Fraction, row.split())) for row in (prior, detection, clutter, *likelihoods)
    )
    return Scene(f, Sensor(lam, pd, tuple(rows)), tuple(range(len(rows))))


def seeded_scene(seed: int, cells: int, scan: Sequence[int], scale: Fraction | int = 1) -> Scene:
    """`scale` bounds the rates of targets and clutter. Small rates need few configurations."""
    draws, measurement_cells = Draws(seed), max([1, *scan]) + 1
    columns = [draws.pmf(measurement_cells) for _ in range(cells)]
    clutter, detection = draws.fractions(measurement_cells, scale), draws.fractions(cells)
    sensor = Sensor(clutter, detection, tuple(zip(*columns, strict=True)))
    return Scene(draws.fractions(cells, scale), sensor, tuple(scan))
