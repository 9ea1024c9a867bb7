import numpy as np
import pytest

from benchmarks.sites import SITES
from gnssweight import Study

WETTZELL_ENU_M = [-0.4179, 1.5357, -0.1265]  # from the published marker coordinates


@pytest.mark.parametrize("signals", ["G1,E1", None])
def test_sigma_epsilon_lessens_the_vertical_scatter_of_epochs_under_canopy(data, signals):
    study = Study.open(*SITES["moflux"].files, signals=signals)
    equal, weighted = (
        study.solve(name, session_s=0, v_m2=0).scatter_mm["up"] for name in ("equal", "sigma-epsilon")
    )
    assert weighted < 0.85 * equal


@pytest.mark.parametrize("signals", ["G1", "E1,E5", "C2,C6,C7"])
@pytest.mark.parametrize("mode", ["static", "kinematic"])
def test_each_system_alone_finds_wettzell_s_published_vector(data, signals, mode):
    result = Study.open(*SITES["wettzell"].files, signals=signals, mode=mode).solve("cosecant")
    assert result.solutions.fixed.all()
    up_m = 0.007 if mode == "static" else 0.01  # a mean of single epochs, some with few satellites
    assert (np.abs(result.enu_m - WETTZELL_ENU_M) < [0.004, 0.004, up_m]).all()


@pytest.mark.parametrize("signals", ["C2", "R1,R2"])
def test_beidou_and_glonass_alone_agree_with_all_signals_under_canopy(data, signals):
    files = SITES["rosalia"].files
    alone = Study.open(*files, signals=signals).solve()
    assert alone.fixed_fraction > 0.8
    assert np.linalg.norm(alone.enu_m - Study.open(*files).solve().enu_m) < 0.03


def test_a_car_in_static_mode_is_noticed(data):
    assert any("Choose kinematic mode" in one for one in Study.open(*SITES["fujisawa"].files).warnings)
