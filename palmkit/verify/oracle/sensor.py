"""Bayes' rule, one configuration at a time, for the usual sensor."""

from dataclasses import dataclass, field
from fractions import Fraction
from math import prod

from palmkit.verify.oracle.law import Cells, Counts, Law, Values


@dataclass(frozen=True, eq=False)
class Sensor:
    """Each target gives one measurement or none, and the clutter is Poisson.

    A scan is a list of measurement cells. `likelihood[y][s]` is p(y | s).
    """

    clutter: Values
    detection: Values
    likelihood: tuple[Values, ...]
    _known: dict[tuple[object, ...], Fraction] = field(default_factory=dict, init=False, repr=False)

    def scan_density(self, scan: Cells, targets: Counts) -> Fraction:
        """The density of the scan given the targets, over the chance of no clutter."""
        key = tuple(scan), targets
        if key not in self._known:
            self._known[key] = self._explain(scan, targets)
        return self._known[key]

    def posterior(self, prior: Law, scan: Cells) -> Law:
        return Law({c: w * self.scan_density(scan, c) for c, w in prior.weights.items()})

    def evidence(self, prior: Law, scan: Cells) -> Fraction:
        """The density of the scan, over the chance of no clutter."""
        terms = (w * self.scan_density(scan, c) for c, w in prior.weights.items())
        return sum(terms, Fraction(0)) / prior.total

    def _explain(self, scan: Cells, targets: Counts) -> Fraction:
        """The first measurement is clutter or comes from a target. Targets left are missed."""
        if not scan:
            return Fraction(
                prod((1 - p) ** n for p, n in zip(self.detection, targets, strict=True))
            )
        y, rest = scan[0], scan[1:]
        total = self.clutter[y] * self.scan_density(rest, targets)
        for s, n in enumerate(targets):
            if n:
                others = (*targets[:s], n - 1, *targets[s + 1 :])
                source = n * self.detection[s] * self.likelihood[y][s]
                total += source * self.scan_density(rest, others)
        return total
