import numpy as np
import pytest

from gnssweight.core.errors import InputError
from gnssweight.simulation.obstacles import Bush, Foliage, Rays, Reflector, Wall, knife_edge
from gnssweight.simulation.tracking import excess_path_m

WAVELENGTH_M = 0.19


def rays(azimuth_deg, elevation_deg):
    azimuth, elevation = np.broadcast_arrays(
        np.radians(azimuth_deg), np.radians(np.atleast_1d(elevation_deg))
    )
    direction = [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
    return Rays(np.zeros((len(azimuth), 3)), np.column_stack(direction), WAVELENGTH_M)


def loss_db(field):
    return -20 * np.log10(np.abs(field))


def test_knife_edge_loss_matches_the_usual_approximation():
    v = np.linspace(-0.7, 3, 30)
    assert loss_db(knife_edge(v)) == pytest.approx(
        6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1), abs=0.2
    )


def test_deep_behind_a_long_wall_the_delay_is_the_detour_over_its_top():
    elevation = np.linspace(80, 20, 600)
    field = Wall(0, 10, 2e6, 10).field(rays(0, elevation))
    detour_m = np.hypot(10, 10) * (1 - np.cos(np.radians(45 - 20)))
    assert loss_db(field)[np.argmin(np.abs(elevation - 45))] == pytest.approx(6.0, abs=0.2)
    assert excess_path_m(field, WAVELENGTH_M)[-1] == pytest.approx(detour_m + WAVELENGTH_M / 8, abs=0.005)


@pytest.mark.parametrize("obstacle", [Wall(0, 6, 8, 6), Wall(0, 6, 8, 6, facing_deg=20), Bush(0, 6, 8, 6)])
def test_a_screen_shadows_what_is_behind_it_and_nothing_opposite(obstacle):
    behind, opposite, above = loss_db(obstacle.field(rays([0, 180, 0], [25, 25, 85])))
    assert behind > 12
    assert abs(opposite) < 0.1
    assert abs(above) < 0.5


def test_obstacle_gain_restores_the_power_and_not_the_phase():
    plain, raised = (Wall(0, 10, 2e6, 10, obstacle_gain=gain).field(rays(0, 41)) for gain in (0, 1))
    assert loss_db(plain) > 10
    assert loss_db(raised) < 0.5
    assert np.angle(raised) == pytest.approx(np.angle(plain))


def test_foliage_absorbs_and_does_not_delay():
    field = Foliage(0, 10, 4, 10, attenuation_db=9).field(rays([0, 0, 180], [45, 20, -45]))
    assert loss_db(field) == pytest.approx([9, 0, 0])
    assert not np.angle(field).any()


def test_an_echo_moves_power_and_phase_a_quarter_period_apart():
    elevation = np.linspace(30, 40, 2000)
    field = Reflector(0, 10, 2e3, 2e3, reflectivity=0.3, bottom_m=-2e3).field(rays(180, elevation))
    echo_rad = 2 * np.pi * 20 * np.cos(np.radians(elevation)) / WAVELENGTH_M
    assert np.abs(np.angle(field)).max() == pytest.approx(np.arcsin(0.3), rel=0.03)
    assert abs(np.corrcoef(loss_db(field), np.cos(echo_rad))[0, 1]) > 0.97
    assert abs(np.corrcoef(np.angle(field), np.sin(echo_rad))[0, 1]) > 0.97


@pytest.mark.parametrize("values", [(0, 0, 1, 1), (1, 1, 0, 1), (1, np.nan, 1, 1)])
def test_impossible_obstacles_are_refused(values):
    with pytest.raises(InputError, match="wall"):
        Wall(*values)
