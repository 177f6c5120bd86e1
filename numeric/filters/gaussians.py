"""The Gaussian density: a weighted stack of Gaussians, each tagged with whose it is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric import kalman
from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.filters.model import Motion, Sensor
from numeric.filters.scans import NONE, Scan
from numeric.filters.terms import Masses, Terms
from numeric.kalman import Correction
from numeric.neighbours import Pairs, above, ascending, pairs_within
from numeric.portable import each, exp, largest, log, put, take

# The columns of `tags`. From LATEST on they hold the measurement that updated the component in
# each of the last five scans, as in Section VIII, or NONE.
OWNER, MODE, LATEST, TAGS = 0, 1, 2, 7

# An owner is a target's number, or one of these. The last two stand for all the targets that have
# never been seen: such a component keeps its shape, and is never moved, merged or extracted.
POISSON = -1
UNSEEN = -2
UNIFORM = -3  # UNSEEN, and even over the sensor's volume; its Gaussian is far wider than that


class Reduction(NamedTuple):
    """Table II of Vo and Ma (2006). The defaults are those of Section VIII."""

    prune_below: float = 1e-5
    merge_within: float = 4.0
    """A squared Mahalanobis distance, in the covariance of the lighter component. Below zero,
    nothing is merged, in a track either."""
    max_components: int = 500


class Gaussians(NamedTuple):
    weights: Floats
    means: Floats
    covariances: Floats
    tags: Ints

    @classmethod
    def of(
        cls, weights: Floats, means: Floats, covariances: Floats, owners: Ints | int = POISSON
    ) -> "Gaussians":
        """With no past, and in the first mode."""
        tags = np.full((len(weights), TAGS), NONE)
        tags[:, OWNER], tags[:, MODE] = owners, 0
        return cls(weights, means, covariances, tags)

    @compiled
    def predicted(self, motion: Motion, birth: "Gaussians") -> "Gaussians":
        """The survivors, moved on by one scan, and then the births."""
        births, movers, count = birth.weights.copy(), np.empty(len(self.tags), np.int64), 0
        for i in range(len(self.tags)):
            if self.tags[i, OWNER] <= UNSEEN:
                births[self.tags[i, MODE]] += motion.survival_probability * self.weights[i]
            else:
                movers[count] = i
                count += 1
        old = self if count == len(movers) else self.chosen(movers[:count])
        old = old.switched(motion) if len(motion.switching) else old
        means, covariances, _ = kalman.predict(
            old.means, old.covariances, motion.transitions, motion.noises, old.modes()
        )
        moved = Gaussians(old.weights, means, covariances, old.tags)
        born = Gaussians(births, birth.means, birth.covariances, birth.tags)
        return moved.scaled(motion.survival_probability).joined(born)

    @compiled
    def switched(self, motion: Motion) -> "Gaussians":
        """For each target, one Gaussian for each mode that it may go into, as in an IMM filter."""
        starts, flows = self._targets(), self._flows(motion)
        numbers, weights = np.empty((2, flows.size), np.int64), np.empty(flows.size)
        modes, used, count = np.empty(flows.size, np.int64), 0, 0
        for target in range(len(starts) - 1):
            for mode in range(flows.shape[1]):
                before = used
                for i in range(starts[target], starts[target + 1]):
                    weights[used], numbers[0, used], numbers[1, used] = flows[i, mode], i, count
                    used += weights[used] > 0.0
                if used > before:
                    modes[count] = mode
                    count += 1
        mixed = self.merged(weights[:used], numbers[0, :used], numbers[1, :used], count)
        for i in each(count):
            mixed.tags[i, MODE] = modes[i]
        return mixed

    @compiled
    def by_target(self) -> "Gaussians":
        """One Gaussian for each target, in its likeliest mode. The weights must be above zero."""
        starts, tags = self._targets(), self.tags
        if len(starts) > len(tags):
            return self
        groups, likeliest = np.empty(len(tags), np.int64), starts[:-1].copy()
        for target in range(len(likeliest)):
            for i in range(starts[target], starts[target + 1]):
                groups[i] = target
                if self.weights[i] > self.weights[likeliest[target]]:
                    likeliest[target] = i
        weights, means, covariances = kalman.match_moments(
            self.weights, self.means, self.covariances, np.arange(len(tags)), groups, len(likeliest)
        )
        return Gaussians(weights, means, covariances, take(tags, likeliest))

    @compiled
    def near(self, scan: Scan, sensor: Sensor, gate: float, most: int) -> Pairs:
        """The pairs that are within `gate` standard deviations on every measured axis."""
        h, noises, lag = sensor.observation, sensor.noises(), largest(scan.lags, 0.0)
        centres, reaches = kalman.transform(self.means, h), np.zeros((len(self.means), len(h)))
        widest = np.empty(len(noises))
        for a in range(len(h)):
            for b in range(h.shape[1]):
                for c in range(h.shape[1] if h[a, b] else 0):
                    for i in each(len(reaches) if h[a, c] else 0):
                        reaches[i, a] += h[a, b] * h[a, c] * self.covariances[i, b, c]
            for i in each(len(reaches) if lag else 0):
                reaches[i, a] += lag * lag * self.covariances[i, 2 * a + 1, 2 * a + 1]
            for mode in range(len(noises)):
                widest[mode] = noises[mode, a, a]
                if len(scan.errors):
                    own = _seen_with(_copies(noises[mode], len(scan.errors)), scan.errors)
                    widest[mode] = largest(own[:, a, a], 0.0)
            for i in each(len(reaches)):
                noise = widest[self.tags[i, MODE]]
                reaches[i, a] = gate * np.sqrt(np.maximum(reaches[i, a], 0.0) + noise)
            for i in each(len(reaches) if lag else 0):
                reaches[i, a] += lag * np.abs(self.means[i, 2 * a + 1])
        return pairs_within(centres, reaches, scan.points, most)

    @compiled
    def masses(
        self, pairs: Pairs, scan: Scan, sensor: Sensor
    ) -> tuple[Masses, tuple[Correction, Ints]]:
        """Also the Kalman corrections that they came from, and which of those is each pair's."""
        h, noises = sensor.observation, sensor.noises()
        if len(scan.errors) or largest(scan.lags, 0.0):
            own, views = self.chosen(pairs.rows), np.arange(len(pairs.rows))
            observations, noises, which = _copies(h, len(views)), take(noises, own.modes()), views
            for axis in range(len(h)):
                for p in each(len(views) if largest(scan.lags, 0.0) else 0):
                    # One from before its scan saw the position less the velocity times the lag.
                    observations[p, axis, 2 * axis + 1] = -scan.lags[pairs.columns[p]]
            if len(scan.errors):
                noises = _seen_with(noises, take(scan.errors, pairs.columns))
        else:
            own, views, observations, which = (
                self,
                pairs.rows,
                _copies(h, len(noises)),
                self.modes(),
            )
        gains = kalman.prepare_correction(own.means, own.covariances, observations, noises, which)
        logs = kalman.log_densities(gains[0], gains[1], views, scan.points, pairs.columns)
        for p in range(len(logs)):
            if self.tags[pairs.rows[p], OWNER] == UNIFORM:
                logs[p] = -log(sensor.volume)
        return Masses(pairs, logs), (gains, views)

    @compiled
    def conditioned(
        self, pairs: Pairs, corrections: tuple[Correction, Ints], terms: Terms, scan: Scan
    ) -> "Gaussians":
        """Each component as missed, then as updated by each measurement. Zeros are left out."""
        correction, views = corrections
        taken = above(terms.detected, 0.0)
        rows, columns = take(pairs.rows, taken), take(pairs.columns, taken)
        means, views = take(self.means, rows), take(views, taken)
        kalman.correct(means, correction, views, scan.points, columns)

        parents = np.empty(len(self.weights) + len(taken), np.int64)
        places, weights, count, p = np.empty(len(taken), np.int64), np.empty(len(parents)), 0, 0
        for i in range(len(self.weights)):
            if terms.missed[i] > 0.0:
                parents[count], weights[count] = i, terms.missed[i]
                count += 1
            while p < len(taken) and rows[p] == i:
                parents[count], weights[count], places[p] = i, terms.detected[taken[p]], count
                count, p = count + 1, p + 1
        _, centres, spreads, tags = self.chosen(parents[:count])
        for i in each(count):
            for age in range(TAGS - 1, LATEST, -1):
                tags[i, age] = tags[i, age - 1]
            tags[i, LATEST] = NONE
        for p in each(len(taken)):
            to, size = places[p], means.shape[1]
            tags[to, LATEST], tags[to, OWNER] = columns[p], np.maximum(tags[to, OWNER], POISSON)
            for a in each(size):
                centres[to, a] = means[p, a]
                for b in each(size):
                    spreads[to, a, b] = correction.covariances[views[p], a, b]
        return Gaussians(weights[:count], centres, spreads, tags)

    @compiled
    def reduced(self, reduction: Reduction) -> "Gaussians":
        """Prune, merge and cap. Weight that is pruned or capped is dropped."""
        weights, tags = self.weights, self.tags
        order = _heaviest_first(weights, tags, reduction.prune_below)
        groups, count = _merge_groups(self, order, reduction.merge_within)
        merged = self.merged(take(weights, order), order, groups, count)
        if count > reduction.max_components:
            order = _heaviest_first(merged.weights, merged.tags, reduction.prune_below)
            merged = merged.chosen(order[: reduction.max_components])
        for i in range(len(tags)):
            if tags[i, OWNER] <= UNSEEN:
                merged = merged.joined(self.chosen(np.arange(i, i + 1)))
        return merged

    @compiled
    def merged(self, weights: Floats, rows: Ints, groups: Ints, count: int) -> "Gaussians":
        """One Gaussian for each group, with the tags of its first. See `kalman.match_moments`."""
        firsts = np.empty(count, np.int64)
        for p in range(len(rows) - 1, -1, -1):
            firsts[groups[p]] = rows[p]
        weights, means, covariances = kalman.match_moments(
            weights, self.means, self.covariances, rows, groups, count
        )
        return Gaussians(weights, means, covariances, take(self.tags, firsts))

    @compiled
    def chosen(self, rows: Ints) -> "Gaussians":
        means, covariances = take(self.means, rows), take(self.covariances, rows)
        return Gaussians(take(self.weights, rows), means, covariances, take(self.tags, rows))

    @compiled
    def scaled(self, factor: float) -> "Gaussians":
        if factor == 1.0:
            return self
        weights = np.empty(len(self.weights))
        for i in each(len(weights)):
            weights[i] = factor * self.weights[i]
        return Gaussians(weights, self.means, self.covariances, self.tags)

    @compiled
    def joined(self, other: "Gaussians") -> "Gaussians":
        return stacked((self, other)) if len(other.weights) else self

    @compiled
    def existences(self, owners: int) -> Floats:
        """The weight of each owner's components, which is at most 1 but for rounding."""
        existence = np.zeros(owners)
        for i in range(len(self.weights)):
            if self.tags[i, OWNER] >= 0:
                total = existence[self.tags[i, OWNER]] + self.weights[i]
                existence[self.tags[i, OWNER]] = total if total < 1.0 - 1e-15 else 1.0
        return existence

    @compiled
    def modes(self) -> Ints:
        modes = np.empty(len(self.tags), np.int64)
        for i in each(len(modes)):
            modes[i] = self.tags[i, MODE]
        return modes

    @compiled
    def _flows(self, motion: Motion) -> Floats:
        """The weight that goes from each component into each mode.

        Were a fast component let into a still mode, it would blur that mode out of all use.
        """
        flows = np.zeros((len(self.weights), len(motion.switching)))
        for i in range(len(flows)):
            own, staying = self.tags[i, MODE], 1.0
            for mode in range(flows.shape[1]):
                share, square = motion.switching[own, mode], 0.0
                for axis in range(motion.speeds.shape[1] if share else 0):
                    v, reach = 2 * axis + 1, motion.speeds[mode, axis]
                    variance = reach * reach + self.covariances[i, v, v]
                    share *= reach / np.sqrt(variance)
                    square += self.means[i, v] * self.means[i, v] / variance
                share *= exp(-0.5 * square)
                flows[i, mode], staying = share * self.weights[i], staying - share
            flows[i, own] = staying * self.weights[i]
        return flows

    @compiled
    def _targets(self) -> Ints:
        """Where each target's components start. One of the Poisson process stands alone."""
        starts, count = np.empty(len(self.tags) + 1, np.int64), 0
        for i in range(len(self.tags)):
            starts[count], owner = i, self.tags[i, OWNER]
            count += i == 0 or owner < 0 or owner != self.tags[i - 1, OWNER]
        starts[count] = len(self.tags)
        return starts[: count + 1]

    def intensity_at(self, states: Floats) -> Floats:
        whiteners, everywhere = kalman.whiten(self.covariances), np.arange(len(states))
        total = np.zeros(len(states))
        for i, weight in enumerate(self.weights):
            own = self.means[i : i + 1], whiteners[i : i + 1], np.zeros_like(everywhere)
            total += weight * np.exp(kalman.log_densities(*own, states, everywhere))
        return total


@compiled
def stacked(parts: Sequence[Gaussians]) -> Gaussians:
    count, size = 0, parts[0].means.shape[1]
    for part in parts:
        count += len(part.weights)
    weights, means = np.empty(count), np.empty((count, size))
    covariances, tags = np.empty((count, size, size)), np.empty((count, TAGS), np.int64)
    start = 0
    for part in parts:
        put(weights, start, part.weights)
        put(means, start, part.means)
        put(covariances, start, part.covariances)
        put(tags, start, part.tags)
        start += len(part.weights)
    return Gaussians(weights, means, covariances, tags)


@compiled
def _seen_with(noises: Floats, errors: Floats) -> Floats:
    """errors @ noises @ errors.T, for each."""
    products, size = np.zeros(noises.shape), noises.shape[1]
    for p in each(len(noises)):
        for a in range(size):
            for b in range(size):
                for c in range(size):
                    for d in range(size):
                        products[p, a, b] += noises[p, c, d] * (errors[p, a, c] * errors[p, b, d])
    return products


@compiled
def _copies(matrix: Floats, count: int) -> Floats:
    copies = np.empty((count, matrix.shape[0], matrix.shape[1]))
    for n in each(len(copies)):
        for a in each(matrix.shape[0]):
            for b in each(matrix.shape[1]):
                copies[n, a, b] = matrix[a, b]
    return copies


@compiled
def _heaviest_first(weights: Floats, tags: Ints, floor: float) -> Ints:
    """The Poisson components that weigh more than `floor`."""
    keys, count = np.empty(len(weights)), 0
    for i in range(len(weights)):
        keys[i] = -weights[i] if weights[i] > floor and tags[i, OWNER] == POISSON else np.inf
        count += keys[i] < np.inf
    return ascending(keys)[:count]


@compiled
def _merge_groups(density: Gaussians, order: Ints, within: float) -> tuple[Ints, int]:
    """Each component, in turn, joins the first leader within reach, or leads a group."""
    if within < 0.0:
        return np.arange(len(order)), len(order)
    means, covariances, count = density.means, density.covariances, 0
    groups, leaders = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    whiteners = kalman.whiten(take(covariances, order))
    for place, i in enumerate(order):
        groups[place], leaders[count] = count, i
        for group in range(count):
            leader = leaders[group]
            for a in range(means.shape[1]):  # a cheap test that every pair to be merged passes
                apart = means[i, a] - means[leader, a]
                if not apart * apart <= within * covariances[i, a, a]:
                    break
            else:
                own = means[i : i + 1], whiteners[place : place + 1]
                if kalman.squared_distance(*own, 0, means, leader) <= within:
                    groups[place] = group
                    break
        count += groups[place] == count
    return groups, count
