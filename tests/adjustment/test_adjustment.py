import numpy as np
import pytest

from gnssweight import InputError, Study
from gnssweight.adjustment import normals
from gnssweight.adjustment.fit import Solutions
from gnssweight.adjustment.normals import invert
from gnssweight.core import arrays
from gnssweight.core.gpstime import to_iso
from gnssweight.metrics.repeatability import components, cumulative_repeatability, repeatability_mm
from tests import textbook
from tests.synthetic import CONTROL_ENU_M, biased, changed, make_baseline, make_study

PLAIN = ["equal", "cosecant", "snr", "sigma-epsilon", "sigma-delta", "inverse-cosine"]


def dense(result, epochs, choose_reference=min):
    keep = np.isin(result.baseline.phases.epoch, epochs)
    phases = result.baseline.select(keep).phases
    matrix, own = textbook.differencing(phases, choose_reference)
    covariance = matrix * result.variances.single_difference_m2[keep] @ matrix.T
    return (
        *textbook.least_squares(matrix @ phases.design, matrix @ phases.misclosure_m, covariance),
        covariance,
        own,
    )


@pytest.mark.parametrize("scheme", PLAIN)
@pytest.mark.parametrize(("session_s", "epochs_each"), [(None, 24), (180, 6), (0, 1)])
@pytest.mark.parametrize("choose_reference", [min, max])
def test_the_fast_adjustment_equals_dense_double_differences(
    scheme, session_s, epochs_each, choose_reference
):
    result = make_study(epochs=24, gaps=0.1).solve(scheme, session_s=session_s)
    assert len(result.solutions) == 24 // epochs_each
    for index, enu_m in enumerate(result.solutions.enu_m):
        offset_m, cofactor_m2, *_ = dense(
            result, index * epochs_each + np.arange(epochs_each), choose_reference
        )
        np.testing.assert_allclose(enu_m - CONTROL_ENU_M, offset_m, atol=1e-9, rtol=0)
        np.testing.assert_allclose(result.fit("sessions").estimate.cofactor_m2[index], cofactor_m2, rtol=1e-7)


def test_residuals_sigmas_and_formal_errors_equal_the_dense_ones():
    result = make_study(epochs=12, gaps=0.1).solve("sigma-epsilon")
    phases = result.baseline.phases
    _, cofactor_m2, residual_m, covariance, own = dense(result, range(12), textbook.highest(phases))
    ours = result.double_differences()
    order = np.argsort(ours.row)
    assert ours.row[order].tolist() == own.tolist()
    np.testing.assert_allclose(ours.residual_m[order], residual_m, atol=1e-9)
    np.testing.assert_allclose(ours.sigma_m[order], np.sqrt(np.diag(covariance)))
    design = textbook.differencing(phases, textbook.highest(phases))[0] @ phases.design
    residual_sigma_m = np.sqrt(np.diag(covariance - design @ cofactor_m2 @ design.T))
    np.testing.assert_allclose(ours.normalised[order], residual_m / residual_sigma_m, atol=1e-6)
    factor = residual_m @ np.linalg.solve(covariance, residual_m) / (len(residual_m) - 3)
    np.testing.assert_allclose(result.solutions.covariance_m2[0], factor * cofactor_m2, rtol=1e-7)


@pytest.mark.parametrize("scheme", PLAIN)
def test_the_reference_satellite_changes_the_pairs_and_no_estimate(scheme):
    study = make_study()
    one, other = (study.solve(scheme, reference_satellite=name, session_s=0) for name in ("G02", "G05"))
    assert 2 in one.double_differences().reference_satellite
    assert 2 not in other.double_differences().reference_satellite
    np.testing.assert_allclose(one.solutions.enu_m, other.solutions.enu_m, atol=1e-12, rtol=0)


@pytest.mark.parametrize("scheme", ["equal", "cosecant", "cotangent"])
def test_a_common_factor_changes_neither_positions_nor_their_errors(scheme):
    small, large = (make_study().solve(scheme, sigma_mm=sigma, session_s=300).solutions for sigma in (1, 30))
    np.testing.assert_allclose(small.enu_m, large.enu_m, atol=1e-10, rtol=0)
    np.testing.assert_allclose(small.sigma_enu_m, large.sigma_enu_m, rtol=1e-8)


def test_a_float_ambiguity_takes_up_its_arc_s_offset():
    baseline = make_baseline()
    phases = baseline.phases
    floating = phases.satellite == 4
    clean = Study(changed(baseline, fixed=~floating)).solve("cosecant", session_s=300, sigma_mm=2)
    off = Study(changed(baseline, fixed=~floating, misclosure_m=phases.misclosure_m + 0.07 * floating))
    result = off.solve("cosecant", session_s=300, sigma_mm=2)
    np.testing.assert_allclose(result.solutions.enu_m, clean.solutions.enu_m, atol=1e-6, rtol=0)
    assert result.fixed_fraction == pytest.approx(13 / 14)
    assert not np.isin(result.fit("epochs").rows, np.flatnonzero(floating)).any()


def test_a_stub_joins_the_last_session_and_a_weak_session_is_reported():
    study = make_study(epochs=41, signals=("G1",))
    assert [to_iso(t)[11:] for t in study.solve(session_s=600).solutions.time_ns] == ["00:00:00", "00:10:00"]
    stretches = [f"G0{n}/2025-03-01T00:05/2025-03-01T00:05" for n in range(1, 5)]
    result = study.solve(session_s=0, excluded_stretches=stretches)
    assert len(result.solutions) == 40
    assert "1 of 41 solutions are missing" in result.warnings[0]


def test_masks():
    study = make_study()

    def phases(**settings):
        return study.solve("equal", **settings).baseline.phases

    assert (
        len(phases(elevation_mask_deg=30)) == (phases().at_rover.elevation_rad >= np.radians(30)).sum() < 560
    )
    assert 45 <= phases(cn0_mask_dbhz=45).at_rover.cn0_dbhz.min() < 45.2
    assert set(phases(start="2025-03-01T00:05", end="2025-03-01T00:06").epoch) == {10, 11}
    assert set(phases().satellite) - set(phases(excluded_satellites="g3, E01").satellite) == {3, 201}
    seen = phases(horizon_mask="269/0 270/90 90/90 91/0").at_rover  # the northern half, across 0°
    assert len(seen.azimuth_rad) > 100
    assert np.cos(seen.azimuth_rad).max() < 0
    with pytest.raises(InputError, match="masks leave no double difference"):
        phases(start="2026-01-01")


def test_small_inverses_equal_lapack_s():
    roots = np.random.default_rng(0).normal(size=(50, 3, 5))
    normal = roots @ roots.transpose(0, 2, 1)
    np.testing.assert_allclose(invert(normal), np.linalg.inv(normal), rtol=1e-9)
    assert np.isfinite(invert(np.ones((1, 3, 3)))).all()


def test_short_term_repeatability_check_value():
    cumulative = cumulative_repeatability(np.array([1.0, 2, 4]), np.array([1.0, 1, 2]))
    assert cumulative == pytest.approx([np.std([1, 2], ddof=1), 1.1222], abs=5e-5)


def test_repeatability_needs_two_solutions_and_the_scatter_is_unweighted():
    study = make_study()
    assert study.solve().repeatability_mm is None
    result = study.solve(session_s=120)
    assert result.scatter_mm["up"] == pytest.approx(1e3 * result.solutions.enu_m[:, 2].std(ddof=1))
    length_m = np.linalg.norm(result.solutions.enu_m, axis=1)
    assert result.scatter_mm["length"] == pytest.approx(1e3 * length_m.std(ddof=1))


def test_the_sliding_scatter_is_the_standard_deviation_of_30_epochs():
    differences = make_study(epochs=90).solve(reference_satellite="G01").double_differences()
    own = differences.satellite == 5
    expected_m = differences.residual_m[own][30:60].std(ddof=1)
    assert differences.scatter_m[own][45] == pytest.approx(expected_m)


def test_the_length_s_error_is_the_covariance_along_the_baseline():
    """Along (0.6, 0.8, 0), σ² = 0.36 · 4 + 0.64 · 1 + 2 · 0.48 · 2 = 4 mm²; the last solution has 16 mm²."""
    covariance_m2 = 1e-6 * np.array([[4.0, 2, 0], [2, 1, 0], [0, 0, 81]])
    other_m2 = 1e-6 * np.diag([16.0, 16, 1])
    length_m = 50 + 1e-3 * np.array([1.0, 2, 4])
    solutions = Solutions(
        np.arange(3),
        np.outer(length_m, [0.6, 0.8, 0]),
        np.array([covariance_m2] * 2 + [other_m2]),
        np.ones(3, bool),
    )
    assert 1e3 * components(solutions)[1][:, 3] == pytest.approx([2, 2, 4])
    assert repeatability_mm(solutions)["length"] == pytest.approx(1.1222, abs=5e-5)


@pytest.mark.parametrize("scheme", ["cosecant", "danish"])
def test_results_do_not_depend_on_the_blocks_in_which_rows_are_read(scheme, monkeypatch):
    baseline = biased(make_baseline(epochs=60, gaps=0.2), 3, 0.04, slice(10, 30))
    at_once = Study(baseline).solve(scheme, session_s=300)
    expected = at_once.solutions.enu_m, at_once.fit("sessions").residual_m
    monkeypatch.setattr(arrays.blocks, "__defaults__", (50,))
    monkeypatch.setattr(normals, "BLOCK_ROWS", 50)
    in_blocks = Study(baseline).solve(scheme, session_s=300)
    np.testing.assert_allclose(in_blocks.solutions.enu_m, expected[0], atol=1e-12, rtol=0)
    np.testing.assert_allclose(in_blocks.fit("sessions").residual_m, expected[1], atol=1e-12, rtol=0)
