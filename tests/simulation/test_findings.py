"""What Wieser & Brunner (2000) found, on simulated sites whose errors come from no weighting scheme."""

import numpy as np
import pytest

from gnssweight.core.gpstime import SECOND_NS
from tests.simulation.sites import scenario_study


def errors_mm(scenario, scheme, seed, minutes=(0, np.inf)):
    """Each epoch's true error in east, north and up."""
    simulation, study = scenario_study(scenario, seed)
    solutions = study.solve(scheme, session_s=0).solutions
    minute = (solutions.time_ns - simulation.site.start_ns) / SECOND_NS / 60
    during = (minute >= minutes[0]) & (minute < minutes[1])
    assert solutions.fixed.all()
    return 1000 * (solutions.enu_m - simulation.true_enu_m(solutions.time_ns))[during]


def rms(errors):
    return np.sqrt((errors**2).sum(axis=1).mean())


pytestmark = pytest.mark.parametrize("seed", [0, 1])


def test_under_open_sky_sigma_epsilon_beats_equal_weights(seed):
    assert rms(errors_mm("open-sky", "sigma-epsilon", seed)) < 0.95 * rms(
        errors_mm("open-sky", "equal", seed)
    )


@pytest.mark.parametrize("scenario", ["trolley", "building"])
def test_under_diffraction_sigma_delta_halves_the_peak_cross_track_error(scenario, seed):
    _, study = scenario_study(scenario, seed)
    assert study.solve("sigma-delta").cross_track.peak_m < 0.5 * study.solve("equal").cross_track.peak_m


def test_with_obstacle_gain_sigma_delta_fails_and_the_danish_method_removes_the_bias(seed):
    equal, delta, danish = (
        np.linalg.norm(errors_mm("obstacle-gain", scheme, seed, minutes=(4, 13)).mean(axis=0))
        for scheme in ("equal", "sigma-delta", "danish")
    )
    assert equal > 10
    assert delta > 0.3 * equal
    assert danish < 0.1 * equal


def test_under_multipath_sigma_delta_does_not_help(seed):
    epsilon, delta = (
        rms(errors_mm("multipath", scheme, seed)) for scheme in ("sigma-epsilon", "sigma-delta")
    )
    assert epsilon > 2 * rms(errors_mm("open-sky", "sigma-epsilon", seed))
    assert delta > 0.9 * epsilon
