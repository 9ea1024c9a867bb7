import numpy as np
import pymap3d
import pytest

from gnssweight.geodesy.frames import azimuth_elevation, earth_fixed_m, enu_rotation, geodetic

PLACES = [
    (47.0, 15.0, 400.0),
    (-33.9, -70.7, 3000.0),
    (89.9, 179.0, -20.0),
    (0.0, 0.0, 0.0),
    (45.0, -120.0, 9000.0),
]


def test_geodetic_undoes_the_closed_formula_for_one_point_and_many():
    xyz_m = np.array([pymap3d.geodetic2ecef(*place) for place in PLACES])
    latitude, longitude, height = geodetic(xyz_m)
    assert np.allclose(
        np.column_stack([np.degrees(latitude), np.degrees(longitude), height]), PLACES, atol=1e-5
    )
    assert np.array(
        [earth_fixed_m(*one) for one in zip(latitude, longitude, height, strict=True)]
    ) == pytest.approx(xyz_m, abs=1e-6)
    assert geodetic(xyz_m[0])[2] == pytest.approx(400.0, abs=1e-5)


@pytest.mark.parametrize("place", PLACES)
def test_directions_agree_with_pymap3d(place):
    origin = np.array(pymap3d.geodetic2ecef(*place))
    azimuths, elevations = np.array([10.0, 135.0, 200.0, 359.0]), np.array([5.0, 45.0, -3.0, 89.0])
    line_of_sight = (np.column_stack(pymap3d.aer2ecef(azimuths, elevations, 2e7, *place)) - origin) / 2e7
    assert np.allclose(np.degrees(azimuth_elevation(line_of_sight, origin)), [azimuths, elevations])
    assert np.linalg.det(enu_rotation(origin)) == pytest.approx(1.0)
