from dataclasses import replace

import numpy as np
import pytest

from gnssweight.core.signals import satellite_name
from gnssweight.simulation.site import Outage, Slip

from .stations import (
    SITE,
    edited,
    error_mm,
    high_satellites,
    inputs_of,
    only_epochs,
    study_of,
    with_rover,
    with_values,
)


def arcs_of(study, satellite):
    phases = study.baseline.phases
    return len(set(phases.arc[phases.satellite == satellite]))


@pytest.mark.parametrize(
    "signals",
    [("G1",), ("E1", "E5"), ("C2", "C6"), ("R1", "R2"), ("G1", "G2", "G5", "R1", "E1", "C2", "J1")],
    ids="-".join,
)
def test_each_system_finds_the_truth(signals):
    site = replace(SITE, signals=signals, latitude_deg=35.0, longitude_deg=137.0)  # under QZSS and the GEOs
    study = study_of(inputs_of(site))
    assert study.baseline.signals == signals
    assert error_mm(study, site) < 2
    assert study.solve().fixed_fraction > 0.99
    assert not study.warnings


@pytest.mark.parametrize(
    "site",
    [
        replace(SITE, rover_enu_m=(2500.0, -3000.0, 600.0)),
        with_rover(antenna_height_m=2.345),
        with_rover(tag_offset_s=0.004, clock_offset_s=9e-4),
        with_rover(tag_offset_s=0.4),
        replace(SITE, latitude_deg=-33.9, longitude_deg=-70.7, start="2025-05-31T23:50:00"),
    ],
    ids=[
        "height difference",
        "antenna height",
        "tags off the grid",
        "tags far apart",
        "south, across the week",
    ],
)
def test_the_geometry_is_right_to_millimetres(site):
    assert error_mm(study_of(inputs_of(site)), site) < 2


def test_an_eccentricity_is_applied_once_and_may_change():
    inputs = inputs_of()
    stated = replace(
        inputs.rover, eccentricity_enu_m=inputs.rover.eccentricity_enu_m + np.array([0.3, -0.2, 0.1])
    )
    moved = study_of(replace(inputs, rover=stated)).solve().enu_m - study_of(inputs).solve().enu_m
    assert moved == pytest.approx([-0.3, 0.2, -0.1], abs=1e-4)


@pytest.mark.parametrize("flagged", [True, False])
def test_slips_break_an_arc_and_cost_nothing(flagged):
    one, other, *_ = high_satellites()
    slips = Slip(satellite_name(one), 300, 1, flagged), Slip(satellite_name(other), 700, -2000, flagged)
    study = study_of(inputs_of(with_rover(slips=slips)))
    assert arcs_of(study, one) == arcs_of(study, other) == 2
    assert study.solve().enu_m == pytest.approx(study_of(inputs_of()).solve().enu_m, abs=1e-5)


def test_a_clock_jump_is_no_slip_and_an_outage_costs_no_integer():
    site = with_rover(clock_jumps=True, clock_drift=2e-6)
    study = study_of(inputs_of(site))
    assert arcs_of(study, high_satellites()[0]) == 1
    assert error_mm(study) < 2
    assert study_of(inputs_of(with_rover(outages=(Outage(500, 600),)))).solve().fixed_fraction > 0.99


@pytest.mark.parametrize(("flag", "arcs", "fixed"), [(1, 2, True), (2, 1, False), (4, 1, True), (5, 2, True)])
def test_loss_of_lock_bits_survive_decimation(flag, arcs, fixed):
    inputs, satellite = inputs_of(), high_satellites()[0]

    def flagging(code, column, table):
        rows = (table.satellite == satellite) & ((table.epoch == 50) | (flag == 2))
        return {code: replace(column, loss_of_lock=np.where(rows, flag, 0))}

    every_third = only_epochs(inputs.base, np.arange(120) % 3 == 0)
    study = study_of(replace(inputs, base=every_third, rover=edited(inputs.rover, flagging)))
    phases = study.baseline.phases
    assert len(study.baseline.time_ns) == 40
    assert arcs_of(study, satellite) == arcs
    assert set(phases.fixed[phases.satellite == satellite]) == {fixed}


def with_added_cycles(cycles_at):
    inputs, satellite = inputs_of(), high_satellites()[0]
    rover = with_values(
        inputs.rover, "L", lambda values, t: values + (t.satellite == satellite) * cycles_at(t.epoch)
    )
    study = study_of(replace(inputs, rover=rover))
    differences = study.solve(
        "danish", reference_satellite=satellite_name(high_satellites()[1])
    ).double_differences()
    return study, satellite, differences.residual_m[differences.satellite == satellite]


def test_a_slow_drift_past_half_a_cycle_stays_visible():
    study, satellite, residual_m = with_added_cycles(lambda epoch: np.maximum(1.3 - epoch / 40, 0))
    assert arcs_of(study, satellite) == 1
    assert residual_m[0] == pytest.approx(1.3 * 0.19, abs=0.01)


@pytest.mark.parametrize(("cycles", "epochs_each"), [(1, 5), (2, 12)])
def test_a_phase_that_settles_on_another_integer_has_slipped(cycles, epochs_each):
    study, satellite, residual_m = with_added_cycles(
        lambda epoch: np.clip((epoch - 45) / epochs_each, 0, cycles)
    )
    assert arcs_of(study, satellite) == 2
    assert np.median(np.abs(residual_m[70:])) < 0.005


@pytest.mark.parametrize("cycles", [0.25, 0.5])
def test_an_arc_beside_its_integer_is_not_fixed(cycles):
    study, _, residual_m = with_added_cycles(lambda epoch: cycles)
    assert len(residual_m) == 0
    assert error_mm(study) < 2


def test_modes_that_are_not_aligned_share_no_integer():
    inputs = inputs_of(replace(SITE, signals=("G2",)))

    def two_modes(code, column, table):
        civil = table.satellite % 2 == 0
        shifted = column.values + 0.25 * (code[0] == "L")
        return {
            code: replace(column, values=np.where(civil, np.nan, column.values)),
            code[:2] + "X": replace(column, values=np.where(civil, shifted, np.nan)),
        }

    study = study_of(replace(inputs, rover=edited(inputs.rover, two_modes)))
    assert len(set(study.baseline.phases.clock)) == 2
    assert study.solve().fixed_fraction > 0.99
    assert error_mm(study) < 3


def test_beidou_b1_of_rinex_3_02_is_the_same_signal():
    inputs = inputs_of(replace(SITE, signals=("C2",)))
    old = replace(
        edited(inputs.base, lambda code, column, table: {code.replace("2", "1"): column}), version="3.02"
    )
    assert study_of(replace(inputs, base=old)).solve().enu_m == pytest.approx(study_of(inputs).solve().enu_m)


def glonass_with(bias_cycles):
    inputs = inputs_of(replace(SITE, signals=("G1", "R1")))
    channel = np.array([inputs.rover.glonass_channels.get(number, 0) for number in range(200)])
    return replace(
        inputs,
        rover=with_values(inputs.rover, "L", lambda values, t: values + bias_cycles(channel[t.satellite])),
    )


def test_glonass_is_fixed_despite_a_bias_between_its_channels():
    study = study_of(glonass_with(lambda channel: 0.13 * channel))
    assert study.baseline.signals == ("G1", "R1")
    assert study.solve().fixed_fraction > 0.99
    assert error_mm(study) < 2


def test_glonass_stays_float_where_its_integers_do_not_validate():
    inputs = glonass_with(lambda channel: np.sin(channel**3.0) * 5)
    study = study_of(inputs, signals="G1,R1")
    glonass = study.baseline.phases.signal == 1
    assert not study.baseline.phases.fixed[glonass].any()
    assert study.baseline.phases.usable[glonass].all()
    assert error_mm(study) < 2
    assert "no integer validates: R1" in study_of(inputs).warnings[0]
