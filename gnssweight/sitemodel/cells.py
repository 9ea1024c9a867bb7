"""Small patches of sky of equal area, and the mean residual that a satellite leaves in each."""

from dataclasses import dataclass

import numpy as np

from gnssweight.core.arrays import Floats, Ints

CELL_DEG = 0.5  # a satellite crosses one in about a minute


@dataclass(frozen=True)
class Cells:
    """An entry per cell, band and satellite. Residuals are in units of `Regression.slow_scale_m`."""

    direction_deg: Floats  # (entries, 3): unit vectors, scaled so that small distances are in degrees
    band: Ints
    satellite: Ints
    mean: Floats
    noise: Floats  # the variance of `mean` if its phases were independent

    def __len__(self) -> int:
        return len(self.mean)


def direction_deg(azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
    level = np.cos(elevation_rad)
    unit = np.column_stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)])
    return np.degrees(unit)


def cell_of(azimuth_rad: Floats, elevation_rad: Floats, size_deg: float = CELL_DEG) -> Ints:
    """Cells lie in rings around the zenith."""
    most = np.ceil(360 / size_deg)
    ring = np.floor((90 - np.degrees(elevation_rad)) / size_deg)
    count = np.ceil(most * np.sin(np.radians((ring + 0.5) * size_deg)))
    return (ring * most + np.floor(azimuth_rad / (2 * np.pi) % 1 * count)).astype(np.int64)
