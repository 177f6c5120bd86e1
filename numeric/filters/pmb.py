"""The Poisson multi-Bernoulli family, in Williams's track-oriented form (2015).

Targets never yet detected are a Poisson process. Each detection opens a Bernoulli, whose label is
that detection's number for as long as it lives. One density holds them all: a Bernoulli is the
components that it owns, and their weights add up to its probability of existence.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.association.partition_plan import Cells
from numeric.association.partitions import TooManyPartitionsError, sum_partitions
from numeric.association.problem import Problem
from numeric.association.ranked import Beam, Hypotheses
from numeric.association.scaled import floats, over, scaled, total
from numeric.association.solve import MAX_STATES_A_SCAN, SOLVED, solve
from numeric.compiled import compiled, interpreted
from numeric.filters.entries import Entries, Weights
from numeric.filters.gaussians import LATEST, MODE, OWNER, Gaussians, Reduction
from numeric.filters.model import Model, Sensor
from numeric.filters.scans import NONE, Scan
from numeric.filters.terms import Masses, Terms, Update, count_law, in_units
from numeric.generated import pmb_terms, updates
from numeric.generated.phd_terms import missed_term, target_term
from numeric.neighbours import Pairs, above, stable_order
from numeric.portable import each, largest, log, take

MAX_PAIRS = 200_000
MAX_BERNOULLIS = 5000
# A target forecast outside the region has most likely left, but a detection can still save it.
SURVIVAL_OUTSIDE = 0.1


class Options(NamedTuple):
    prune_below: float = 1e-4
    """A Bernoulli's existence."""
    gate: float = 6.0
    """A pair is ruled out beyond this many standard deviations on any axis,"""
    negligible: float = 1e-6
    """or at this share of a miss and a free detection, which bounds its probability."""
    fading: float = 0.0
    """After m misses in a row, the detection probability is divided by 1 + fading · m."""
    detections_per_miss: float = 8.0
    """Under fading, a track is reported through one more miss in a row for this many detections.
    With 0, it is reported through any number."""
    max_states: float = MAX_STATES_A_SCAN
    """A cluster that needs more gets belief propagation."""
    undetected: Reduction = Reduction()


class Records(NamedTuple):
    """One entry for each Bernoulli."""

    labels: Ints
    visibility: Floats
    """The share of the detection probability that its misses have left it."""
    hits: Floats
    """The expected number of its detections so far."""
    points: Ints
    """The measurement that it most likely made in the last scan, or NONE."""

    @classmethod
    def of(cls, labels: Ints, hits: float = 0.0) -> "Records":
        return cls(
            labels, np.ones(len(labels)), np.full(len(labels), hits), np.full(len(labels), NONE)
        )


class PMB(NamedTuple):
    density: Gaussians
    """A Bernoulli's components are next to one another, and their owner indexes `records`."""
    records: Records
    options: Options
    region: Floats
    """Rows of the lowest and the highest position on each axis; no rows for no bounds."""

    @compiled
    def predicted(self, model: Model) -> "PMB":
        density = self.density.predicted(model.motion, model.birth)
        weights, means, _, tags = density
        for i in range(len(weights) if model.motion.survival_probability < 1.0 else 0):
            for axis in range(len(self.region) if tags[i, OWNER] >= 0 else 0):
                if not self.region[axis, 0] <= means[i, 2 * axis] <= self.region[axis, 1]:
                    weights[i] *= SURVIVAL_OUTSIDE
        return PMB(density, self.records, self.options, self.region)

    @compiled
    def candidates(self, scan: Scan, sensor: Sensor) -> Pairs:
        most = max(len(sensor.modes), 1) * (MAX_PAIRS + len(scan.points))  # the last are births
        return self.density.near(scan, sensor, self.options.gate, most)

    @compiled
    def weighed(self, masses: Masses, scan: Scan, sensor: Sensor) -> Terms:
        problem, existence, missed, detected, edges, units, expected = self.association(
            masses, scan, sensor
        )
        solution = solve(problem, self.options.max_states, True)
        # The sum over assignments without an entry, over the whole sum.
        minors, tags, old = solution.probability, self.density.tags, problem.rows
        for entry in range(len(minors)):
            minors[entry] = minors[entry] / problem.weight[entry] if minors[entry] > 0 else 0.0
        for i in range(len(missed)):
            owner = tags[i, OWNER]
            if owner >= 0:
                missed[i] *= pmb_terms.missed_weight(existence[owner], minors[owner])
        for p in range(len(detected)):
            owner = tags[masses.pairs.rows[p], OWNER]
            if owner < 0:
                detected[p] *= pmb_terms.new_weight(minors[old + masses.pairs.columns[p]])
            else:
                minor = minors[edges[p]] if edges[p] != NONE else 0.0
                detected[p] *= pmb_terms.detected_weight(existence[owner], minor)
        log_likelihood = log(solution.total) + solution.exponent * math.log(2.0) - expected
        for j in range(len(units)):
            log_likelihood += units[j]
            units[j] += log(problem.weight[old + j])
        return Terms(missed, detected, units, log_likelihood, solution.worst == SOLVED)

    @compiled
    def association(
        self, masses: Masses, scan: Scan, sensor: Sensor
    ) -> tuple[Problem, Floats, Floats, Floats, Ints, Floats, float]:
        """The problem of matching Bernoullis to measurements, and the parts that it is made of.

        Those are the existences; the mass of each component as missed and of each pair; each
        pair's entry; the measurements' log units; and the Poisson part's expected detections.
        """
        (weights, _, _, tags), (rows, columns) = self.density, masses.pairs
        old, count, existence = (
            len(self.records.labels),
            len(scan.points),
            self.density.existences(len(self.records.labels)),
        )
        missed, detectable = np.empty(len(weights)), np.empty(len(weights))
        entries, expected = np.zeros(old + count + len(rows)), 0.0
        for i in range(len(weights)):
            owner, pd, share = tags[i, OWNER], sensor.detects(tags[i, MODE]), weights[i]
            if owner >= 0:
                pd *= self.records.visibility[owner]
                share = share / existence[owner] if share > 0.0 else 0.0
            missed[i], detectable[i] = missed_term(pd, share), target_term(pd, 1.0, share)
            if owner >= 0:
                entries[owner] += missed[i]
            else:
                expected += detectable[i]
        detected, clutter, units = in_units(masses, detectable, scan, sensor)

        # A Bernoulli's components share one entry for each measurement.
        edges, edge_of = np.empty(len(rows), np.int64), np.zeros(count, np.int64)
        edge_row, edge_column = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
        first, found = old + count, 0
        for p in range(len(rows)):
            owner, j = tags[rows[p], OWNER], columns[p]
            detected[p] *= detectable[rows[p]]
            if owner >= 0 and (not edge_of[j] or edge_row[edge_of[j] - first] != owner):
                edge_row[found], edge_column[found], edge_of[j] = owner, j, first + found
                found += 1
            edges[p] = edge_of[j] if owner >= 0 else old + j
            entries[edges[p]] += detected[p]

        for i in range(old):
            entries[i] = pmb_terms.missed_entry(entries[i], existence[i])
        for j in range(count):
            entries[old + j] = pmb_terms.free_entry(clutter[j], entries[old + j])
        places, kept = np.empty(found, np.int64), 0
        for edge in range(found):
            i, j = edge_row[edge], edge_column[edge]
            entry, places[edge] = (
                pmb_terms.detected_entry(entries[first + edge], existence[i]),
                NONE,
            )
            if entry > 0.0 and entry >= self.options.negligible * entries[i] * entries[old + j]:
                edge_row[kept], edge_column[kept] = i, j
                entries[first + kept], places[edge] = entry, first + kept
                kept += 1
        for p in range(len(rows)):
            edges[p] = places[edges[p] - first] if edges[p] >= first else NONE
        sides, exponents = (edge_row[:kept], edge_column[:kept]), np.zeros(first + kept, np.int64)
        problem = Problem(old, count, *sides, entries[: first + kept], exponents)
        return problem, existence, missed, detected, edges, units, expected

    @compiled
    def projected(self, update: Update) -> "PMB":
        """The nearest multi-Bernoulli: each track's terms, over all associations, made one."""
        posterior, old, scan = update.posterior, len(self.records.labels), update.scan
        weights, tags = posterior.weights, posterior.tags
        tracks, existence = np.empty(len(weights), np.int64), np.zeros(old + len(scan.points))
        undetected_rows, count = np.empty(len(weights), np.int64), 0
        for i in range(len(weights)):
            tracks[i] = tags[i, OWNER]
            if tracks[i] < 0:
                tracks[i] = NONE if tags[i, LATEST] == NONE else old + tags[i, LATEST]
            if tracks[i] == NONE:
                undetected_rows[count] = i
                count += 1
            else:
                existence[tracks[i]] += weights[i]
        records = self._recorded(posterior, tracks, existence, scan)

        floor = self.options.prune_below
        kept = above(existence, floor)
        while len(kept) > MAX_BERNOULLIS:
            floor = max(1.5 * floor, 1e-300)
            kept = above(existence, floor)
        merges = self.options.undetected.merge_within >= 0.0
        bernoullis = _bernoullis(posterior, tracks, kept, max(len(update.sensor.modes), 1) * merges)
        undetected = posterior.chosen(undetected_rows[:count]).reduced(self.options.undetected)
        density = bernoullis.joined(undetected)
        labels, visibility, hits, points = records
        records = Records(
            take(labels, kept), take(visibility, kept), take(hits, kept), take(points, kept)
        )
        return PMB(density, records, self.options, self.region)

    @compiled
    def tracks(self, likelier_than: float) -> Gaussians:
        """Fading keeps a hidden target alive, but only a long record earns it a place here."""
        (labels, visibility, hits, points), fading = self.records, self.options.fading
        existence, price = (
            self.density.existences(len(self.records.labels)),
            self.options.detections_per_miss,
        )
        for i in range(len(existence) if price else 0):
            existence[i] *= 1 / visibility[i] <= 2 + fading * hits[i] / price
        owned = np.empty(len(self.density.tags))
        for i, owner in enumerate(self.density.tags[:, OWNER]):
            owned[i] = (
                self.density.weights[i] if owner >= 0 and existence[owner] > likelier_than else 0
            )
        shown = above(existence, likelier_than)
        tracks = self.density.chosen(above(owned, 0.0)).by_target()
        for to, i in enumerate(shown):
            tracks.weights[to] = existence[i]
            tracks.tags[to, OWNER], tracks.tags[to, LATEST] = labels[i], points[i]
        return tracks

    def weighed_by_cell(self, entries: Entries) -> Weights:
        existence = self.density.existences(len(self.records.labels))
        masses = {"undetected": entries.undetected(), "density": entries.tracks(existence)}
        tracks = {"existence": existence, "n": len(existence)}
        try:
            return entries.summed(updates.pmb, masses, undetected_total=entries.expected, **tracks)
        except TooManyPartitionsError:
            return entries.ranked(Hypotheses.apart(self.records.labels), existence, Beam())

    def count_pmf(self, update: Update) -> Floats:
        """Of this belief's update: the sum over assignments again, with t for each target."""
        _, pairs, terms, scan, sensor = update
        masses, _ = self.density.masses(pairs, scan, sensor)
        problem, existence, missed, _, _, units, _ = self.association(masses, scan, sensor)
        old, count, owners = problem.rows, problem.columns, self.density.tags[:, OWNER]
        unseen = np.bincount(owners[owners >= 0], missed[owners >= 0], old)
        clutter = np.exp(log(sensor.clutter_density) - units)
        rows, columns, none = np.arange(old), np.arange(count), np.full(count, NONE)
        absent: Any = interpreted(pmb_terms.missed_entry)
        hidden: Any = interpreted(pmb_terms.detected_entry)
        # Each choice: its track, its measurement, its weight and its number of targets.
        choices = (
            (rows, np.full(old, NONE), absent(0.0, existence), 0),
            (rows, np.full(old, NONE), hidden(unseen, existence), 1),
            (none, columns, clutter, 0),
            (none, columns, np.maximum(problem.weight[old : old + count] - clutter, 0.0), 1),
            (problem.edge_row, problem.edge_column, problem.weight[old + count :], 1),
        )
        track, point, weight = (np.concatenate([each[n] for each in choices]) for n in range(3))
        degree = np.concatenate([np.full(len(each[0]), each[3]) for each in choices])
        start = np.append(0, np.cumsum(point != NONE))
        cells = Cells(start, point[point != NONE], track, degree, weight, 0 * degree)
        law = sum_partitions(cells, count, old, scaled(np.ones(old + count + 1)), False).polynomial
        undetected = count_law(float(terms.missed[owners < 0].sum()), np.empty(0), np.empty(0))
        return np.convolve(floats(over(law, total(law))), undetected)

    @compiled
    def _recorded(
        self, posterior: Gaussians, tracks: Ints, existence: Floats, scan: Scan
    ) -> Records:
        """Of the old tracks, then the new. This also fills in the scan's owners.

        A measurement goes to a track when each is the other's likeliest partner.
        """
        before, count, old = self.records, len(existence), len(self.records.labels)
        labels, points = np.empty(count, np.int64), np.empty(count, np.int64)
        visibility, hits, best = np.zeros(count), np.zeros(count), np.zeros(count)
        chance, counted = np.zeros(len(scan.points) + 1), np.full(len(scan.points) + 1, NONE)
        for i, track in enumerate(tracks):
            if track == NONE:
                continue
            weight, j = posterior.weights[i], posterior.tags[i, LATEST]
            share, earlier = weight / existence[track], before.hits[track] if track < old else 0.0
            faded = 1 / before.visibility[track] + self.options.fading if j == NONE else 1.0
            visibility[track] += share / faded
            hits[track] += share * (earlier + (j != NONE))
            # Over the track's modes. Those of an old track are next to one another.
            chance[j], counted[j] = weight + chance[j] * (counted[j] == track), track
            weight = chance[j] if track < old else existence[track]
            if weight > best[track]:
                best[track], points[track] = weight, j
        most = np.zeros(len(scan.points))
        for track in range(count):
            labels[track] = before.labels[track] if track < old else scan.first + track - old
            visibility[track] = min(visibility[track], 1.0)
            if best[track] and points[track] != NONE and best[track] > most[points[track]]:
                most[points[track]], scan.owners[points[track]] = best[track], labels[track]
        for track in range(count):
            if (
                not best[track]
                or points[track] == NONE
                or scan.owners[points[track]] != labels[track]
            ):
                points[track] = NONE
        return Records(labels, visibility, hits, points)


@compiled
def _bernoullis(posterior: Gaussians, tracks: Ints, kept: Ints, modes: int) -> Gaussians:
    """One Gaussian for each mode of each track that is kept; or, for 0 modes, all that it has.

    Their owners count from 0.
    """
    places = np.full(int(largest(tracks, 0)) + 1, NONE)
    for place, track in enumerate(kept):
        places[track] = place
    slots = np.full(len(tracks), NONE)
    for i, track in enumerate(tracks):
        if track != NONE and places[track] != NONE:
            slots[i] = places[track] * max(modes, 1) + posterior.tags[i, MODE] * (modes > 0)
    rows = above(slots, NONE)
    rows = take(rows, stable_order(take(slots, rows), len(kept) * max(modes, 1))[0])
    groups, count = np.empty(len(rows), np.int64), 0
    for p in range(len(rows)):
        count += p == 0 or modes == 0 or slots[rows[p]] != slots[rows[p - 1]]
        groups[p] = count - 1
    bernoullis = posterior.merged(take(posterior.weights, rows), rows, groups, count)
    for p in each(len(rows)):
        bernoullis.tags[groups[p], OWNER] = slots[rows[p]] // max(modes, 1)
    return bernoullis
