"""On real data under forest canopy."""

import numpy as np
import pytest

from benchmarks.sites import SITES
from gnssweight import Settings, Study
from gnssweight.analysis.accuracy.gains import gains, steps
from gnssweight.study import DEFAULT_SCHEMES


@pytest.fixture(scope="module")
def moflux(data):
    return Study.open(*SITES["moflux"].files, signals="G1,E1")


def test_the_site_model_takes_far_more_than_a_third_off_the_scatter(moflux):
    found = steps(moflux, Settings(session_s=600))
    assert sum(gains(found, "sessions")) > 0.45
    assert sum(gains(found, "epochs")) > 0.45


@pytest.mark.parametrize("scheme", [*DEFAULT_SCHEMES, "site-model"])
def test_realistic_intervals_contain_the_position_of_the_day(moflux, scheme):
    result = moflux.solve(scheme, session_s=600)
    inside = np.abs(result.solutions.enu_m - result.enu_m) < 1.96 * result.solutions.realistic_sigma_enu_m
    assert 0.90 <= inside.mean() <= 0.98
