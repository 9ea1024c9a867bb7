import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Study
from gnssweight.adjustment import minque
from tests import textbook
from tests.synthetic import CONTROL_ENU_M, changed, make_baseline, make_study


@pytest.mark.parametrize("scheme", ["minque", "sminque"])
def test_the_estimates_equal_a_dense_implementation(scheme, monkeypatch):
    monkeypatch.setattr(minque, "TOLERANCE", 1e-11)
    result = make_study(epochs=24, satellites=5, signals=("G1",), interval_s=300).solve(
        scheme, reference_satellite="G01"
    )
    phases = result.baseline.phases
    matrix, _ = textbook.differencing(phases, min)
    start_m2 = 1e-5 * (1 + np.eye(4))
    offset_m, covariance_m2 = textbook.minque(
        matrix @ phases.design, matrix @ phases.misclosure_m, start_m2, scheme == "sminque"
    )
    (stretch,) = result.fit().stretches
    np.testing.assert_allclose(stretch.covariance_m2, covariance_m2, rtol=1e-7)
    np.testing.assert_allclose(result.enu_m - CONTROL_ENU_M, offset_m, atol=1e-9, rtol=0)
    sigma_m = result.double_differences().sigma_m.reshape(4, -1)
    np.testing.assert_allclose(sigma_m[:, 0], np.sqrt(np.diag(covariance_m2)), rtol=1e-7)

    first = textbook.least_squares(
        (matrix @ phases.design)[:4], (matrix @ phases.misclosure_m)[:4], covariance_m2
    )
    np.testing.assert_allclose(result.fit("epochs").solutions.enu_m[0] - CONTROL_ENU_M, first[0], atol=1e-8)


@pytest.mark.parametrize("scheme", ["minque", "sminque"])
def test_a_planted_covariance_is_recovered(scheme):
    random = np.random.default_rng(1)
    root = 2e-3 * random.normal(size=(5, 5))
    planted_m2 = root @ root.T + 1e-6 * np.eye(5)
    noise_m = np.pad(random.multivariate_normal(np.zeros(5), planted_m2, 3000), ((0, 0), (1, 0)))
    baseline = changed(
        make_baseline(epochs=3000, satellites=6, signals=("G1",), interval_s=1), misclosure_m=noise_m.ravel()
    )
    (stretch,) = Study(baseline).solve(scheme, reference_satellite="G01").fit().stretches
    sigma_m = np.sqrt(np.diag(planted_m2))
    np.testing.assert_allclose(np.sqrt(np.diag(stretch.covariance_m2)), sigma_m, rtol=0.05)
    np.testing.assert_allclose(stretch.correlation, planted_m2 / np.outer(sigma_m, sigma_m), atol=0.06)


def test_a_change_of_satellites_starts_a_new_stretch_and_short_ones_are_reported():
    result = make_study(epochs=60, signals=("G1",)).solve(
        "minque", excluded_stretches="G03/2025-03-01T00:10/2025-03-01T00:14"
    )
    assert [(s.first_epoch, s.last_epoch) for s in result.fit().stretches] == [(0, 19), (29, 59)]
    assert "too short for a covariance matrix" in result.warnings[0]


def test_a_common_factor_changes_no_estimate():
    study = make_study(epochs=60, gaps=0.01)
    assert study.solve("minque", sigma_mm=1).enu_m == pytest.approx(
        study.solve("minque", sigma_mm=20).enu_m, abs=1e-7
    )


def test_a_singular_matrix_is_repaired_and_reported():
    baseline = make_baseline(signals=("G1",))
    columns = {name: getattr(baseline.phases, name).copy() for name in ("misclosure_m", "design")}
    for column in columns.values():
        column[baseline.phases.satellite == 3] = column[baseline.phases.satellite == 4]
    result = Study(changed(baseline, **columns)).solve("minque")
    assert np.linalg.eigvalsh(result.fit().stretches[0].covariance_m2).min() > 0
    assert "nearly singular" in result.warnings[0]


def test_memory_is_linear_in_the_epochs():
    def peak_bytes(epochs):
        result = make_study(epochs=epochs, interval_s=1).solve("minque", sigma_mm=2)
        tracemalloc.start()
        result.fit()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(100)  # imports
    assert peak_bytes(4000) < 5 * peak_bytes(1000)


def test_a_moving_rover_is_refused_with_the_reason():
    with pytest.raises(InputError, match="needs a rover at rest"):
        Study(replace(make_baseline(), mode="kinematic")).solve("minque")
