"""Earth-fixed, geodetic and local coordinates on the WGS 84 ellipsoid."""

import numpy as np
from pymap3d import ecef2geodetic, geodetic2ecef

from gnssweight.core.arrays import Floats

EARTH_ROTATION_RAD_S = 7.2921151467e-5  # IS-GPS-200


def geodetic(xyz_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude (rad), longitude (rad) and ellipsoidal height (m) of one point (3,) or many (n, 3)."""
    xyz_m = np.asarray(xyz_m, dtype=np.float64)
    with np.errstate(all="ignore"):  # a code solution starts at the Earth's centre
        latitude, longitude, height = ecef2geodetic(xyz_m[..., 0], xyz_m[..., 1], xyz_m[..., 2], deg=False)
    shape = xyz_m.shape[:-1]
    return np.reshape(latitude, shape)[()], np.reshape(longitude, shape)[()], np.reshape(height, shape)[()]


def earth_fixed_m(latitude_rad: float, longitude_rad: float, height_m: float) -> Floats:
    """X, Y and Z of one point."""
    return np.array(geodetic2ecef(latitude_rad, longitude_rad, height_m, deg=False))


def enu_rotation(xyz_m: Floats) -> Floats:
    """Matrix whose rows are east, north and up at a point: it turns Earth-fixed vectors into local ones."""
    latitude, longitude, _ = geodetic(xyz_m)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def azimuth_elevation(line_of_sight: Floats, xyz_m: Floats) -> tuple[Floats, Floats]:
    """Azimuth (0 to 2π, clockwise from north) and elevation of Earth-fixed unit vectors (n, 3) at a point."""
    east, north, up = enu_rotation(xyz_m) @ line_of_sight.T
    return np.arctan2(-east, -north) + np.pi, np.arcsin(np.clip(up, -1.0, 1.0))
