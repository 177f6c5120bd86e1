"""The extractors for a PHD of Gaussians: Vo and Ma's, and the Palm extractor of Section VIII.

A peak is the mean of the heaviest component. The corrector scales alike all components of one
source (a measurement, or a miss), so only the heaviest of each source, its leader, can be a peak.
A track's pdf is truncated to the components whose history shares a measurement with its peak's.
"""

from typing import NamedTuple

import numpy as np

from numeric import kalman
from numeric.arrays import Floats, Ints
from numeric.compiled import compiled
from numeric.extraction.palm import (
    ScanMasses,
    Tracks,
    extract,
    heaviest,
    normalise,
    scan_masses,
    target_count,
)
from numeric.filters.gaussians import LATEST, OWNER, TAGS, UNSEEN, Gaussians, stacked
from numeric.filters.phd import PHD
from numeric.filters.scans import NONE
from numeric.filters.terms import Update
from numeric.neighbours import above
from numeric.palm.weights import EXACT, FIRST_ORDER
from numeric.portable import each, put, take, total_of

VO_MA = -1  # in the place of a corrector


class PHDExtractors(NamedTuple):
    """For the loop. The PHD has no identities, so a track's label is its extractor's row."""

    options: Ints
    """Rows of a count rule and a corrector."""

    @compiled
    def extract(self, updated: Update, belief: PHD) -> tuple[Gaussians, bool]:
        leaders, parts, all_exact = _leaders(updated), [], True
        for row in range(len(self.options)):
            rule, method = self.options[row, 0], self.options[row, 1]
            if method == VO_MA:
                parts.append(vo_ma_tracks(belief.density))
            elif row and self._repeats(row) and target_count(leaders.masses, rule) <= 2:
                parts.append(parts[-1])
            else:
                places, weights, is_exact = extract(leaders, leaders.masses, rule, method)
                parts.append(_tracks(updated.posterior, leaders, places, weights))
                all_exact &= is_exact
        found, start = stacked(parts), 0
        for row, part in enumerate(parts):
            for i in range(start, start + len(part.weights)):
                found.tags[i, OWNER] = row
            start += len(part.weights)
        return found, all_exact

    @compiled
    def _repeats(self, row: int) -> bool:
        """With two tracks at most, each is given one peak, and then (85) is the exact (73)."""
        now, before = self.options[row], self.options[row - 1]
        return now[0] == before[0] and (before[1], now[1]) == (FIRST_ORDER, EXACT)


@compiled
def vo_ma_tracks(density: Gaussians) -> Gaussians:
    """Table III of Vo and Ma (2006): round(weight) copies of each component heavier than 0.5."""
    weights, tags = density.weights, density.tags
    copies, count = np.empty(int(2 * total_of(weights)) + 1, np.int64), 0
    for i in range(len(weights)):
        for _ in range(
            int(weights[i] + 0.5) if weights[i] > 0.5 and tags[i, OWNER] > UNSEEN else 0
        ):
            copies[count] = i
            count += 1
    _, means, covariances, tags = density.chosen(copies[:count])
    return Gaussians(np.ones(len(means)), means, covariances, tags)


@compiled
def palm_tracks(updated: Update, rule: int, method: int) -> Tracks:
    """`rule` is ROUNDED, MAP or a count; `method` is one of `numeric.palm.weights`."""
    posterior, leaders = updated.posterior, _leaders(updated)
    places, weights, _ = extract(leaders, leaders.masses, rule, method)
    peaks, pdfs = take(leaders.components, places), np.zeros((len(places), len(posterior.weights)))
    for t, peak in enumerate(peaks):
        members, shares = _pdf(posterior, leaders, peak, weights[t])
        for m in each(len(members)):
            pdfs[t, members[m]] = shares[m]
    tracks = _tracks(posterior, leaders, places, weights)
    return Tracks(tracks.means, tracks.covariances, take(posterior.means, peaks), pdfs)


class _Leaders(NamedTuple):
    """The points for `extract`."""

    positions: Floats
    weights: Floats
    columns: Ints
    """Each leader's measurement, as a place in `masses`, or NONE for the miss."""
    components: Ints
    of_component: Ints
    """Each component's leader, or NONE."""
    masses: ScanMasses

    @compiled
    def peak(self, corrector: Floats) -> int:
        intensity = self.weights.copy()
        for leader, column in enumerate(self.columns):
            if column != NONE:
                intensity[leader] *= corrector[column]
        return heaviest(intensity)


@compiled
def _leaders(updated: Update) -> _Leaders:
    """One for each source that has weight. Measurements with none are left out."""
    (weights, means, _, tags), scan, sensor = updated.posterior, updated.scan, updated.sensor
    leaders, totals = np.empty(len(scan.points) + 1, np.int64), np.zeros(len(scan.points) + 1)
    places, of_component = np.zeros(len(leaders), np.int64), np.empty(len(weights), np.int64)
    count = 0
    for i in range(len(weights)):
        source, of_component[i] = tags[i, LATEST] - NONE, NONE
        if weights[i] > 0.0 and tags[i, OWNER] > UNSEEN:
            if not places[source]:
                places[source], leaders[count] = count + 1, i
                count += 1
            of_component[i] = place = places[source] - 1
            totals[place] += weights[i]
            if weights[i] > weights[leaders[place]]:
                leaders[place] = i

    leaders, columns = leaders[:count], np.empty(count, np.int64)
    kept, detected = np.empty(count, np.int64), np.empty(count)
    missed, measured = 0.0, 0
    for place, leader in enumerate(leaders):
        if tags[leader, LATEST] == NONE:
            columns[place], missed = NONE, totals[place]
        else:
            columns[place], detected[measured] = measured, totals[place]
            kept[measured] = tags[leader, LATEST]
            measured += 1
    kept = kept[:measured]
    measurements, log_masses = take(scan.points, kept), take(updated.terms.log_masses, kept)
    masses = scan_masses(sensor, measurements, log_masses, missed, detected[:measured])
    positions = kalman.transform(take(means, leaders), sensor.observation)
    return _Leaders(positions, take(weights, leaders), columns, leaders, of_component, masses)


@compiled
def _tracks(posterior: Gaussians, leaders: _Leaders, places: Ints, weights: Floats) -> Gaussians:
    """Of what `extract` found: the moments of each pdf, with its peak's tags."""
    peaks = take(leaders.components, places)
    tracks, (_, means, covariances, _) = posterior.chosen(peaks), posterior
    for t, peak in enumerate(peaks):
        members, shares = _pdf(posterior, leaders, peak, weights[t])
        group = np.zeros(len(members), np.int64)
        _, mean, covariance = kalman.match_moments(shares, means, covariances, members, group, 1)
        tracks.weights[t] = 1.0
        put(tracks.means, t, mean)
        put(tracks.covariances, t, covariance)
    return tracks


@compiled
def _pdf(
    posterior: Gaussians, leaders: _Leaders, peak: int, corrector: Floats
) -> tuple[Ints, Floats]:
    """(88), truncated: its components, and their shares."""
    weights, tags = posterior.weights, posterior.tags
    in_common = np.zeros(len(weights))
    in_common[peak] = 1.0
    for age in range(LATEST, TAGS):
        measurement = tags[peak, age]
        for i in each(0 if measurement == NONE else len(weights)):  # a miss is not shared
            in_common[i] += tags[i, age] == measurement
    members = above(in_common, 0.0)
    shares, own = np.zeros(len(members)), 0
    for m, i in enumerate(members):
        if leaders.of_component[i] != NONE:
            column = leaders.columns[leaders.of_component[i]]
            # Footnote 2 clamps first order.
            shares[m] = weights[i] * (1.0 if column == NONE else max(corrector[column], 0.0))
        own += i < peak
    normalise(shares, own)
    return members, shares
