"""`palmkit compare` along a file of detections."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from numeric.metrics.ospa import match
from numeric.tracking.correctors import ScanGap, compare_correctors
from numeric.tracking.model import build_model
from numeric.tracking.scoring import ORDER
from palmkit.commands import console
from palmkit.comparison.table import Table
from palmkit.errors import InputError
from palmkit.files.detections.rows import Hints
from palmkit.files.detections.sequence import Sequence, read_sequence
from palmkit.files.detections.times import format_time
from palmkit.files.scan import ScanFile, write_scan
from palmkit.tracking import run, summary
from palmkit.tracking.outputs import check_outputs

# A weight is off when it errs by more than this, and negative when it is below the second.
OFF, NEGATIVE = 0.05, -0.001
_LISTED = 10


@dataclass(frozen=True)
class Row:
    time: str
    targets: int
    error: float
    lowest_weight: float
    track_shift: float


def compare_sequence(
    path: Path,
    hints: Hints,
    config: Path | None,
    out: Path | None,
    max_states: float,
    as_json: bool,
) -> None:
    figure, scan_file = (out / "first-order.png", out / "worst-scan.json") if out else (None, None)
    check_outputs({"--out": scan_file}, [path, config])
    with console.working():
        sequence = read_sequence(path, hints)
    run.require_phd_size(sequence)
    settings, scans = run.choose_settings(sequence, config), sequence.scans
    with run.stage("Comparing (the first run also compiles)", len(scans.times)) as advance:
        model, undetected = build_model(settings.values, scans), settings.values.initial_targets
        try:
            gaps, worst = compare_correctors(model, undetected, scans, max_states, advance)
        except ValueError as error:
            raise InputError(f"{path}: the settings do not fit these detections: {error}") from None
    if worst is None:
        raise InputError(f"{path}: every scan is past --max-states, so none can be compared")
    cutoff, noise = run.default_cutoff(sequence), max(settings.values.measurement_noise)
    rows = [_row(sequence, gap, max(cutoff, 2 * noise)) for gap in gaps]
    found = _findings(rows, len(scans.times), noise)

    if figure and scan_file:
        from palmkit.reports.tracking_figures import plot_gaps

        write_scan(scan_file, ScanFile(worst[0], worst[1] if len(worst[1]) else None))
        curves = np.array([(row.error, row.lowest_weight, row.track_shift) for row in rows]).T
        plot_gaps(sequence, scans.times[[gap.scan for gap in gaps]], curves, figure)
        console.err.print(f"Wrote {figure} and {scan_file}", soft_wrap=True)
    if as_json:
        by_scan = {"by_scan": [vars(row) for row in rows]}
        console.print_json(summary.input_document(sequence, settings) | found | by_scan)
        return
    summary.show_input(sequence, settings)
    _worst_table(rows).show()
    for line in _verdict(found, noise, sequence.unit, scan_file):
        console.out.print(line)


def _row(sequence: Sequence, gap: ScanGap, cutoff: float) -> Row:
    """A track that only one corrector finds counts as moved by the cut-off."""
    distances = match(gap.exact_tracks, gap.first_order_tracks, cutoff, ORDER)[1]
    time = format_time(sequence.scans.times[gap.scan], sequence.clock)
    return Row(time, len(gap.exact_tracks), gap.error, gap.lowest, float(distances.max(initial=0)))


def _findings(rows: list[Row], scans: int, noise: float) -> dict[str, Any]:
    return {
        "scans_compared": len(rows),
        "scans_too_crowded": scans - len(rows),
        "scans_off": sum(row.error > OFF for row in rows),
        "scans_negative": sum(row.lowest_weight < NEGATIVE for row in rows),
        "scans_tracks_moved": sum(row.track_shift > noise for row in rows),
        "lowest_weight": min(row.lowest_weight for row in rows),
        "worst": vars(max(rows, key=lambda row: row.error)),
    }


def _worst_table(rows: list[Row]) -> Table:
    worst = sorted(rows, key=lambda row: -row.error)[:_LISTED]
    return Table(
        "The scans where first order is furthest off, given all the extracted targets",
        ["time", "targets", "largest error", "lowest weight", "furthest track moves"],
        [
            [
                r.time,
                str(r.targets),
                f"{r.error:.3f}",
                f"{r.lowest_weight:z.3f}",
                f"{r.track_shift:.3g}",
            ]
            for r in worst
        ],
    )


def _verdict(found: dict[str, Any], noise: float, unit: str, saved: Path | None) -> list[str]:
    def share(key: str) -> str:
        return f"{found[key]:,} ({found[key] / found['scans_compared']:.0%})"

    length = f"{noise:g} {unit}".strip()
    lines = [
        f"Of {run.counted(found['scans_compared'], 'scan')}, a first-order weight is off by more "
        f"than {OFF} in {share('scans_off')}, and below {NEGATIVE} in {share('scans_negative')}.",
        f"Against the exact corrector, first order moves a track by more than the measurement "
        f"noise ({length}) in {share('scans_tracks_moved')}.",
    ]
    if found["scans_too_crowded"]:
        crowded = run.counted(found["scans_too_crowded"], "scan")
        lines.append(f"Left out, as past the exact corrector's limit: {crowded}.")
    if saved:
        return [*lines, f"For a closer look at the worst scan: palmkit compare {saved}"]
    return [*lines, "Pass --out DIR for a plot, and the worst scan as a scan file."]
