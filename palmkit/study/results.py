"""What a condition's tally says, for people and for programs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from rich import box
from rich.table import Table

from numeric.arrays import Floats
from numeric.scenarios.paths import SCANS
from numeric.scenarios.simulation import WARM_UP
from numeric.study.scores import COUNT, OSPA
from numeric.study.tally import Tally, standard_errors
from palmkit.study.batches import experiment_of, series_names
from palmkit.study.settings import Condition, RowName, Settings

VERSION = 1
SCORED_SCANS = np.arange(WARM_UP + 1, SCANS + 1)
_MEASURES = {"ospa": OSPA, "count": COUNT}


@dataclass(frozen=True)
class Result:
    """A series is a row, such as "palm", or a paired difference, such as "palm - vo-ma"."""

    condition: Condition
    rows: list[RowName]
    tally: Tally

    def mean(self, series: str, measure: str = "ospa") -> tuple[float, float]:
        """Over all scans and runs, with its standard error."""
        means, errors = self._series(series, measure)
        return float(means[-1]), float(errors[-1])

    def by_scan(self, series: str, measure: str = "ospa") -> tuple[Floats, Floats]:
        """The means and standard errors at SCORED_SCANS."""
        means, errors = self._series(series, measure)
        return means[:-1], errors[:-1]

    def true_counts(self) -> Floats:
        return np.diff(experiment_of(self.condition).truth.starts).astype(float)

    def _series(self, series: str, measure: str) -> tuple[Floats, Floats]:
        """One run gives no standard error: NaN here, and null or blank in all output."""
        place = series_names(self.rows).index(series), _MEASURES[measure]
        means = self.tally.means[place]
        return means, standard_errors(self.tally)[place] if self.tally.runs > 1 else means * np.nan


def document(settings: Settings, results: list[Result]) -> dict[str, Any]:
    """One condition's fields stand at the top; those of several are listed under `conditions`."""
    head = {"version": VERSION, "seed": settings.seed}
    if len(results) == 1:
        return head | _fields(results[0])
    return head | {"conditions": [_fields(result) for result in results]}


def table(result: Result) -> Table:
    """Each row's scores, and its paired differences from the first row and the row above."""
    rows = result.rows
    title = f"{result.condition.describe()}, {result.tally.runs:,} runs"
    caption = f"Means ± standard errors. The true count averages {result.true_counts().mean():.3g}."
    shown = Table("", box=box.SIMPLE_HEAD, title=title, caption=caption, pad_edge=False)
    for heading in ("OSPA (m)", "Count", f"OSPA − {rows[0]}", "OSPA − row above"):
        shown.add_column(heading, justify="right")
    for place, row in enumerate(rows):
        others = [rows[0], rows[place - 1]][:place]
        shown.add_row(
            row,
            with_error(*result.mean(row), digits=2),
            with_error(*result.mean(row, "count"), digits=3),
            *(with_error(*result.mean(f"{row} - {other}"), digits=3) for other in others),
        )
    return shown


def with_error(mean: float, error: float, digits: int) -> str:
    return f"{mean:z.{digits}f}" + ("" if np.isnan(error) else f" ± {error:.{digits}f}")


def _fields(result: Result) -> dict[str, Any]:
    rows = result.rows
    fields = result.condition.model_dump(exclude_none=True)
    fields["true_count"] = result.true_counts().mean()
    by_scan: dict[str, Any] = {"scan": SCORED_SCANS.tolist()}
    for measure in _MEASURES:
        fields[measure] = {row: result.mean(row, measure)[0] for row in rows}
        fields[f"{measure}_se"] = {row: _or_null(result.mean(row, measure)[1]) for row in rows}
        by_scan[measure] = {row: result.by_scan(row, measure)[0].tolist() for row in rows}
    pairs = series_names(rows)[len(rows) :]
    fields["ospa_difference"] = {pair: result.mean(pair)[0] for pair in pairs}
    fields["ospa_difference_se"] = {pair: _or_null(result.mean(pair)[1]) for pair in pairs}
    return fields | {"by_scan": by_scan}


def _or_null(error: float) -> float | None:
    return None if np.isnan(error) else error
