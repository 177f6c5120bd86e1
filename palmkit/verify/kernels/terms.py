"""A scene's `missed` and `detected` arrays, made by the generated kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from numeric.generated import phd_terms
from palmkit.verify.kernels.running import run_kernel
from palmkit.verify.oracle.law import Cells
from palmkit.verify.oracle.scene import Scene


def detected_masses(scene: Scene) -> list[Any]:
    sensor = scene.sensor
    rows = (
        zip(sensor.detection, sensor.likelihood[y], scene.rates, strict=True) for y in scene.scan
    )
    return [sum(run_kernel(phd_terms.target_term, *cell) for cell in row) for row in rows]


def clutter(scene: Scene) -> list[Any]:
    return [scene.sensor.clutter[y] for y in scene.scan]


def terms(scene: Scene, points: Cells, masses: Sequence[Any] | None = None) -> tuple[Any, Any]:
    """`masses` is μ unless it is given. With λ in its place, the terms are those at h = 0."""
    if masses is None:
        pairs = zip(clutter(scene), detected_masses(scene), strict=True)
        masses = [run_kernel(phd_terms.measurement_mass, *pair) for pair in pairs]
    missed = np.empty(len(points), dtype=object)
    detected = np.empty((len(points), len(scene.scan)), dtype=object)
    for row, s in enumerate(points):
        pd, f = scene.sensor.detection[s], scene.rates[s]
        missed[row] = run_kernel(phd_terms.missed_term, pd, f)
        for j, y in enumerate(scene.scan):
            p = scene.sensor.likelihood[y][s]
            detected[row, j] = run_kernel(phd_terms.detected_term, pd, p, f, masses[j])
    return missed, detected
