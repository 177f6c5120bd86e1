"""From a file of detections to its tracks and their scores."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.filters import pmb, sensors
from numeric.filters.families import FAMILIES
from numeric.filters.scans import Estimates
from numeric.fitting.fit import overlooked
from numeric.metrics.scoring import Frame, score
from numeric.tracking import smoothing
from numeric.tracking.clouds import as_centroids, close_pairs
from numeric.tracking.settings import Settings, as_weighed
from numeric.tracking.trackers import WITH_IDENTITIES, WITH_MODES, track_family
from palmkit.errors import InputError
from palmkit.files.detections.rows import MAX_NUMBER, Hints
from palmkit.files.detections.sequence import Detections
from palmkit.files.detections.times import format_time
from palmkit.files.detections.truth import Truth, read_truth
from palmkit.files.sensor import has_sensor, running
from palmkit.files.settings import settings_text
from palmkit.files.tables import as_source
from palmkit.files.tracks import tracks_csv, tracks_mot
from palmkit.output.console import counted, stage, working
from palmkit.output.writing import check_outputs, write_file
from palmkit.tracking.result import Tracking
from palmkit.tracking.sensor import OwnSensor
from palmkit.tracking.set_up import Setup, default_cutoff, filtering, hints_of, read_for, set_up


def track(
    detections: Any,
    *,
    config: str | Path | Settings | None = None,
    filter: str = "pmb",
    model: str | Path | None = None,
    false_alarms: Callable[..., Any] | None = None,
    returns: Callable[..., Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    smooth: bool = False,
    truth: Any = None,
    truth_id: str | None = None,
    truth_offset: float = 0.0,
    cutoff: float | None = None,
    out: str | Path | None = None,
    plot: str | Path | None = None,
    mot: str | Path | None = None,
    save_config: str | Path | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    latitude: str | int | None = None,
    longitude: str | int | None = None,
    range: str | int | None = None,
    bearing: str | int | None = None,
    score: str | int | None = None,
    label: str | int | None = None,
    error: str | int | None = None,
    bearing_unit: str | None = None,
    bearing_zero: str | None = None,
    bearing_sense: str | None = None,
    sensor_at: tuple[float, float] | str | None = None,
    encoding: str | None = None,
    time_format: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    window: float | None = None,
) -> Tracking:
    """Turn detections into tracks with identities, as `palmkit track` does.

    Lengths and times are in the detections' own units: metres for latitude and longitude, and
    seconds for dates. In a message about a table, line 2 is its first row.

    Args:
        detections: A file; a pandas DataFrame or a dict of columns, named as in a CSV file; an
            array [n, 3] or [n, 4] of rows (time, x, y, z); or a list with an array [k, 2] or
            [k, 3] for each scan, which are at times 0, 1, 2, ...
        config: A settings file, or the `settings` of an earlier result. By default they are
            estimated from the detections.
        filter: The family: "phd", "cphd", "bernoulli", "pmb" or "pmbm".
        model: A sensor file, which is run. It defines `false_alarms(g)`, `returns(g, x)` or both.
        false_alarms: In the place of that file, the clutter's PGFL, as for `Filter`.
        returns: Likewise, the PGFL of one target's measurements.
        parameters: Values for the sensor's names, in place of the file's and those of `config`.
        smooth: Whether to use later detections too, and fill in gaps.
        truth: True positions to score against, in any of the forms of `detections`.
        truth_id: The truth's column of identities, or "none".
        truth_offset: A time to add to the truth's.
        cutoff: Of OSPA and GOSPA, a length. By default 50 for boxes, else 1/20 of the scene.
        out: A CSV file, to write the tracks to.
        plot: A PNG file, to draw them in.
        mot: A text file, for MOTChallenge results. The detections must have frames and boxes.
        save_config: A TOML file, for the settings.
        time: The column of times, by its name or its number from 1, where the names do not tell.
        x: Likewise, that of the first coordinate.
        y: That of the second.
        z: That of a third, or "none".
        latitude: That of degrees north.
        longitude: That of degrees east.
        range: That of the distance from the sensor.
        bearing: That of the direction from it.
        score: That of the detector's score, or "none".
        label: That of text to copy to the tracks, or "none".
        error: That of each detection's standard deviation; one an axis, as "a,b"; or "none".
        bearing_unit: "degrees" (the default), "radians" or "mils".
        bearing_zero: "north" (the default), "east", "south" or "west".
        bearing_sense: "clockwise" (the default) or "counterclockwise".
        sensor_at: Where ranges are measured from, as (east, north).
        encoding: The file's, if it is not UTF-8.
        time_format: "number", or a clock such as "%H%M%S", for times such as 104959.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024.
        decimal_mark: "point" or "comma", for numbers such as 1,234.
        window: Reports less than this far apart in time make one scan; 0 for no grouping.

    >>> noise = np.random.default_rng(0).normal(size=(20, 2, 2))
    >>> scans = [[[5 * t, 0], [200, 3 * t]] + noise[t] for t in np.arange(20)]
    >>> result = track(scans)
    >>> result
    <Tracking: 2 tracks in 20 scans, by pmb>
    >>> result.table()["vx"][-2:].round().tolist()
    [5.0, 0.0]
    """
    reading = {name: value for name, value in locals().items() if name in Hints.__annotations__}
    if filter not in FAMILIES:
        raise InputError(f"--filter is {filter!r}, but must be one of {', '.join(FAMILIES)}")
    if smooth and filter not in WITH_IDENTITIES:
        raise InputError(
            f"--smooth needs identities, which {filter} has not; use {', '.join(WITH_IDENTITIES)}"
        )
    functions = {"false_alarms": false_alarms, "returns": returns}
    has_own_sensor = has_sensor(model, functions)
    if parameters and not has_own_sensor:
        raise InputError("--parameter needs --model")
    if truth is None and (cutoff is not None or truth_id or truth_offset):
        raise InputError("--cutoff, --truth-id and --truth-offset need --truth")
    if not abs(truth_offset) <= MAX_NUMBER:
        raise InputError(f"--truth-offset is {truth_offset}, but must be from -1e20 to 1e20")
    if cutoff is not None and not 1 / MAX_NUMBER <= cutoff <= MAX_NUMBER:
        raise InputError(f"--cutoff is {cutoff}, but must be from 1e-20 to 1e20")
    if plot and Path(plot).suffix.lower() != ".png":
        raise InputError(f"{plot}: --plot writes PNG, so the name must end in .png")
    named = {"--out": out, "--plot": plot, "--mot": mot, "--save-config": save_config}
    outputs, hints = {flag: Path(p) for flag, p in named.items() if p}, hints_of(**reading)
    check_outputs(outputs, [detections, truth, config, model])

    path, content = as_source("detections", detections)
    sequence, true, sensor = read_for(filter, path, replace(hints, content=content)), None, None
    if mot and (sequence.sizes is None or sequence.clock != "frames"):
        raise InputError(f"{path}: --mot needs detections with frames and boxes")
    with working():
        if truth is not None:
            path, content = as_source("truth", truth)
            hints = replace(hints, label=truth_id, content=content)
            true = read_truth(path, sequence, hints, truth_offset)
        if has_own_sensor:
            file = Path(model) if model else None
            sensor = OwnSensor.read(file, functions, config, parameters, sequence)
    result = replace(_filtered(set_up(sequence, config, sensor), filter, smooth), truth=true)
    with working():
        _write(result, outputs)
        return _scored(result, true, cutoff or default_cutoff(sequence)) if true else result


def _filtered(setup: Setup, filter: str, smooth: bool) -> Tracking:
    sequence, settings, sensor = setup.sequence, setup.settings, setup.sensor
    is_extended = sensor is not None and sensor.counts is not None
    scans = as_weighed(
        settings, sequence.scans, sequence.scores, None if is_extended else sequence.errors
    )
    if settings.sight and sensor and sensor.false_alarms:  # The file says where they fall.
        plain = as_weighed(replace(settings, sight=None), sequence.scans, sequence.scores, None)
        scans = scans._replace(odds=plain.odds)
    smoothed, chains, sensing = None, [], sensor.sensing if sensor else None
    with stage("Tracking", len(scans.times)) as advance:
        most = pmb.MAX_PAIRS if filter == "pmb" and not sensor else sensors.MAX_PAIRS
        crowding = 0 if is_extended else close_pairs(scans, settings.measurement_sd)
        with (
            running(sensor.path if sensor else None),
            filtering(sequence, 1 + smooth, most, crowding),
        ):
            found = track_family(filter, settings, scans, sensing, advance)
        with filtering(sequence, 1 + smooth):
            if is_extended and smooth:
                scans = as_centroids(scans, found.estimates, settings.measurement_sd)
            if smooth:
                smoothed = _finished(sequence, smoothing.smooth(settings, scans, found))
            if filter in WITH_MODES and not is_extended:
                chains = overlooked(settings, scans, found)
    if chains:
        setup = setup.noting(_lined_up(sequence, chains))
    if filter == "bernoulli" and settings.initial_targets > 2:
        setup = setup.noting("the settings expect several targets, but bernoulli follows only one")
    filtered = _finished(sequence, found.estimates)
    return Tracking(setup, filter, filtered, smoothed, found.approximate_scans)


def _lined_up(sequence: Detections, chains: list[Ints]) -> str:
    longest, scans = max(chains, key=len), sequence.scans
    ends = scans.times[scans.scan_of_point[longest[[0, -1]]]]
    first, last = (format_time(time, sequence.clock) for time in ends)
    return (
        f"{counted(sum(map(len, chains)), 'detection')} that no track took line up like "
        f"{counted(len(chains), 'target')}, the longest from {first} to {last}. If such targets "
        "are real, add a mode for them to the settings."
    )


def _scored(result: Tracking, truth: Truth, cutoff: float) -> Tracking:
    scans = result.setup.sequence.scans
    count = len(scans.times)
    sides = {
        "detections": [Frame(scans.points[scans.rows(scan)]) for scan in range(count)],
        "filter": _frames(result.filtered, count),
    }
    if result.smoothed is not None:
        sides["smoother"] = _frames(result.smoothed, count)
    beyond = [Frame(scans.points[:0], [])] * (len(truth.frames) - count)
    true = list(compress(truth.frames, truth.known))
    scores = {
        name: score(true, list(compress(frames + beyond, truth.known)), cutoff)
        for name, frames in sides.items()
    }
    return replace(result, cutoff=cutoff, scores=scores)


def _write(result: Tracking, outputs: dict[str, Path]) -> None:
    sequence, settings, tracks = result.setup.sequence, result.setup.settings, result.tracks
    sizes = result.sizes() if outputs.keys() & {"--out", "--mot"} else None
    if path := outputs.get("--out"):
        write_file(path, tracks_csv(sequence, tracks, sizes, min(settings.measurement_sd)))
    if (path := outputs.get("--mot")) and sizes is not None:
        write_file(path, tracks_mot(sequence, tracks, sizes))
    if path := outputs.get("--save-config"):
        write_file(path, settings_text(settings, sequence.units, result.setup.parameters))
    if path := outputs.get("--plot"):
        from palmkit.tracking.figures import save_tracks

        save_tracks(result.plot(), path)


def _frames(estimates: Estimates, count: int) -> list[Frame]:
    positions: Floats = estimates.positions
    return [Frame(positions[at], estimates.labels[at].tolist()) for at in estimates.by_scan(count)]


def _finished(sequence: Detections, estimates: Estimates) -> Estimates:
    if not all(np.isfinite(column).all() for column in estimates):
        raise InputError(f"{sequence.path}: the filter overflowed; check the settings' units")
    return estimates.renumbered()
