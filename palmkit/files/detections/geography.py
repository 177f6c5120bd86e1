"""Between degrees and metres on a plane."""

from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from numeric.arrays import Floats

# Distances across the line of sight from the centre are stretched by 11% this far out.
MAX_RADIUS = 5_000_000.0


@dataclass(frozen=True)
class LocalPlane:
    """The azimuthal equidistant projection of WGS 84 about a centre. Points are (east, north)."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: Floats) -> "LocalPlane":
        """Centred by the median direction, which holds across the date line and at the poles."""
        longitude, latitude = np.radians(degrees).T
        ring = np.median(
            np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), axis=1
        )
        height = np.median(np.sin(latitude))
        centre = np.degrees([np.arctan2(ring[1], ring[0]), np.arctan2(height, np.hypot(*ring))])
        return cls(*np.round(centre, 2).tolist())

    def to_metres(self, degrees: Floats) -> Floats:
        return np.column_stack(self._projection()(*degrees.T.tolist()))

    def to_degrees(self, metres: Floats) -> Floats:
        east, north = metres.T.tolist()
        return np.column_stack(self._projection()(east, north, inverse=True))

    def _projection(self) -> Proj:
        return Proj(proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, datum="WGS84")
