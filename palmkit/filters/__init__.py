"""PHD filters to step through your own scans, with the Palm track extractor."""

from palmkit.filters.gaussian import GaussianPHD
from palmkit.filters.model import GaussianMixture, TrackingModel
from palmkit.filters.particle import ParticlePHD

__all__ = ["GaussianMixture", "GaussianPHD", "ParticlePHD", "TrackingModel"]
