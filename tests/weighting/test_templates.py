import json
from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Settings, Study, Template
from gnssweight.core.baseline import Reception
from gnssweight.core.notices import of_kind
from tests.synthetic import changed, make_baseline

ELEVATION_RAD = np.radians(np.arange(15, 81))
CLEAR_DBHZ = 34 + 17 * np.sin(ELEVATION_RAD)


def with_rover_loss(loss_db, receiver=""):
    baseline = make_baseline(epochs=1500)
    seen = baseline.phases.at_rover
    cn0_dbhz = seen.cn0_dbhz - loss_db(baseline.phases, np.degrees(seen.elevation_rad))
    object.__setattr__(baseline.rover, "receiver", receiver)
    return Study(changed(baseline, at_rover=Reception(seen.azimuth_rad, seen.elevation_rad, cn0_dbhz)))


@pytest.mark.parametrize("shape", ["polynomial", "spline"])
@pytest.mark.parametrize(("level", "above_db"), [("median", 0), ("envelope", 0.64)])
def test_attenuated_stretches_do_not_move_the_fit(shape, level, above_db):
    study = with_rover_loss(lambda phases, up: 12.0 * ((phases.satellite <= 3) | ((up > 30) & (up < 38))))
    template = study.template(template_source="own", template_shape=shape, template_level=level)
    np.testing.assert_allclose(
        template.curve("G1").expected_dbhz(ELEVATION_RAD), CLEAR_DBHZ + above_db, atol=0.4
    )


def test_the_spline_never_falls():
    study = with_rover_loss(lambda phases, up: 0.3 * np.maximum(up - 60, 0))
    assert (
        np.diff(study.template(template_source="own", template_shape="spline").curve("G1").cn0_dbhz).min()
        >= 0
    )


def with_powers(power_db, rover_loss_db=0.0, receiver="", gain=1.0, **options):
    """`power_db(phases)` reaches both stations; the rover makes `gain` dB of each."""
    baseline = make_baseline(**{"epochs": 1500} | options)
    phases = baseline.phases
    loss_db = rover_loss_db(phases) if callable(rover_loss_db) else rover_loss_db
    base = replace(phases.at_base, cn0_dbhz=phases.at_base.cn0_dbhz + power_db(phases))
    rover = replace(phases.at_rover, cn0_dbhz=phases.at_rover.cn0_dbhz + gain * power_db(phases) - loss_db)
    baseline = replace(baseline, rover=replace(baseline.rover, receiver=receiver))
    return Study(changed(baseline, at_base=base, at_rover=rover))


def weak(phases):
    return np.select([phases.satellite == 2, phases.satellite == 5], [-14.0, -7.0])


@pytest.mark.parametrize(("receiver", "gain"), [("", 1), ("ANOTHER", 1.5)])
def test_delta_is_what_the_rover_loses_whatever_a_satellite_s_power(receiver, gain):
    def loss_db(phases):
        return 9.0 * (phases.satellite == 4)  # throughout, so it could pass for a weak satellite

    result = with_powers(weak, loss_db, receiver, gain).solve(template_level="median")
    phases = result.baseline.phases
    for number in np.unique(phases.satellite):
        own = phases.satellite == number
        assert result.delta_db()[own].mean() == pytest.approx(loss_db(phases)[own].mean(), abs=0.6)
        assert result.delta_db("base")[own].mean() == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("at_both", [True, False])
def test_a_switch_of_power_on_gps_l2_is_no_distortion_but_the_same_loss_at_one_station_is(at_both):
    def switched(phases):
        return -9.0 * ((phases.satellite == 3) & (phases.epoch > 400) & (phases.epoch < 900))

    loss_db = 0.0 if at_both else switched  # which undoes it at the rover
    result = with_powers(switched, loss_db, signals=("G2",)).solve(template_level="median")
    during = switched(result.baseline.phases) < 0
    assert result.delta_db("base")[during].mean() == pytest.approx(0 if at_both else 9, abs=0.5)
    assert result.delta_db("rover")[during].mean() == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("higher_db", [4.5, -4.5])
def test_the_base_lends_its_template_only_for_signals_that_both_read_alike(higher_db):
    study = with_rover_loss(lambda phases, up: -higher_db * (phases.signal == 1))
    assert study.template().curve("G1") == study.template("base").curve("G1")
    assert study.pipeline.templates.other_gain_db == {"E1": pytest.approx(higher_db, abs=0.1)}
    assert study.solve(template_level="median").delta_db().mean() == pytest.approx(0, abs=0.1)
    forced = study.solve(template_level="median", template_source="base")
    assert forced.delta_db().mean() == pytest.approx(-higher_db / 2, abs=0.1)


@pytest.mark.parametrize(("receiver", "is_lent"), [("", True), ("ANOTHER", False)])
def test_a_canopy_does_not_stop_the_loan_but_other_equipment_does(receiver, is_lent):
    study = with_rover_loss(lambda phases, up: np.random.default_rng(1).exponential(6, len(up)), receiver)
    assert (study.template().curves == study.template("base").curves) == is_lent


def test_minutes_of_data_give_a_straight_line_and_say_so():
    study = with_powers(lambda phases: 2.0 * np.cos(5.0 * phases.satellite), epochs=20, satellites=10)
    curve = study.template("base", template_degree=6).curve("G1")
    assert len(curve.fitted.coefficients) == 2
    assert np.diff(curve.cn0_dbhz).min() >= 0
    assert of_kind(study.solve("sigma-delta").warnings, "template-simplified")
    assert not Study(make_baseline(epochs=1500)).solve("sigma-delta").warnings


def test_the_coefficients_give_the_curve():
    curve = Study(make_baseline(epochs=1500)).template().curve("G1")
    assert len(curve.fitted.coefficients) == 4
    assert np.polyval(curve.fitted.coefficients[::-1], 40) == pytest.approx(curve.cn0_dbhz[40], abs=1e-3)


def test_a_fit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("gnssweight.weighting.offsets.MAX_ITERATIONS", 1)
    warnings = Study(make_baseline(epochs=400)).solve("sigma-delta").warnings
    assert of_kind(warnings, "template-unsettled")[0].values == {"signals": ["G1", "E1"]}


@pytest.mark.parametrize("alpha", [0.0, 0.7, 2.0])
def test_alpha_auto_finds_the_planted_one(alpha):
    baseline = make_baseline(epochs=1500, v_m2=0, c_m2hz=0)
    phases, random = baseline.phases, np.random.default_rng(2)
    loss_db = random.uniform(4, 12, len(phases)) * (random.random(len(phases)) < 0.2)
    rover = replace(phases.at_rover, cn0_dbhz=phases.at_rover.cn0_dbhz - loss_db)
    at_base, at_rover = 10 ** (-phases.at_base.cn0_dbhz / 10), 10 ** ((alpha * loss_db - rover.cn0_dbhz) / 10)
    noise_m = random.normal(0, np.sqrt(0.1 * (at_base + at_rover)))
    study = Study(changed(baseline, at_rover=rover, misclosure_m=noise_m))
    result = study.solve("sigma-delta", alpha="auto", v_m2=0, template_level="median")
    fitted = study.pipeline.values(result.settings, result.scheme)["alpha"]
    assert fitted == pytest.approx(alpha, abs=0.15)
    assert (result.enu_m == study.solve("sigma-delta", result.settings, alpha=fitted).enu_m).all()


def test_settings_of_format_1_keep_a_template_without_offsets():
    for stored in ({}, {"template_per_satellite": False}):
        settings = Settings.from_json({"format": 1, "settings": stored})
        assert not with_powers(weak).template("base", settings).curve("G1").satellite_offsets_db
    assert Settings.from_json({"format": 1, "settings": {"template_per_satellite": True}}) == Settings()
    assert Settings.from_json({"format": 2, "settings": {}}).template_per_satellite


def test_a_saved_template_without_offsets_gets_none():
    stored = {"format": 1, "kind": "gnssweight template", "signals": {"G1": {"cn0_dbhz": [50] * 91}}}
    result = with_powers(weak, signals=("G1",)).solve(rover_template=stored)
    np.testing.assert_allclose(result.delta_db(), 50 - result.baseline.phases.at_rover.cn0_dbhz)


def test_a_saved_template_serves_another_study_and_can_be_adjusted(tmp_path):
    open_site = Study(make_baseline(epochs=1500, signals=("G1",)))
    open_site.template(template_per_satellite=True).save(tmp_path / "open.json")
    saved = Template.load(tmp_path / "open.json")
    assert saved == open_site.template(template_per_satellite=True)

    study = with_rover_loss(lambda phases, up: 8.0, "ANOTHER")
    template = study.template(rover_template=saved, template_adjustments="rover/G1/45/-2")
    change_db = np.subtract(template.curve("G1").cn0_dbhz, saved.curve("G1").cn0_dbhz)
    assert change_db[[30, 39, 45, 60]] == pytest.approx([0, -1.2, -2, 0])
    assert template.curve("E1") == study.template().curve("E1")


def test_a_format_1_template_opens():
    stored = {
        "format": 1,
        "kind": "gnssweight template",
        "signals": {"G1": {"cn0_dbhz": [*range(91)], "satellite_offsets_db": {"G05": 1.5}}},
    }
    curve = Template.from_json(json.dumps(stored).encode()).curve("G1")
    assert curve.expected_dbhz(np.radians([20.5, 30]), np.array([5, 6])) == pytest.approx([22, 30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<html>", "no C/N0 template"),
        (
            b'{"format": 1, "kind": "gnssweight template", "signals": {"G1": {"cn0_dbhz": [1]}}}',
            "no C/N0 template",
        ),
        (b'{"format": 2, "kind": "gnssweight template"}', "format 2. Update gnssweight"),
    ],
)
def test_other_files_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        Template.from_json(content)
