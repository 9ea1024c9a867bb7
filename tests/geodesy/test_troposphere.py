import numpy as np
import pytest

from gnssweight.core.gpstime import from_iso
from gnssweight.geodesy.troposphere import niell_mapping, slant_delay_m, zenith_delays_m

JANUARY, JULY = from_iso("2025-01-28"), from_iso("2025-07-29T15:00")


def test_the_hydrostatic_delay_is_2_3_m_at_sea_level_and_falls_0_27_mm_a_metre():
    low, high = (zenith_delays_m(np.radians(45), height)[0] for height in (0.0, 10.0))
    assert low == pytest.approx(2.3070, abs=1e-4)
    assert (low - high) / 10 == pytest.approx(0.273e-3, rel=0.01)
    assert zenith_delays_m(np.radians(45), 0.0, pressure_hpa=1000.0)[0] == pytest.approx(2.2768)


def test_mapping_agrees_with_a_straight_ray_through_an_exponential_atmosphere():
    def ratio(elevation_rad, scale_height_m):
        radius_m, along_m = 6.371e6 * 1.15, np.linspace(0, 1e6, 200_001)  # a larger Earth stands for bending
        height_m = (
            np.sqrt(radius_m**2 + along_m**2 + 2 * radius_m * along_m * np.sin(elevation_rad)) - radius_m
        )
        return np.trapezoid(np.exp(-height_m / scale_height_m), along_m) / scale_height_m

    elevations = np.radians([10.0, 30.0, 90.0])
    hydrostatic, wet = niell_mapping(elevations, np.radians(45), 0.0, JANUARY)
    assert hydrostatic == pytest.approx([ratio(e, 8500) for e in elevations], rel=0.003)
    assert wet == pytest.approx([ratio(e, 3500) for e in elevations], rel=0.005)


def test_seasons_are_opposite_south_of_the_equator():
    def at(latitude_deg, time_ns):
        return niell_mapping(np.radians([5.0]), np.radians(latitude_deg), 0.0, time_ns)[0][0]

    assert at(60, JANUARY) > at(60, JULY) + 0.03
    assert at(60, JANUARY) == pytest.approx(at(-60, JULY), abs=1e-4)


def test_a_wild_position_gives_a_finite_delay():
    assert np.isfinite(
        slant_delay_m(np.radians([-5.0, 0.0, 40.0]), 0.3, np.array([-6e6, 0, 1e6]), JULY)
    ).all()
