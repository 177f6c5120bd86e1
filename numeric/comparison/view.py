"""A view of the intensities to draw, for a state and a measurement of any dimension.

The corrector depends on a state only through what the sensor measures of it. So the view is the
marginal in the measured coordinates, over the first two of them; any others are held fixed.
"""

from dataclasses import dataclass, replace

import numpy as np

from numeric.arrays import Floats
from numeric.comparison.compare import Comparison, Fields

_CELLS = 101


@dataclass(frozen=True)
class View:
    coordinates: list[int]  # the measurement coordinates on the axes: one or two
    axes: list[Floats]
    fields: Fields  # on the grid, flattened; ρ is with `anchor` alone
    anchor: int
    given: Floats
    measurements: Floats


def worst_view(comparison: Comparison) -> View | None:
    """Round the measurement where first order is furthest off; None if nothing is measured."""
    scan = comparison.scan
    rows = _independent_rows(scan.measurement_matrix)
    if not rows or not len(scan.measurements) or not len(comparison.given):
        return None
    matrix = scan.measurement_matrix[rows]
    marginal = replace(
        scan,
        means=scan.means @ matrix.T,
        covariances=matrix @ scan.covariances @ matrix.T,
        measurement_matrix=scan.measurement_matrix @ np.linalg.pinv(matrix),
    )
    worst = int(np.argmax(np.abs(comparison.errors) + 1e-9 * comparison.shares.sum(axis=0)))
    given, measurements = comparison.given @ matrix.T, scan.measurements[:, rows]
    near = np.vstack([measurements[worst], given[comparison.claimants(worst)]])
    margin = 4 * np.sqrt(np.diag(scan.measurement_noise)[rows])
    low, high = near.min(axis=0) - margin, near.max(axis=0) + margin
    axes = [np.linspace(low[a], high[a], _CELLS) for a in range(min(2, len(rows)))]
    points = np.tile(measurements[worst], (_CELLS ** len(axes), 1))
    points[:, : len(axes)] = np.column_stack([grid.ravel() for grid in np.meshgrid(*axes)])
    anchor = int(np.argmax(comparison.shares[:, worst]))
    with_anchor = replace(comparison, alone=comparison.alone[anchor : anchor + 1])
    fields = with_anchor.fields(marginal.waist(points))
    return View(rows[:2], axes, fields, anchor, given[:, :2], measurements[:, :2])


def _independent_rows(matrix: Floats) -> list[int]:
    rows: list[int] = []
    for row in range(len(matrix)):
        if np.linalg.matrix_rank(matrix[[*rows, row]]) > len(rows):
            rows.append(row)
    return rows
