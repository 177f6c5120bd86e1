"""The states to condition on and to evaluate at, where a scan names none."""

import numpy as np

from numeric.arrays import Floats
from numeric.comparison.scan import GaussianScan
from numeric.extraction.mixtures import mixture_tracks
from numeric.extraction.points import ROUNDED
from numeric.filters.gaussian_phd import MixtureUpdate, update_mixture
from numeric.filters.mixture import new_mixture
from numeric.filters.model import Sensor
from numeric.palm.weights import EXACT

_SHOWN = 8


def peaks(scan: GaussianScan) -> Floats:
    """The peaks of Table I, as many as (59) counts."""
    return mixture_tracks(_update(scan), _sensor(scan), ROUNDED, EXACT).peaks


def heaviest_means(scan: GaussianScan) -> Floats:
    """The means of the posterior's heaviest components, no fewer than there are measurements."""
    mixture = _update(scan).mixture
    heaviest = np.argsort(-mixture.weights, kind="stable")[: max(_SHOWN, len(scan.measurements))]
    return mixture.means[heaviest]


def _update(scan: GaussianScan) -> MixtureUpdate:
    prior = new_mixture(scan.weights, scan.means, scan.covariances)
    return update_mixture(prior, scan.measurements, _sensor(scan))


def _sensor(scan: GaussianScan) -> Sensor:
    noise, pd = scan.measurement_noise, scan.detection_probability
    return Sensor(scan.measurement_matrix, noise, pd, scan.clutter_density)
