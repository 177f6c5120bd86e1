"""From a file of detections and its flags to the scans, and the settings to track them with."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from numeric.association.partitions import TooManyPartitionsError
from numeric.compiled import compiling
from numeric.filters import pmb
from numeric.fitting.extended import estimate_extended
from numeric.fitting.fit import ROUNDS, estimate_settings
from numeric.models.update import ImpossibleError
from numeric.neighbours import TooManyPairs
from numeric.tracking.settings import Settings, volume_of
from numeric.tracking.trackers import MAX_PHD_SCAN_SIZE
from palmkit.errors import InputError
from palmkit.files.detections.polar import SENSES, TURNS, ZEROS
from palmkit.files.detections.rows import MAX_NUMBER, Hints
from palmkit.files.detections.sequence import Detections, read_sequence, refuse_crowds
from palmkit.files.detections.times import TIME_FORMATS
from palmkit.files.settings import read_parameters, read_settings, settings_document
from palmkit.output.console import counted, stage, working
from palmkit.tracking.sensor import OwnSensor

BOX_CUTOFF = 50.0
# Detections that take about as long to filter as plain Python as compiling does. A scan counts as
# five more, and a pair that compete as two.
_PLAIN_WORK = 20_000
_MARKS = {None: None, "point": ".", "comma": ","}
# The factor between a sensor file and the detections that gets a note; cubed for clutter.
_MISFIT = 2.0


@dataclass(frozen=True)
class Setup:
    """The detections, the settings for them, and in words where those came from."""

    sequence: Detections
    settings: Settings
    origin: str
    sensor: OwnSensor | None = None

    @property
    def parameters(self) -> dict[str, float]:
        return self.sensor.parameters if self.sensor else {}

    def noting(self, *notes: str) -> "Setup":
        return replace(self, sequence=replace(self.sequence, notes=self.sequence.notes + notes))

    def document(self) -> dict[str, Any]:
        return {
            "format": self.sequence.layout,
            "detections": len(self.sequence.scans.points),
            "scans": len(self.sequence.scans.times),
            "window": self.sequence.window or None,
            "notes": list(self.sequence.notes),
            "settings": settings_document(self.settings, self.parameters),
            "settings_origin": self.origin,
        }


def hints_of(
    window: float | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    sensor_at: Any = None,
    **columns: Any,
) -> Hints:
    if window is not None and not 0 <= window < math.inf:
        raise InputError(f"--window is {window}, but must be a finite number, zero or more")
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order is {date_order!r}, but must be 'dmy' or 'mdy'")
    if decimal_mark not in _MARKS:
        raise InputError(f"--decimal-mark is {decimal_mark!r}, but must be 'point' or 'comma'")
    if columns.get("time_format") not in (None, *TIME_FORMATS):
        raise InputError(f"--time-format must be one of {', '.join(TIME_FORMATS)}")
    for name, known in ("unit", TURNS), ("zero", ZEROS), ("sense", SENSES):
        if (given := columns.get(f"bearing_{name}")) not in (None, *known):
            raise InputError(
                f"--bearing-{name} is {given!r}, but must be one of {', '.join(known)}"
            )
    try:
        b"0".decode(columns.get("encoding") or "utf-8", "ignore")
    except (LookupError, ValueError):
        raise InputError(f"--encoding is {columns['encoding']!r}, which is not known") from None
    names: dict[str, Any] = {
        role: str(column) for role, column in columns.items() if column is not None
    }
    hints = Hints(window=window, date_order=date_order, decimal_mark=_MARKS[decimal_mark])
    return replace(hints, **names, sensor_at=None if sensor_at is None else _place(sensor_at))


def _place(given: Any) -> tuple[float, ...]:
    try:
        place = tuple(map(float, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        place = ()
    if len(place) != 2 or not all(abs(number) <= MAX_NUMBER for number in place):
        raise InputError(f"--sensor-at is {given!r}, but must be two numbers, as in 100,-250")
    return place


def read_for(filter: str, path: Path, hints: Hints) -> Detections:
    """The PHD and the CPHD take smaller scans than the readers do."""
    with working():
        sequence = read_sequence(path, hints)
    if filter in ("phd", "cphd"):
        refuse_crowds(path, sequence.scans, sequence.clock, MAX_PHD_SCAN_SIZE)
    return sequence


def set_up(
    sequence: Detections,
    config: str | Path | Settings | None,
    sensor: OwnSensor | None = None,
    polar: bool = True,
) -> Setup:
    """Unless `polar`, the noise is on the plane's axes, as it is for a cloud of returns."""
    counts = sensor.counts if sensor else None
    polar = polar and counts is None
    if isinstance(config, Settings):
        setup = Setup(sequence, config, "as given", sensor)
    elif config:
        settings = read_settings(Path(config), sequence.scans.points.shape[1], sequence.sight)
        setup = Setup(sequence, settings, f"from {config}", sensor)
        if not sensor and read_parameters(Path(config)):
            setup = setup.noting(
                f"the parameters in {config} are not used, since there is no --model"
            )
    else:
        setup = _estimated(sequence, sensor, polar)
    return _checked(setup, polar)


def _estimated(sequence: Detections, sensor: OwnSensor | None, polar: bool) -> Setup:
    scans, notes, name = sequence.scans, [], (sensor and sensor.path) or "the sensor"
    with filtering(sequence, ROUNDS), stage("Estimating settings", ROUNDS) as advance:
        if sensor and sensor.counts is not None:
            (settings, tracks), size = estimate_extended(scans, sensor.counts, advance)
            mean = sensor.counts @ np.arange(len(sensor.counts))
            if not 1 / _MISFIT < (size / mean) ** 2 < _MISFIT:
                notes.append(
                    f"a target seems to make {size:.2g} returns in a scan, but {name} gives "
                    f"it {mean:.2g}; if so, change its parameters"
                )
        else:
            sight = sequence.sight if polar else None
            settings, tracks = estimate_settings(
                scans, sequence.scores, sequence.errors, advance, sight
            )
    if sensor and sensor.false_alarms and tracks:
        stated = sensor.false_alarms * (volume := volume_of(settings, scans))
        if not _MISFIT**-3 < stated / settings.clutter_rate < _MISFIT**3:
            notes.append(
                f"a scan seems to have {settings.clutter_rate:.3g} false alarms, but {name} "
                f"gives it {stated:.3g} in the detections' region, of size {volume:.3g}; "
                "if so, change its parameters"
            )
    origin = f"estimated from the detections of {counted(tracks, 'track')}"
    origin = origin if tracks else "only a guess, since no lasting track was found"
    return Setup(sequence, settings, origin, sensor).noting(*notes)


def _checked(setup: Setup, polar: bool) -> Setup:
    """That the settings suit these detections and this sensor."""
    sequence, settings, points = setup.sequence, setup.settings, setup.sequence.scans.points
    place = f"{sequence.path}: the settings {setup.origin}"
    if len(settings.process_sd) != points.shape[1]:
        raise InputError(f"{place} are not for its {points.shape[1]} axes")
    if settings.sight and not (polar and sequence.sight):
        raise InputError(
            f"{place} have range_sd and bearing_sd_degrees, but positions, targets with many "
            "returns and palmkit compare need measurement_sd"
        )
    if sequence.plane and (settings.births or settings.region):
        raise InputError(f"{place} have births or a region, which need x and y, not degrees")
    if sequence.sight and not settings.sight:
        setup = setup.noting("measurement_sd is a length in x and y, and no range or bearing")
    if settings.region:
        low, high = np.transpose(settings.region)
        outside = ((points < low) | (points > high)).any(axis=1)
        if outside.mean() > 0.05:
            setup = setup.noting(f"{outside.mean():.0%} of the detections are outside the region")
    return setup


def default_cutoff(sequence: Detections) -> float:
    """It does not depend on the settings, so that scores under different ones can be compared."""
    if sequence.unit == "px":
        return BOX_CUTOFF
    return float(f"{np.ptp(sequence.scans.points, axis=0).max() / 20:.1g}") or 1.0


@contextmanager
def filtering(
    sequence: Detections, passes: int, most: int = pmb.MAX_PAIRS, close_pairs: int = 0
) -> Iterator[None]:
    scans = sequence.scans
    work = passes * (5 * len(scans.times) + len(scans.points)) + 2 * close_pairs
    try:
        with compiling(work > _PLAIN_WORK):
            yield
    except TooManyPairs:
        raise InputError(
            f"{sequence.path}: a scan has over {most:,} possible pairs of a track and a "
            "detection, which is the limit; the detections are too close together for the noise. "
            "Remove repeated rows, or pass smaller noises with --config"
        ) from None
    except TooManyPartitionsError:
        raise InputError(
            f"{sequence.path}: a scan is too crowded for this family's exact update; "
            "--filter pmb and pmbm approximate such scans"
        ) from None
    except ImpossibleError:
        raise InputError(
            f"{sequence.path}: a scan is impossible under this sensor and these settings; "
            "allow more false alarms or births"
        ) from None
