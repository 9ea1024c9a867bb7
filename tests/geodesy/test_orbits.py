from dataclasses import replace

import numpy as np
import pytest

from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.records import PreciseOrbits
from gnssweight.core.signals import SPEED_OF_LIGHT_M_S, SYSTEMS, satellite_number
from gnssweight.formats.reading import read
from gnssweight.geodesy import kepler
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S, geodetic
from gnssweight.geodesy.orbits import Orbits
from gnssweight.simulation.constellation import broadcast, constellation
from gnssweight.simulation.site import SimulatedSite

# From Saturday noon across the end of the GPS week, so that some records have toe = 0.
SITE = SimulatedSite(start="2025-05-31T12:00:00", duration_s=86_400, signals=("G1", "E1", "C2", "J1"))
SATELLITES = constellation(SITE)
NAVIGATION = broadcast(SITE, SATELLITES)
G01 = SATELLITES[0]


def true_xyz_m(satellite, time_s):
    x, y, z = satellite.inertial_m(np.asarray(time_s, float)).T
    turned = (x + 1j * y) * np.exp(-1j * EARTH_ROTATION_RAD_S * np.asarray(time_s))
    return np.column_stack([turned.real, turned.imag, z])


def state(orbits, time_s, name="G01"):
    time_ns = SITE.start_ns + np.rint(np.asarray(time_s) * SECOND_NS).astype(np.int64)
    return orbits.state(np.full(len(time_ns), satellite_number(name)), time_ns)


def sp3(first_s=0, last_s=42_300, absent=(), without_clock=()):
    time_s = np.arange(first_s, last_s + 1, 900)
    xyz_m, clock_s = true_xyz_m(G01, time_s).round(3), G01.clock_bias_s + G01.clock_drift * time_s
    xyz_m[np.isin(time_s, absent)], clock_s[np.isin(time_s, without_clock)] = np.nan, np.nan
    return PreciseOrbits(
        "", "d", SITE.start_ns + time_s * SECOND_NS, np.array([1]), xyz_m[:, None], clock_s[:, None]
    )


def error_m(orbits, time_s):
    return np.linalg.norm(state(orbits, time_s).xyz_m - true_xyz_m(G01, time_s), axis=1)


@pytest.mark.parametrize("name", ["G07", "E11", "C20", "J02"])
def test_broadcast_orbits_hold_across_the_end_of_the_week(name):
    satellite = next(satellite for satellite in SATELLITES if satellite.name == name)
    time_s = np.arange(30_000.0, 56_000, 431)
    found = state(Orbits([NAVIGATION]), time_s, name)
    velocity = (true_xyz_m(satellite, time_s + 0.1) - true_xyz_m(satellite, time_s - 0.1)) / 0.2
    assert (NAVIGATION.values[NAVIGATION.satellite == satellite_number(name), kepler.TOE] == 0).any()
    assert np.abs(found.xyz_m - true_xyz_m(satellite, time_s)).max() < 1e-4
    assert np.abs(found.velocity_m_s - velocity).max() < 1e-4
    assert np.abs(found.clock_s - satellite.clock_s(time_s)).max() < 1e-14


def test_glonass_integration_agrees_with_an_inertial_one():
    site = replace(SITE, duration_s=3600, signals=("R1",))
    satellite, time_s = constellation(site)[4], np.arange(0.0, 3600, 97)
    orbits = Orbits([broadcast(site, [satellite])])
    assert np.abs(state(orbits, time_s, "R05").xyz_m - true_xyz_m(satellite, time_s)).max() < 0.02
    assert orbits.glonass_channels == {105: satellite.channel}


def test_stale_unknown_and_unhealthy_satellites_have_no_orbit():
    values = NAVIGATION.values.copy()
    values[NAVIGATION.satellite == 2, kepler.HEALTH] = 63
    values[NAVIGATION.satellite == 3] = 0
    orbits = Orbits([replace(NAVIGATION, values=values)])
    assert orbits.unhealthy == (2,)
    assert np.isnan(state(orbits, [-20_000, 500, 120_000]).clock_s).tolist() == [True, False, True]
    for name in ("G02", "G03", "G32", "R01", "S20"):
        assert np.isnan(state(orbits, [500], name).xyz_m).all()


def test_galileo_inav_is_preferred_to_fnav_in_any_order():
    values = NAVIGATION.values.copy()
    values[:, kepler.DATA_SOURCE], values[:, 0] = 258, 1.0
    fnav = replace(NAVIGATION, values=values)
    for files in ([fnav, NAVIGATION], [NAVIGATION, fnav]):
        assert abs(state(Orbits(files), [100], "E01").clock_s[0]) < 1e-3


def test_two_receivers_can_share_a_record_where_records_change():
    values = NAVIGATION.values.copy()
    values[:, 0], values[:, 1] = np.arange(len(values)), 0
    orbits = Orbits([replace(NAVIGATION, values=values)])
    satellite, time_ns = np.array([1, 1]), SITE.start_ns + 3600 * SECOND_NS + np.array([-1000, 1000])
    assert np.ptp(orbits.state(satellite, time_ns).clock_s) > 0.9
    assert np.ptp(orbits.state(satellite, time_ns, time_ns[[0, 0]]).clock_s) < 1e-9


def test_sp3_files_join_in_any_order_and_with_overlap():
    orbits = Orbits([], [sp3(43_200, 86_400), sp3(), sp3(9000, 27_000)])
    time_s = np.arange(5000.0, 80_000, 333)
    assert error_m(orbits, time_s).max() < 0.002
    assert np.abs(state(orbits, time_s).clock_s - G01.clock_s(time_s)).max() < 1e-12


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_observed_positions_come_before_predicted_ones_and_fresh_predictions_before_old(order):
    def ultra_rapid(first_s, error_m):
        file = sp3(first_s, first_s + 36_000)
        predicted = (file.time_ns >= file.time_ns[20])[:, None]
        return replace(file, xyz_m=file.xyz_m + error_m * predicted[..., None], predicted=predicted)

    files = ultra_rapid(0, 10.0), ultra_rapid(13_500, 1.0)
    found_m = error_m(Orbits(precise=[files[index] for index in order]), [18_900, 25_000, 36_000])
    assert found_m == pytest.approx([0, 0, 3**0.5], abs=0.01)


def test_sp3_serves_one_step_past_its_end_and_no_further():
    errors = error_m(Orbits([], [sp3()]), [-60, -0.08, 43_199, 43_300])
    assert np.isnan(errors[[0, 3]]).all()
    assert errors[1] < 0.002
    assert errors[2] < 2.0


def test_one_absent_epoch_is_bridged_and_a_longer_gap_is_left_to_broadcast():
    gappy = sp3(absent=[9000, 22_500, 23_400])
    errors = error_m(Orbits([], [gappy]), [9000, 22_000, 23_000])
    assert errors[0] < 0.01
    assert np.isnan(errors[1:]).all()
    filled = state(Orbits([NAVIGATION], [gappy]), [9000, 23_000])
    assert filled.precise.tolist() == [True, False]
    assert np.isfinite(filled.xyz_m).all()
    asked = np.array([1, 1]), SITE.start_ns + np.array([9000, 23_000]) * SECOND_NS
    assert Orbits([NAVIGATION], [gappy]).is_precise(*asked).tolist() == [True, False]
    assert not Orbits([NAVIGATION]).is_precise(*asked).any()


def test_a_missing_sp3_clock_leaves_the_orbit_and_is_filled_from_broadcast():
    clockless = sp3(without_clock=[9000])
    alone, filled = (state(Orbits(files, [clockless]), [8500, 9100]) for files in ([], [NAVIGATION]))
    assert np.isnan(alone.clock_s).tolist() == [False, True]
    assert np.array_equal(alone.xyz_m, filled.xyz_m)
    assert np.abs(filled.clock_s - G01.clock_s(np.array([8500, 9100]))).max() < 1e-12


def test_nothing_is_extrapolated_into_a_gap():
    orbits = Orbits(precise=[sp3(absent=(18_000, 18_900))])
    time_ns = SITE.start_ns + np.array([17_100, 17_200]) * SECOND_NS
    assert orbits.is_precise(np.array([1, 1]), time_ns).tolist() == [True, False]


def test_the_next_day_supplies_the_clock_that_a_closing_midnight_lacks():
    orbits = Orbits(precise=[sp3(0, 18_000, without_clock=(18_000,)), sp3(18_000)])
    assert np.isfinite(state(orbits, [17_990, 18_010]).clock_s).all()


def test_satellites_of_one_sp3_file_stay_apart():
    file, other = sp3(), SATELLITES[5]
    xyz_m = np.stack([file.xyz_m[:, 0], true_xyz_m(other, np.arange(0, 42_301, 900))], axis=1)
    both = replace(file, satellite=np.array([1, 6]), xyz_m=xyz_m, clock_s=file.clock_s.repeat(2, axis=1))
    assert error_m(Orbits(precise=[both]), np.linspace(0, 42_300, 20_000)).max() < 0.1


def test_a_garbled_record_gives_no_orbit():
    values = NAVIGATION.values.copy()
    values[NAVIGATION.satellite == 1, kepler.ROOT_OF_AXIS] = 2.0
    values[NAVIGATION.satellite == 2, 4] = np.nan
    assert set(Orbits([NAVIGATION]).satellites) - set(
        Orbits([replace(NAVIGATION, values=values)]).satellites
    ) == {1, 2}


def test_no_orbits_give_nan():
    assert np.isnan(state(Orbits([], [sp3(0, 1800)]), [900]).xyz_m).all()


@pytest.mark.parametrize(
    ("navigation", "precise", "systems"),
    [
        (
            "wettzell/ESBC00DNK_R_20201770000_01D_MN.rnx.gz",
            "wettzell/COD0MGXFIN_20201770000_01D_05M_ORB.SP3.gz",
            "GEC",
        ),
        ("formats/nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz", "formats/sp3/Sta21114.sp3.gz", "GRECJ"),
    ],
)
def test_real_broadcast_orbits_agree_with_sp3_to_metres(data, navigation, precise, systems):
    (file,) = read(data / precise)
    satellite, time_ns = (
        grid.ravel() for grid in np.meshgrid(file.satellite, file.time_ns[:-1] + 77 * SECOND_NS)
    )
    rough, fine = (
        orbits.state(satellite, time_ns) for orbits in (Orbits(read(data / navigation)), Orbits([], [file]))
    )
    distance_m = np.linalg.norm(rough.xyz_m - fine.xyz_m, axis=1)
    clock_m = np.abs(rough.clock_s - fine.clock_s) * SPEED_OF_LIGHT_M_S
    for system in systems:
        rows = satellite // 100 == SYSTEMS.index(system)
        assert np.nanmedian(distance_m[rows]) < 5, system
        assert np.nanmax(distance_m[rows]) < 40, system
        assert np.nanmedian(clock_m[rows]) < 30, system


def test_a_real_beidou_geo_stays_over_its_slot(data):
    orbits = Orbits(read(data / "formats/nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"))
    time_ns = np.arange(*orbits.span_ns, 600 * SECOND_NS)
    xyz_m = orbits.state(np.full(len(time_ns), satellite_number("C05")), time_ns).xyz_m
    latitude, longitude, _ = geodetic(xyz_m[np.isfinite(xyz_m[:, 0])])
    assert np.abs(np.degrees(longitude) - 58.75).max() < 0.3
    assert np.abs(np.degrees(latitude)).max() < 2.5
