import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from gnssweight.core.signals import satellite_name, satellite_number, wavelength_m
from gnssweight.formats.reading import NamedBytes, read
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import Outage, Receiver, SimulatedSite, Slip

SHORT = SimulatedSite(duration_s=600, interval_s=10, signals=("G1", "G2"))


def rover_column(site, code, name="G09"):
    (observations,) = read(NamedBytes("rover", simulate(site).rover))
    table = observations.systems[name[0]]
    rows = table.satellite == satellite_number(name)
    return table.columns[code].values[rows], table.columns[code].loss_of_lock[rows], table.epoch[rows]


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
@pytest.mark.parametrize(
    ("signals", "systems"),
    [
        (("G1", "G2"), "G"),
        (("E1", "E7"), "E"),
        (("C2", "C7"), "C"),
        (("R1", "R2"), "R"),
        (("G1", "J1"), "G,J"),
    ],
)
def test_rtklib_reads_the_files_and_finds_the_truth(tmp_path, signals, systems):
    # The stations are level: RTKLIB leaves out the wet delay, which 30 m of height would turn into 3 mm.
    rover = Receiver("ROVER", clock_drift=1e-6, clock_jumps=True)
    site = SimulatedSite(
        interval_s=30, signals=signals, longitude_deg=135, rover_enu_m=(800, 600, 1), rover=rover
    )
    base_file, rover_file, navigation_file = paths = [tmp_path / name for name in simulate(site).files()]
    for path, content in zip(paths, simulate(site).files().values(), strict=True):
        path.write_bytes(content)
    options = ["-p", "3", "-sys", systems, "-a", "-r", *map(str, site.base_xyz_m)]
    output = subprocess.check_output(
        ["rnx2rtkp", *options, rover_file, base_file, navigation_file], text=True
    )
    assert np.array(output.splitlines()[-1].split()[2:5], float) == pytest.approx(site.rover_enu_m, abs=0.002)


def test_files_say_that_they_are_simulated_and_repeat_with_the_seed():
    first = simulate(SHORT)
    assert all(
        "simulated" in name and b"SIMULATED" in content[:400] for name, content in first.files().items()
    )
    assert first.files() == simulate(SHORT).files()
    assert first.rover != simulate(SHORT, seed=1).rover


@pytest.mark.parametrize("flagged", [False, True])
def test_a_slip_moves_one_phase_by_whole_cycles(flagged):
    slipped = replace(SHORT, rover=replace(SHORT.rover, slips=(Slip("G09", 200, -3, flagged, "G1"),)))
    phase, flags, _ = rover_column(slipped, "L1C")
    assert phase - rover_column(SHORT, "L1C")[0] == pytest.approx([0] * 20 + [-3] * 40, abs=0.002)
    assert np.flatnonzero(flags).tolist() == [20] * flagged
    assert np.array_equal(rover_column(slipped, "L2W")[0], rover_column(SHORT, "L2W")[0])


def test_after_an_outage_the_phase_comes_back_flagged():
    site = replace(SHORT, rover=replace(SHORT.rover, outages=(Outage(100, 150, "G09"),)))
    _, flags, epoch = rover_column(site, "L1C")
    assert set(range(60)) - set(epoch) == set(range(10, 15))
    assert epoch[flags > 0].tolist() == [15]


def test_the_ionosphere_delays_the_code_as_much_as_it_advances_the_phase():
    def change(code):
        return rover_column(replace(SHORT, vertical_tec=20), code)[0] - rover_column(SHORT, code)[0]

    assert change("C1C").min() > 2
    assert change("L1C") * wavelength_m("G1") == pytest.approx(-change("C1C"), abs=0.002)
    assert change("C2W") == pytest.approx(change("C1C") * (154 / 120) ** 2, abs=0.003)


def test_planted_water_vapour_delays_a_high_satellite_by_little_more_than_its_zenith_value():
    humid = replace(SHORT, rover=replace(SHORT.rover, extra_zenith_wet_delay_m=lambda time_s: time_s / 6000))
    change_m = rover_column(humid, "C1C")[0] - rover_column(SHORT, "C1C")[0]
    assert change_m == pytest.approx(1.03 * np.arange(60) / 600, abs=0.003)


@pytest.mark.parametrize(
    ("scenario", "planted"),
    [("building", [("G13", "diffraction")]), ("trolley", [("G18", "diffraction")]), ("open-sky", [])],
)
def test_demos_plant_what_they_describe(scenario, planted):
    events = simulate(SCENARIOS[scenario].site).events
    assert [(satellite_name(event.satellite), event.kind) for event in events] == planted
