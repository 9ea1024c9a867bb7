from dataclasses import replace

import numpy as np
import pytest

from gnssweight.core.notices import of_kind
from gnssweight.core.signals import satellite_name
from gnssweight.simulation.site import Outage, Slip
from tests.preparation.stations import SITE, high_satellites, inputs_of, study_of, with_rover

DRIVE = replace(
    SITE, duration_s=300, interval_s=1, signals=("G1", "G2", "E1", "R1"), velocity_enu_m_s=(9.0, -4.0, 0.3)
)


def follow(site):
    study = study_of(inputs_of(site), mode="kinematic")
    solutions = study.solve("cosecant").solutions
    return study, solutions, np.linalg.norm(solutions.enu_m - site.true_enu_m(solutions.time_ns), axis=1)


def test_a_car_is_followed_through_unflagged_slips():
    slips = tuple(Slip(satellite_name(n), 60.0 * i + 50, i + 1) for i, n in enumerate(high_satellites()[:3]))
    study, solutions, error_m = follow(with_rover(DRIVE, slips=slips))
    assert len(solutions) == 300
    assert solutions.fixed.all()
    assert error_m.max() < 0.02
    assert study.baseline.signals == ("G1", "G2", "R1", "E1")
    assert study.solve().fixed_fraction > 0.99
    assert study.moves
    assert study.solve().cross_track.peak_m < 0.01


def test_integers_are_fixed_again_after_a_bridge():
    _, solutions, error_m = follow(with_rover(DRIVE, outages=(Outage(100, 110), Outage(200, 205))))
    assert solutions.fixed.all()
    assert error_m.max() < 0.02
    assert len(solutions) == 285


def test_a_stretch_too_short_to_fix_is_flagged_float_with_larger_errors():
    site = replace(DRIVE, duration_s=900, interval_s=2, signals=("G1",))
    study, solutions, error_m = follow(with_rover(site, outages=(Outage(870, 880),)))
    after = solutions.time_ns > site.start_ns + 875e9
    assert solutions.fixed.tolist() == (~after).tolist()
    assert error_m[~after].max() < 0.03
    assert (error_m[after] < 3 * np.linalg.norm(solutions.sigma_enu_m[after], axis=1)).all()
    assert of_kind(study.warnings, "float-epochs")[0].values["epochs"] == after.sum()


def test_float_epochs_hardly_count_in_the_mean_position():
    site = with_rover(
        replace(SITE, duration_s=900, interval_s=2, signals=("G1",)), outages=(Outage(870, 880),)
    )
    study, solutions, _ = follow(site)
    assert not solutions.fixed.all()
    assert study.solve("cosecant").enu_m == pytest.approx(site.rover_enu_m, abs=0.003)


@pytest.mark.parametrize("speed_m_s", [0.3, 20.0])
def test_static_mode_suggests_kinematic_mode_and_fixes_nothing(speed_m_s):
    study = study_of(inputs_of(replace(DRIVE, velocity_enu_m_s=(speed_m_s, 0.0, 0.0))))
    assert "Choose kinematic mode" in study.warnings[0]
    assert not study.baseline.phases.fixed.any()


def test_four_satellites_that_run_on_under_a_bridge_cannot_vouch_for_themselves():
    """A slip on two near bands alike looks like a displacement, until a fifth satellite shows it."""
    site = replace(DRIVE, signals=("E5", "E7"))
    phases = study_of(inputs_of(site), mode="kinematic").baseline.phases
    names = [satellite_name(number) for number in np.unique(phases.satellite[phases.epoch == 150])]
    outages = tuple(Outage(149.5, 150.5, name) for name in names[4:])
    study, solutions, error_m = follow(with_rover(site, outages=outages, slips=(Slip(names[0], 149.5),)))
    phases = study.baseline.phases
    assert not set(phases.arc[phases.epoch == 149]) & set(phases.arc[phases.epoch == 151])
    assert error_m[solutions.fixed].max(initial=0) < 0.1
