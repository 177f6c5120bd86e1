"""The family that is told which targets exist, and which measurement is whose.

It is a Kalman filter for each target: the floor of a study, and the first pass of the smoother.
"""

from typing import NamedTuple

import numpy as np

from numeric.arrays import Ints
from numeric.compiled import compiled
from numeric.filters.gaussians import MODE, OWNER, Gaussians
from numeric.filters.model import Model, Sensor
from numeric.filters.scans import NONE, Scan
from numeric.filters.terms import Masses, Terms, Update, in_units
from numeric.generated.phd_terms import missed_term, target_term
from numeric.neighbours import Pairs, above
from numeric.portable import each, take


class Known(NamedTuple):
    density: Gaussians
    newcomers: Gaussians
    """Each as it is in its first scan, before the update. They are in order of arrival."""
    arrivals: Ints
    """Those of scan t are `arrivals[t]:arrivals[t + 1]`."""
    last_scans: Ints
    """Of each owner."""
    points: Ints
    """Room for each owner's measurement in a scan. Between scans they are all NONE."""
    scan: int = 0

    @classmethod
    def of(
        cls, prior: Gaussians, newcomers: Gaussians, first_scans: Ints, last_scans: Ints, count: int
    ) -> "Known":
        """For `count` scans. Owners count from 0, and `first_scans` are those of the newcomers."""
        order = np.argsort(first_scans, kind="stable")
        arrivals = first_scans[order].searchsorted(np.arange(count + 1))
        in_order = Gaussians._make(column[order] for column in newcomers)
        return cls(prior, in_order, arrivals, last_scans, np.full(len(last_scans), NONE))

    @compiled
    def predicted(self, model: Model) -> "Known":
        alive, born, t = self.density, self.newcomers, self.scan
        for owner in self.density.tags[:, OWNER]:
            if self.last_scans[owner] < t:
                alive = alive.chosen(
                    above(take(self.last_scans, alive.tags[:, OWNER].copy()), t - 1)
                )
                break
        if len(born.weights):
            born = born.chosen(np.arange(self.arrivals[t], self.arrivals[t + 1]))
        return Known(alive.predicted(model.motion, born), *self[1:5], t + 1)

    @compiled
    def candidates(self, scan: Scan, sensor: Sensor) -> Pairs:
        tags, points = self.density.tags, self.points
        for j, owner in enumerate(scan.owners):
            if owner != NONE:
                points[owner] = j
        rows, columns, count = np.empty(len(tags), np.int64), np.empty(len(tags), np.int64), 0
        for i in range(len(tags)):
            rows[count], columns[count] = i, points[tags[i, OWNER]]
            count += columns[count] != NONE
        for owner in scan.owners:
            if owner != NONE:
                points[owner] = NONE
        return Pairs(rows[:count], columns[:count])

    @compiled
    def weighed(self, masses: Masses, scan: Scan, sensor: Sensor) -> Terms:
        """With the association given, all that is left to weigh is each target's modes."""
        (weights, _, _, tags), rows = self.density, masses.pairs.rows
        missed, detected = np.ones(len(weights)), np.ones(len(rows))
        for i in rows:
            missed[i] = 0.0
        if len(sensor.modes):
            likelihoods, totals = in_units(masses, weights, scan, sensor)[0], np.zeros(len(tags))
            firsts = np.zeros(len(tags), np.int64)  # of each component's target
            for i in range(len(tags)):
                firsts[i] = firsts[i - 1] if i and tags[i, OWNER] == tags[i - 1, OWNER] else i
                missed[i] *= missed_term(sensor.detects(tags[i, MODE]), weights[i])
                totals[firsts[i]] += missed[i]
            for p, i in enumerate(rows):
                likelihood = max(likelihoods[p], 1e-100)  # it is the target's, however far off
                detected[p] = target_term(sensor.detects(tags[i, MODE]), likelihood, weights[i])
                totals[firsts[i]] += detected[p]
            for i in each(len(tags)):
                missed[i] /= totals[firsts[i]]
            for p in each(len(rows)):
                detected[p] /= totals[firsts[rows[p]]]
        return Terms(missed, detected, np.empty(0), 0.0, True)

    @compiled
    def projected(self, update: Update) -> "Known":
        return Known(update.posterior, *self[1:])

    @compiled
    def tracks(self, likelier_than: float) -> Gaussians:
        return self.density.by_target()
