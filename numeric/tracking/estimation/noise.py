"""The measurement noise, process noise and spread of velocities that best explain some tracks."""

import math
from dataclasses import replace

import numpy as np

from numeric.arrays import Floats, Ints
from numeric.tracking.chains import follow_chain
from numeric.tracking.estimates import position_deviations
from numeric.tracking.model import Settings, build_model
from numeric.tracking.scans import TimedScans

# Process noise over measurement noise, with time in scans: Kalata's tracking index.
_INDICES = np.geomspace(0.003, 10.0, 15)
_SAMPLE = 5000
# Real errors drift from scan to scan, which looks like motion. Fitting to every third detection
# sees through much of that, and is still consistent where errors are independent.
_STRIDE = 3


def fit_noise(settings: Settings, scans: TimedScans, chains: list[Ints], floor: float) -> Settings:
    """Maximum likelihood on each axis. No measurement noise is below `floor`.

    Given the ratio of the two noises, their common scale has a closed form; so only it is sought.
    """
    # Each report at its own time.
    times = scans.times[scans.scan_of_point] - scans.lags
    scans = scans._replace(lags=np.zeros(len(times)))
    sample = _sample(chains)
    fits = np.array([_fit_scale(settings, scans, times, sample, index) for index in _INDICES])
    scales, costs = fits[:, 0], fits[:, 1]
    axes = np.arange(scans.points.shape[1])
    best = costs.argmin(axis=0)
    noise = np.maximum(scales[best, axes], floor)
    process_noise = noise * _INDICES[best] / scans.period**1.5
    spread = np.maximum(_velocity_spread(scans, times, chains), 0.5 * noise / scans.period)
    return replace(
        settings,
        measurement_noise=tuple(noise.tolist()),
        process_noise=tuple(process_noise.tolist()),
        velocity_spread=tuple(spread.tolist()),
    )


def _sample(chains: list[Ints]) -> list[Ints]:
    """Whole chains, since a short piece says little of the process noise; each one thinned."""
    cut = [chain[:_SAMPLE] for chain in chains]
    cut = cut[:: math.ceil(sum(map(len, cut)) / _SAMPLE)]
    strides = [min(_STRIDE, max(1, len(chain) // 8)) for chain in cut]
    return [
        chain[first::n].copy() for chain, n in zip(cut, strides, strict=True) for first in range(n)
    ]


def _fit_scale(
    settings: Settings, scans: TimedScans, times: Floats, chains: list[Ints], index: float
) -> tuple[Floats, Floats]:
    """For each axis, the best measurement noise at this tracking index, and its cost."""
    axes, period = scans.points.shape[1], scans.period
    unit = replace(
        settings,
        measurement_noise=(1.0,) * axes,
        process_noise=(index / period**1.5,) * axes,
        velocity_spread=(1e5 / period,) * axes,
    )
    model = build_model(unit, scans)
    paths = [follow_chain(model, scans, times[chain], chain) for chain in chains]
    # With no prior on the velocity, the first two detections only start the track.
    seen = scans.points[np.concatenate([chain[2:] for chain in chains])]
    forecasts = np.concatenate([path.forecasts[2:, ::2] for path in paths])
    covariances = np.concatenate([path.forecast_covariances[2:] for path in paths])
    variances = 1.0 + position_deviations(covariances) ** 2
    squared_scale = np.mean((seen - forecasts) ** 2 / variances, axis=0) + 1e-300
    return np.sqrt(squared_scale), np.log(squared_scale) + np.log(variances).mean(axis=0)


def _velocity_spread(scans: TimedScans, times: Floats, chains: list[Ints]) -> Floats:
    """The root mean square of each track's velocity over its first few detections."""
    first, last = np.array([(chain[0], chain[:10][-1]) for chain in chains]).T
    velocities = (scans.points[last] - scans.points[first]) / (times[last] - times[first])[:, None]
    return np.sqrt(np.mean(velocities**2, axis=0))
