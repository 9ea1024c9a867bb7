"""From Earth-centred coordinates to those that a client asks for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.geodesy.frames import geodetic
from gnssweight.geodesy.geoid import Geoid
from gnssweight.geodesy.grids import Grid, grid_named, utm_code


def geographic(xyz_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and ellipsoidal height."""
    latitude_rad, longitude_rad, height_m = geodetic(xyz_m)
    return np.degrees(latitude_rad), np.degrees(longitude_rad), height_m


@dataclass(frozen=True)
class Georeference:
    """The map grid and the geoid of a job. Its methods take one point (3,) or many (n, 3)."""

    crs: str | None = None  # None for the UTM zone
    geoid: Geoid | None = None

    def grid(self, xyz_m: Floats) -> Grid:
        """One for all the points; an error if it is for another part of the world."""
        latitude_deg, longitude_deg, _ = map(float, geographic(np.atleast_2d(xyz_m).mean(axis=0)))
        grid = grid_named(self.crs or utm_code(latitude_deg, longitude_deg))
        grid.check_near(latitude_deg, longitude_deg)
        return grid

    def check(self, xyz_m: Floats) -> None:
        """Refuse a grid or a geoid that does not serve this place."""
        self.to_json(xyz_m)

    def orthometric_height_m(self, xyz_m: Floats) -> Floats | None:
        latitude_deg, longitude_deg, height_m = geographic(xyz_m)
        return height_m - self.geoid.undulation_m(latitude_deg, longitude_deg) if self.geoid else None

    def to_json(self, xyz_m: Floats) -> dict[str, Any]:
        """Of one point. Only a grid that was asked for is given, since PROJ takes a while to start."""
        place = geographic(xyz_m)
        entries: dict[str, Any] = dict(zip(("latitude_deg", "longitude_deg", "height_m"), place, strict=True))
        if self.crs:
            entries["grid_m"] = self.grid(xyz_m).project_m(*place[:2])
        if self.geoid:
            entries["orthometric_height_m"] = self.orthometric_height_m(xyz_m)
        return {key: value.tolist() for key, value in entries.items()}
