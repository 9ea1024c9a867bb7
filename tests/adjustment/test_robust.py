import numpy as np
import pytest

from gnssweight import Settings, Study
from gnssweight.adjustment import robust
from tests import textbook
from tests.synthetic import CONTROL_ENU_M, biased, make_baseline

NOISE = {"v_m2": 1e-6, "c_m2hz": 0.1}


def error_mm(result):
    return 1e3 * np.linalg.norm(result.solutions.enu_m - CONTROL_ENU_M, axis=1).max()


@pytest.mark.parametrize("session_s", [None, 0])
def test_the_fast_form_equals_dividing_the_diagonal_of_the_dense_matrix(session_s, monkeypatch):
    monkeypatch.setattr(robust, "FACTOR_TOLERANCE", 1e-12)
    study = Study(biased(make_baseline(epochs=8, satellites=9), 5, 0.03, slice(2, 6)))
    result = study.solve("danish", session_s=session_s, reference_satellite="G02", **NOISE)
    assert result.fit("sessions").factor.min() < 0.1
    for index, enu_m in enumerate(result.solutions.enu_m):
        keep = (result.baseline.phases.epoch == index) | (session_s is None)
        phases = result.baseline.select(keep).phases
        highest = textbook.highest(phases)
        matrix, _ = textbook.differencing(
            phases, lambda rows, p=phases, h=highest: rows[1] if p.signal[rows[0]] == 0 else h(rows)
        )
        covariance = matrix * result.variances.single_difference_m2[keep] @ matrix.T
        offset_m, _ = textbook.danish(matrix @ phases.design, matrix @ phases.misclosure_m, covariance, 3)
        np.testing.assert_allclose(enu_m - CONTROL_ENU_M, offset_m, atol=1e-9, rtol=0)


@pytest.mark.parametrize("function", ["danish", "continuous", "igg3", "huber"])
@pytest.mark.parametrize("session_s", [300, 0])
def test_reweighting_removes_a_planted_bias(function, session_s):
    study = Study(biased(make_baseline(satellites=9), 3, 0.08))
    plain = study.solve("sigma-epsilon", session_s=session_s, **NOISE)
    result = study.solve("danish", session_s=session_s, robust_function=function, **NOISE)
    assert error_mm(result) < (0.7 if function == "huber" else 0.4) * error_mm(plain)
    assert not result.warnings


def test_a_faulty_reference_satellite_is_replaced():
    study = Study(biased(make_baseline(), 2, 0.05))
    result = study.solve("danish", reference_satellite="G02", **NOISE)
    satellite, factor = result.baseline.phases.satellite, result.fit().factor
    assert factor[satellite == 2].max() < 0.1
    assert np.mean(factor[satellite != 2] < 1) < 0.03
    assert error_mm(result) < 1.5


def test_reweighting_runs_on_top_of_any_scheme():
    study = Study(biased(make_baseline(), 3, 0.08))
    assert error_mm(study.solve("cosecant", robust=True)) < 0.1 * error_mm(study.solve("cosecant"))


def test_a_lower_threshold_flags_more_and_a_probability_sets_it():
    study = Study(make_baseline(epochs=300))
    flagged = [
        np.mean(study.solve("danish", threshold=c, **NOISE).double_differences().factor < 1) for c in (2, 3)
    ]
    assert flagged[0] > 5 * flagged[1]
    assert flagged[1] == pytest.approx(0.0027, abs=0.002)
    assert robust.threshold(Settings(threshold_probability=0.0027)) == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("function", "just_above", "at_twice"),
    [
        ("danish", np.exp(-1), np.exp(-2)),
        ("continuous", 1, np.exp(-1)),
        ("huber", 1, 0.5),
        ("igg3", 1, 1 / 18),
    ],
)
def test_weight_functions(function, just_above, at_twice):
    factor = robust.weight_factor(np.array([3, 3.000001, -6]), 3, function)
    assert factor == pytest.approx([1, just_above, at_twice], abs=1e-5)


def test_an_iteration_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(robust, "MAX_ITERATIONS", 2)
    result = Study(biased(make_baseline(), 3, 0.08)).solve("danish", **NOISE)
    assert "had not settled" in result.warnings[0]
