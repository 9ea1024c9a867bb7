import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from gnssweight.core.gpstime import SECOND_NS, from_iso
from gnssweight.geodesy.attitude import body_axes, unit, wind_up_cycles, yaw_in_doubt
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S, enu_rotation
from gnssweight.geodesy.sun_moon import between_nodes, moon_xyz_m, sun_xyz_m
from gnssweight.geodesy.tides import ocean_loading_m, pole_tide_m, tide_of_bodies_m
from gnssweight.metrics.water_vapour import REFRACTIVITY, conversion_factor

ON_EQUATOR_M = np.array([6_378_137.0, 0, 0])


def at(text):
    return np.array([from_iso(text)])


# The test cases of DEHANTTIDEINEL, the routine of the IERS Conventions (2010).
@pytest.mark.parametrize(
    ("day", "station", "sun", "moon", "expected"),
    [
        (
            "2009-04-13", (4075578.385, 931852.890, 4801570.154),
            (137859926952.015, 54228127881.4350, 23509422341.6960),
            (-179996231.920342, -312468450.131567, -169288918.592160), (0.077004, 0.063041, 0.055166),
        ),
        (
            "2012-07-13", (1112189.660, -4842955.026, 3985352.284),
            (-54537460436.2357, 130244288385.279, 56463429031.5996),
            (300396716.912, 243238281.451, 120548075.939), (-0.020368, 0.056583, -0.075977),
        ),
    ],
)  # fmt: skip
def test_the_solid_tide_is_within_a_millimetre_of_the_iers_routine(day, station, sun, moon, expected):
    tide_m = tide_of_bodies_m(at(day), np.array(station), np.array([sun]), np.array([moon]))
    assert tide_m[0] == pytest.approx(expected, abs=1e-3)


def test_sun_and_moon_line_up_over_the_solar_eclipse_of_2017():
    greatest = at("2017-08-21T18:25:50")  # with the Sun over 11.9° N, 95.6° W
    sun, moon = unit(sun_xyz_m(greatest))[0], unit(moon_xyz_m(greatest))[0]
    assert np.degrees([np.arcsin(sun[2]), np.arctan2(sun[1], sun[0])]) == pytest.approx(
        [11.9, -95.7], abs=0.2
    )
    assert np.degrees(np.arccos(sun @ moon)) < 0.6


@pytest.mark.parametrize(
    ("tide", "column"), [("M2", 0), ("S2", 1), ("K1", 4), ("O1", 5), ("P1", 6), ("N2", 2)]
)
def test_each_loading_wave_is_in_phase_with_the_tidal_potential_at_greenwich(tide, column):
    """BLQ phases are lags behind the potential, so a lag of zero must follow the solid tide's own wave."""
    time_ns = from_iso("2015-01-01") + np.arange(0, 4 * 365 * 24, 17) * 3600 * SECOND_NS
    station_m = 6.37e6 * np.array([np.sqrt(0.5), 0, np.sqrt(0.5)])
    solid_m = tide_of_bodies_m(time_ns, station_m, sun_xyz_m(time_ns), moon_xyz_m(time_ns)) @ unit(station_m)
    amplitude_m = np.outer([1, 0, 0], np.arange(11) == column)
    in_phase, lagging = (
        ocean_loading_m(time_ns, station_m, amplitude_m, np.full((3, 11), lag))
        @ unit(station_m)
        @ (solid_m - solid_m.mean())
        for lag in (0.0, 90.0)
    )
    assert abs(np.degrees(np.arctan2(lagging, in_phase))) < 3, tide


def test_loading_rows_are_up_west_and_south():
    amplitude_m = np.outer([3, 2, 1], np.arange(11) == 1)  # S2, which peaks at midnight
    moved_m = ocean_loading_m(at("2020-03-01"), ON_EQUATOR_M, amplitude_m, np.zeros((3, 11)))
    assert enu_rotation(ON_EQUATOR_M) @ moved_m[0] == pytest.approx([-2, -1, 3], abs=1e-3)


def test_the_pole_tide_sinks_a_station_towards_which_the_pole_moves():
    station_m = np.array([4517590.9, 0, 4487348.4])  # 45° N, 0° E
    moved_m = pole_tide_m(at("2000-01-01"), station_m, np.array([[0.055 + 0.2, 0.3205]]))
    assert enu_rotation(station_m) @ moved_m[0] == pytest.approx([0, 0, -0.0066], abs=1e-5)


def displacement_m(potential_m, station_m, love, shida):
    """Of an elastic sphere under a potential (over gravity), which is a function of the direction."""
    up = unit(station_m)
    slope = [
        (potential_m(unit(up + step)) - potential_m(unit(up - step))) / 2e-4 for step in 1e-4 * np.eye(3)
    ]
    return love * potential_m(up) * up + shida * np.array(slope)


def test_the_pole_tide_follows_from_the_centrifugal_potential_of_a_tilted_axis():
    station_m, secular = (
        np.array([2.5e6, -4.4e6, -3.85e6]),
        np.array([0.0550 + 0.001677 * 25, 0.3205 + 0.003460 * 25]),
    )
    axis = unit(np.array([np.radians(0.2 / 3600), -np.radians(0.15 / 3600), 1]))  # the pole's y runs west

    def potential_m(up):
        return (EARTH_ROTATION_RAD_S * 6.378e6) ** 2 / 2 / 9.8 * (up[2] ** 2 - (up @ axis) ** 2)

    found_m = pole_tide_m(at("2025-01-01"), station_m, secular + np.array([[0.2, 0.15]]))
    assert found_m[0] == pytest.approx(displacement_m(potential_m, station_m, 0.6207, 0.0836), abs=5e-5)


def test_the_moons_tide_follows_from_its_potential_of_degrees_2_and_3():
    station_m, moons_m = (
        np.array([2.5e6, -4.4e6, -3.85e6]),
        np.array([[2e8, -2.9e8, -1e8], [-3e8, 1e8, 1.9e8]]),
    )
    latitude_term = eval_legendre(2, unit(station_m)[2])
    numbers = {2: (0.6078 - 0.0006 * latitude_term, 0.0847 + 0.0002 * latitude_term), 3: (0.292, 0.015)}

    def tide_m(moon_m, degree):
        size_m = 0.0123000371 * 6_378_136.6 * (6_378_136.6 / np.linalg.norm(moon_m)) ** (degree + 1)
        return displacement_m(
            lambda up: size_m * eval_legendre(degree, up @ unit(moon_m)), station_m, *numbers[degree]
        )

    expected_m = [tide_m(moon_m, 2) + tide_m(moon_m, 3) for moon_m in moons_m]
    found_m = tide_of_bodies_m(at("2020-01-01").repeat(2), station_m, np.full((2, 3), 1e11), moons_m)
    assert found_m[0] - found_m[1] == pytest.approx(expected_m[0] - expected_m[1], abs=1e-6)


def test_interpolation_between_nodes_follows_the_moon():
    time_ns = at("2020-01-01") + np.array([0, 100, 299, 7000]) * SECOND_NS
    assert between_nodes(moon_xyz_m, time_ns) == pytest.approx(moon_xyz_m(time_ns), abs=3e4)


def test_the_wind_up_is_the_angle_between_the_antennas_once_both_face_along_the_path():
    satellite_m, rotation = np.array([[1.5e7, 1.9e7, 1.1e7]]), enu_rotation(ON_EQUATOR_M)
    x, y, z = body_axes(satellite_m, np.array([[3e10, -1.4e11, 4e10]]))
    path = unit(ON_EQUATOR_M - satellite_m[0])
    sending = Rotation.align_vectors(path, z[0])[0].apply(x[0])
    receiving = Rotation.align_vectors(-path, rotation[2])[0].apply(rotation[1])
    angle = np.arctan2(path @ np.cross(sending, receiving), sending @ receiving)
    assert wind_up_cycles(-path[None], x, y, rotation) == pytest.approx(angle / (2 * np.pi))


def test_the_yaw_is_in_doubt_while_the_noon_turn_is_too_quick_to_follow():
    rate = 2 * np.pi / 43_082
    angle = rate * np.arange(-3000.0, 0)  # up to noon, by seconds
    satellite_m = 26.56e6 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    velocity_m_s = np.cross([0, 0, rate - EARTH_ROTATION_RAD_S], satellite_m)
    sun_m = np.tile(1.5e11 * np.array([np.cos(np.radians(2)), 0, np.sin(np.radians(2))]), (3000, 1))
    yaw_deg = np.degrees(np.arcsin(body_axes(satellite_m, sun_m)[0][:, 2]))
    too_quick = np.abs(np.diff(yaw_deg)) > 0.1
    assert yaw_in_doubt(satellite_m, velocity_m_s, sun_m).sum() == pytest.approx(too_quick.sum(), abs=3)


def test_turning_a_satellite_overhead_winds_the_phase_by_the_same_angle():
    angle = np.radians([0, 30, 100.0])
    satellite_m = np.tile(4 * ON_EQUATOR_M, (3, 1))
    x, y, _ = body_axes(satellite_m, 1.5e11 * np.column_stack([0 * angle, np.sin(angle), np.cos(angle)]))
    cycles = wind_up_cycles(unit(satellite_m), x, y, enu_rotation(ON_EQUATOR_M))
    assert np.abs(cycles) == pytest.approx(angle / (2 * np.pi))


@pytest.mark.parametrize(("beta_deg", "minutes"), [(0.0, 55 + 30), (10.0, 38 + 30), (20.0, 0)])
def test_the_yaw_is_in_doubt_in_the_shadow_and_for_half_an_hour_after(beta_deg, minutes):
    rate = 2 * np.pi / 43_082
    angle = np.pi / 2 + rate * 60 * np.arange(359)  # the night half of an orbit, by minutes
    satellite_m = 26.56e6 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    velocity_m_s = np.cross([0, 0, rate - EARTH_ROTATION_RAD_S], satellite_m)
    sun_m = np.tile([np.cos(np.radians(beta_deg)), 0, np.sin(np.radians(beta_deg))], (359, 1))
    doubt = yaw_in_doubt(satellite_m, velocity_m_s, sun_m)
    assert doubt.sum() == pytest.approx(minutes, abs=2)
    assert doubt[180:].sum() >= doubt[:180].sum()


def test_wet_delay_converts_to_water_vapour_by_about_a_sixth():
    assert conversion_factor(288.15) == pytest.approx(0.158, abs=5e-4)
    factors = [conversion_factor(288.15, name) for name in REFRACTIVITY]
    assert 0 < np.ptp(factors) < 0.01 * 0.158
