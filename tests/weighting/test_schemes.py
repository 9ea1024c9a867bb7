from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Settings, Study
from gnssweight.core.baseline import Reception
from gnssweight.core.notices import of_kind
from gnssweight.core.signals import wavelength_m
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.weighting.calibration import Noise
from gnssweight.weighting.offsets import fit_offsets
from gnssweight.weighting.variances import curve_sigma_m
from tests import textbook
from tests.synthetic import changed, make_baseline, make_study

ROGUE_L1, ROGUE_L2 = Noise(0, 0.244, 0.244), Noise(0.88e-6, 0.77e-3, 0.77e-3)


def sigma_mm(
    scheme, elevation_deg=45.0, cn0_dbhz=45.0, delta_db=0.0, noise=ROGUE_L1, length_m=0.0, **settings
):
    one = np.ones(1)
    values = Settings(**{"sigma_mm": 1} | settings)
    arguments = np.radians(elevation_deg) * one, cn0_dbhz * one, delta_db * one, "G1", noise, length_m
    return 1e3 * curve_sigma_m(SCHEMES[scheme], values, *arguments)[0]


@pytest.mark.parametrize(
    ("scheme", "arguments", "expected_mm", "digits"),
    [
        ("cosecant", {"elevation_deg": 30}, 2.0, 9),
        ("cotangent", {"elevation_deg": 45.1}, 1.0, 9),
        ("exponential", {"elevation_deg": 13}, 2.2 + 18 / np.e, 9),
        ("snr", {}, 0.241, 3),
        ("sigma-epsilon", {}, 2.778, 3),
        ("sigma-epsilon", {"cn0_dbhz": 30, "noise": ROGUE_L2}, 1.285, 3),
        ("sigma-epsilon", {"cn0_dbhz": 36, "delta_db": 12}, 7.83, 2),
        ("sigma-delta", {"cn0_dbhz": 36, "delta_db": 12}, 124.08, 2),
        ("sigma-delta", {"cn0_dbhz": 36, "delta_db": -12}, 124.08, 2),
        ("sigma-delta", {"cn0_dbhz": 36, "delta_db": -4.5, "signed_delta": True}, 2.778, 3),
        ("sigma-delta", {"cn0_dbhz": 36, "delta_db": 12, "alpha": 0}, 7.83, 2),
        ("sine", {"elevation_deg": 15}, 12.36, 2),
        ("inverse-cosine", {"elevation_deg": 60}, np.hypot(4.3, 6), 9),
        ("cosine", {"elevation_deg": 60}, np.hypot(4.3, 1.5), 9),
        ("baseline-length", {"length_m": 120e3}, 15.0, 9),
    ],
)
def test_check_values(scheme, arguments, expected_mm, digits):
    assert sigma_mm(scheme, **arguments) == pytest.approx(expected_mm, abs=0.5 * 10**-digits)


def test_the_cosecant_lies_12_percent_above_black_and_eisner_at_5_degrees():
    assert sigma_mm("cosecant", 5) / sigma_mm("black-eisner", 5) == pytest.approx(1.123, abs=5e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("elevation_deg", [0, 90])
def test_every_scheme_is_bounded_at_the_horizon_and_the_zenith(scheme, elevation_deg):
    assert 1e-3 < sigma_mm(scheme, elevation_deg, a_mm=0) < 1e3


def test_equal_weights_give_the_covariance_of_four_and_two():
    result = make_study(epochs=1, signals=("G1",)).solve("equal", sigma_mm=3)
    matrix, _ = textbook.differencing(result.baseline.phases, min)
    covariance_m2 = matrix * result.variances.single_difference_m2 @ matrix.T
    np.testing.assert_allclose(covariance_m2, 9e-6 * (2 + 2 * np.eye(6)))
    np.testing.assert_allclose(result.double_differences().sigma_m, 6e-3)


def test_typed_values_come_before_the_preset_and_the_preset_before_calibration():
    study = make_study()

    def noise(**settings):
        return study.pipeline.noise(Settings(preset="rogue-snr8000", **settings))

    assert noise()["G1"] == ROGUE_L1
    assert noise()["E1"] == study.pipeline.noise(Settings())["E1"]
    assert noise(v_m2=1e-6)["G1"] == Noise(1e-6, 0.244, 0.244)
    assert noise(v_m2=1e-6, noise_by_signal="G1/2e-6/0.5")["G1"] == Noise(2e-6, 0.5, 0.5)


@pytest.mark.parametrize(("v_m2", "c_m2hz"), [(2e-6, 0.2), (0, 0.05)])
def test_calibration_recovers_planted_constants_despite_a_biased_satellite(v_m2, c_m2hz):
    baseline = make_baseline(epochs=1100, v_m2=v_m2, c_m2hz=c_m2hz)
    phases = baseline.phases
    diffracted = (phases.satellite == 3) & (phases.epoch < 300)
    baseline = changed(baseline, misclosure_m=phases.misclosure_m + 0.08 * diffracted)
    for noise in Study(baseline).pipeline.noise(Settings()).values():
        assert noise.v_m2 == pytest.approx(v_m2, rel=0.15, abs=5e-8)
        assert noise.rover_c_m2hz == pytest.approx(c_m2hz, rel=0.15)


def test_the_fitted_unit_sigma_is_the_planted_one():
    study = make_study(epochs=400, v_m2=4e-6, c_m2hz=0)
    assert study.pipeline.values(Settings(), SCHEMES["equal"])["sigma_mm"] == pytest.approx(2, rel=0.05)


def test_without_cn0_its_schemes_are_off_and_the_others_run():
    baseline = make_baseline()
    seen = baseline.phases.at_rover
    study = Study(
        changed(baseline, at_rover=Reception(seen.azimuth_rad, seen.elevation_rad, seen.cn0_dbhz * np.nan))
    )
    with pytest.raises(InputError, match="SIGMA-Δ needs C/N0, and the rover recorded none"):
        study.solve("sigma-delta")
    assert study.solve("cosecant").enu_m == pytest.approx([30, 40, 2], abs=2e-3)


def test_wavelengths():
    assert wavelength_m("G1") == pytest.approx(0.190293673, abs=1e-9)
    assert wavelength_m("R1", -7) == pytest.approx(299792458 / 1598.0625e6)


def test_a_single_difference_has_the_variance_of_the_base_plus_that_of_the_rover():
    baseline = make_baseline(epochs=2)
    everywhere = np.ones(len(baseline.phases))
    base = Reception(everywhere, np.radians(30) * everywhere, 50 * everywhere)
    rover = Reception(everywhere, np.radians(90) * everywhere, 30 * everywhere)
    study = Study(changed(baseline, at_base=base, at_rover=rover))
    by_elevation = study.solve("cosecant", sigma_mm=2).variances
    np.testing.assert_allclose(by_elevation.single_difference_m2, 16e-6 + 4e-6)
    by_strength = study.solve("sigma-epsilon", v_m2=1e-6, c_m2hz=0.2)
    np.testing.assert_allclose(by_strength.variances.base_m2, 1e-6 + 2e-6)
    np.testing.assert_allclose(by_strength.variances.rover_m2, 1e-6 + 200e-6)
    np.testing.assert_allclose(by_strength.double_differences().sigma_m, np.sqrt(2 * 204e-6))


@pytest.fixture(scope="module")
def interpolated():
    """A study whose base adds an error of up to 12 mm between its epochs, and the same without that."""
    baseline = make_baseline(epochs=1100, v_m2=2e-6, c_m2hz=0.2)
    phases = baseline.phases
    added_m2 = (0.012 * np.sin(np.pi * (phases.epoch % 4) / 4)) ** 2
    misclosure_m = phases.misclosure_m + np.random.default_rng(3).normal(0, np.sqrt(added_m2))
    return Study(changed(baseline, added_variance_m2=added_m2, misclosure_m=misclosure_m)), Study(baseline)


@pytest.mark.parametrize("scheme", [name for name, scheme in SCHEMES.items() if not scheme.own_variances])
def test_an_interpolated_base_adds_its_variance_to_every_scheme(interpolated, scheme):
    with_it, without = (study.solve(scheme, sigma_mm=2, v_m2=1e-6, c_m2hz=0.1) for study in interpolated)
    added_m2 = with_it.variances.single_difference_m2 - without.variances.single_difference_m2
    np.testing.assert_allclose(added_m2, with_it.baseline.phases.added_variance_m2, atol=1e-12)


def test_an_interpolated_base_does_not_inflate_the_calibration(interpolated):
    with_it, without = (study.pipeline for study in interpolated)
    for noise in with_it.noise(Settings()).values():
        assert noise.v_m2 + noise.rover_c_m2hz * 10**-4.5 == pytest.approx(2e-6 + 0.2 * 10**-4.5, rel=0.12)
    sigmas_mm = [one.values(Settings(), SCHEMES["cosecant"])["sigma_mm"] for one in (with_it, without)]
    assert sigmas_mm[0] == pytest.approx(sigmas_mm[1], rel=0.06)


def test_a_calibration_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("gnssweight.weighting.calibration.MAX_ITERATIONS", 1)
    for scheme in ("equal", "sigma-epsilon"):
        assert of_kind(make_study().solve(scheme).warnings, "calibration-unsettled")


def test_robust_reweighting_names_the_schemes_that_it_skips():
    study = make_study()
    assert of_kind(study.solve("sminque", robust=True).warnings, "robust-skipped")
    assert not of_kind(study.solve("sminque").warnings, "robust-skipped")
    assert not study.solve("cosecant", robust=True).warnings


def test_thinned_data_keep_the_constants_and_the_sessions_of_all():
    study = make_study(epochs=400)
    whole = study.solve("sigma-delta", alpha="auto", session_s=1200)
    thinned = replace(whole, pipeline=study.pipeline.thinned(1500))
    kept = whole.baseline.phases.epoch % 4 == 0
    assert (thinned.variances.single_difference_m2 == whole.variances.single_difference_m2[kept]).all()
    assert (thinned.solutions.time_ns == whole.solutions.time_ns).all()
    assert study.pipeline.thinned(5600) is study.pipeline


def test_each_scheme_has_its_own_fitted_sigma():
    first, second = (Study(make_baseline(200)) for _ in range(2))
    assert np.ptp(first.solve("equal").variances.rover_m2) == 0
    assert first.solve("cosecant").variances.rover_m2 == pytest.approx(
        second.solve("cosecant").variances.rover_m2
    )


def test_different_equipment_gets_a_c_for_each_station():
    baseline, random = make_baseline(2000, v_m2=0, c_m2hz=1e-6), np.random.default_rng(0)
    phases = baseline.phases
    base, rover = (
        replace(one, cn0_dbhz=random.uniform(30, 50, len(phases)))
        for one in (phases.at_base, phases.at_rover)
    )
    noise_m = random.normal(
        0, np.sqrt(0.1 * 10 ** (-base.cn0_dbhz / 10) + 0.4 * 10 ** (-rover.cn0_dbhz / 10))
    )
    phases = replace(phases, at_base=base, at_rover=rover, misclosure_m=noise_m)
    study = Study(replace(baseline, phases=phases, rover=replace(baseline.rover, receiver="ANOTHER")))
    found = study.pipeline.noise(Settings())["G1"]
    assert (found.base_c_m2hz, found.rover_c_m2hz) == pytest.approx((0.1, 0.4), rel=0.2)


def test_a_phase_without_cn0_counts_as_a_weak_one():
    baseline = make_baseline()
    cn0_dbhz = np.append(np.nan, np.linspace(30, 50, len(baseline.phases) - 1))
    phases = replace(baseline.phases, at_rover=replace(baseline.phases.at_rover, cn0_dbhz=cn0_dbhz))
    result = Study(replace(baseline, phases=phases)).solve("sigma-epsilon", v_m2=0, c_m2hz=1)
    assert result.variances.rover_m2[0] == pytest.approx(10**-3.2)


def test_another_receiver_may_stretch_the_satellites_offsets():
    satellite, elevation_deg = np.repeat(np.arange(1, 9), 700), np.tile(np.linspace(15, 85, 700), 8)
    offset_db = np.linspace(-4, 4, 8)
    cn0_dbhz = 35 + 0.15 * elevation_deg + 1.3 * offset_db[satellite - 1]
    _, gain, settled = fit_offsets(satellite, elevation_deg, cn0_dbhz, 2, dict(enumerate(offset_db, 1)))
    assert settled and gain == pytest.approx(1.3, abs=0.02)
