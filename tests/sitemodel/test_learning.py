from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Settings, Study
from gnssweight.analysis.accuracy.gains import gains, scatter_mm, steps
from gnssweight.schemes.site_model import prediction
from gnssweight.simulation.scenarios import SCENARIOS
from tests.sitemodel.sites import OPEN, displaced, elapsed_s, opened, patchy, without_cn0
from tests.synthetic import changed


@pytest.fixture(scope="module")
def site():
    return Study(patchy(opened().baseline))


def positions_mm(baseline):
    return 1e3 * Study(baseline).solve("site-model", session_s=600).solutions.enu_m


def scatter(study, scheme, span="sessions"):
    return scatter_mm(study.solve(scheme, session_s=600).fit(span).solutions)


@pytest.mark.parametrize(("session_s", "start_s"), [(600, 7200), (1500, 4500), (0, 7230)])
def test_nothing_within_30_minutes_of_a_session_reaches_its_correction_or_its_variances(
    site, session_s, start_s
):
    baseline, random = site.baseline, np.random.default_rng(1)
    phases, time_s = baseline.phases, elapsed_s(baseline)
    last_s = start_s + max(session_s - 30, 0)
    near = (time_s >= start_s - 1800) & (time_s <= last_s + 1800)
    spoiled = changed(
        baseline, misclosure_m=phases.misclosure_m + near * random.normal(0.02, 0.05, len(phases))
    )
    # Other phases would also have given another control position, and other clocks.
    shift_m, clock_m = np.array([0.02, -0.03, 0.04]), random.normal(0, 1, len(phases))[phases.group]
    spoiled = replace(displaced(spoiled, -shift_m), control_enu_m=baseline.control_enu_m + shift_m)
    spoiled = changed(spoiled, misclosure_m=spoiled.phases.misclosure_m + clock_m)

    settings = Settings(session_s=session_s)
    before, after = (prediction(s.pipeline, settings, session_s).prediction for s in (site, Study(spoiled)))
    time_s = elapsed_s(site.pipeline.selection(settings)[0])
    own = (time_s >= start_s) & (time_s <= last_s)
    assert np.abs(before.sky_bias_m[own]).max() > 1e-3
    for name, values in vars(before).items():
        assert getattr(after, name)[own] == pytest.approx(values[own], abs=1e-4 * np.abs(values).max()), name
    assert np.abs(after.sky_bias_m - before.sky_bias_m)[time_s < 600].max() > 1e-3


@pytest.mark.parametrize("axis", range(3))
def test_a_displacement_of_one_session_comes_out_whole(site, axis):
    planted_mm = 10 * np.eye(3)[axis]
    moved = displaced(site.baseline, planted_mm / 1e3, elapsed_s(site.baseline) // 600 == 11)
    change_mm = positions_mm(moved) - 1e3 * site.solve("site-model", session_s=600).solutions.enu_m
    assert change_mm[11] == pytest.approx(planted_mm, abs=0.001)


def test_a_lasting_step_is_not_mapped_as_a_bias(site):
    moved = displaced(site.baseline, [0.05, 0, 0], elapsed_s(site.baseline) >= 7200)
    change_mm = positions_mm(moved) - positions_mm(site.baseline)
    assert change_mm[12:].mean(axis=0) - change_mm[:12].mean(axis=0) == pytest.approx([50, 0, 0], abs=2)


def test_a_bias_by_direction_is_gained_by_correction_and_not_by_weights():
    study = Study(patchy(opened(replace(OPEN, duration_s=12 * 3600, interval_s=60)).baseline))
    weighting, correction = gains(steps(study, Settings(session_s=600)), "sessions")
    assert correction > 0.5
    assert weighting < 0.15


def test_the_delay_per_decibel_of_attenuation_is_recovered():
    baseline = opened().baseline
    phases = baseline.phases
    loss_db = 4 + 4 * np.sin(elapsed_s(baseline) / 500 + phases.satellite)
    leafy = changed(
        baseline,
        misclosure_m=phases.misclosure_m + 0.001 * loss_db,
        at_rover=replace(phases.at_rover, cn0_dbhz=phases.at_rover.cn0_dbhz - loss_db),
    )
    study = Study(leafy)
    assert study.site_model().learned.regression.bias_m.sum() == pytest.approx(0.01, rel=0.05)  # per 10 dB
    assert scatter(study, "site-model") < 0.3 * scatter(study, "sigma-epsilon")


@pytest.mark.parametrize("span", ["sessions", "epochs"])
def test_a_clean_site_loses_nothing(span):
    best = min(scatter(opened(), scheme, span) for scheme in ("cosecant", "sigma-epsilon", "danish"))
    assert scatter(opened(), "site-model", span) < 1.05 * best
    assert 1e3 * opened().solve("site-model").enu_m == pytest.approx(
        1e3 * np.array(OPEN.rover_enu_m), abs=0.5
    )


def test_with_too_little_data_it_is_sigma_epsilon_and_says_so():
    settings = Settings(session_s=600, end="2025-06-01T11:00")
    result, plain = (opened().solve(scheme, settings) for scheme in ("site-model", "sigma-epsilon"))
    assert np.array_equal(result.solutions.enu_m, plain.solutions.enu_m)
    assert np.array_equal(result.solutions.realistic_sigma_enu_m, plain.solutions.realistic_sigma_enu_m)
    assert "falls back to SIGMA-ε:" in result.warnings[0]
    with pytest.raises(InputError, match="30 minutes"):
        opened().site_model(end="2025-06-01T10:20")


def test_only_the_sessions_without_distant_data_fall_back():
    settings = Settings(session_s=600, end="2025-06-01T11:30")
    result, plain = (opened().solve(scheme, settings) for scheme in ("site-model", "sigma-epsilon"))
    same = np.abs(result.solutions.enu_m - plain.solutions.enu_m).max(axis=1) < 1e-9
    assert same[4]
    assert not same[[0, -1]].any()
    assert "% of the phases" in result.warnings[0]


def test_without_cn0_it_learns_from_direction_alone(site):
    study = Study(without_cn0(site.baseline))
    assert scatter(study, "site-model") < scatter(study, "cosecant")
    assert "Cosecant" in study.solve("site-model", end="2025-06-01T10:30").warnings[0]


def test_float_phases_are_not_learned_from(site):
    floating = changed(site.baseline, fixed=np.zeros(len(site.baseline.phases), dtype=bool))
    result = Study(floating).solve("site-model", session_s=3600)
    assert "fixed ambiguities only" in result.warnings[0]
    assert (result.solutions.realistic_sigma_enu_m >= result.solutions.sigma_enu_m).all()


def test_kinematic_mode_learns_at_rest_and_falls_back_in_motion():
    resting = opened(replace(OPEN, duration_s=9000), mode="kinematic")
    assert resting.solve("site-model").warnings == ()
    assert scatter(resting, "site-model") < 1.05 * scatter(resting, "sigma-epsilon")
    trolley = opened(replace(SCENARIOS["trolley"].site, duration_s=60), mode="kinematic")
    assert "at rest only" in trolley.solve("site-model").warnings[0]


def test_a_long_baseline_has_no_site_model():
    site = replace(OPEN, duration_s=1800, signals=("G1", "G2"), rover_enu_m=(90e3, 0.0, -600.0))
    assert "short baselines" in opened(site).unavailable("site-model")
    with pytest.raises(InputError, match="short baselines"):
        opened(site).site_model()
