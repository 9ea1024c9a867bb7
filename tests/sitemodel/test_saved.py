import json
from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Settings, SiteModel, Study
from gnssweight.analysis.accuracy.gains import scatter_mm
from gnssweight.cli import main
from gnssweight.simulation.simulator import simulate
from tests.sitemodel.sites import OPEN, opened, patchy, without_cn0

LATER = replace(OPEN, start="2025-06-02T11:00:00", duration_s=1800)


@pytest.fixture(scope="module")
def model():
    return Study(patchy(opened().baseline)).site_model()


def occupation(site=LATER):
    return Study(patchy(opened(site, seed=1).baseline))


def test_a_saved_model_corrects_a_short_occupation_on_the_next_day(model):
    result, plain = occupation().solve("site-model", site_model=model), occupation().solve("sigma-epsilon")
    assert [notice.kind for notice in result.warnings] == ["site-model-fit"]
    assert scatter_mm(result.fit("epochs").solutions) < 0.8 * scatter_mm(plain.fit("epochs").solutions)


@pytest.mark.parametrize("axis", range(3))
def test_a_whole_later_occupation_that_is_displaced_is_not_pulled_back(model, axis):
    planted_m = 0.01 * np.eye(3)[axis]
    moved = replace(LATER, rover_enu_m=tuple(LATER.rover_enu_m + planted_m))
    before, after = (occupation(site).solve("site-model", site_model=model).enu_m for site in (LATER, moved))
    assert after - before == pytest.approx(planted_m, abs=1e-4)


def test_a_model_is_not_used_on_the_data_that_it_was_learned_from(model):
    study = Study(patchy(opened().baseline))
    result = study.solve("site-model", session_s=600, site_model=model)
    assert np.array_equal(result.solutions.enu_m, study.solve("site-model", session_s=600).solutions.enu_m)
    assert "these very hours" in result.warnings[0]


def test_the_map_is_not_applied_at_another_place(model):
    study = occupation(replace(LATER, rover_enu_m=(82.0, 60.0, 1.0)))
    result = study.solve("site-model", site_model=model)
    assert result.enu_m == pytest.approx(
        study.solve("site-model", site_model=model, site_stage="attenuation").enu_m, abs=1e-9
    )
    assert "sky map is left out" in result.warnings[0]


def test_other_stations_and_missing_cn0_are_noticed(model):
    assert (
        "Check that the stations"
        in occupation().solve("site-model", site_model=replace(model, base="X")).warnings[0]
    )
    blind = Study(without_cn0(occupation().baseline))
    assert "learned with C/N0" in blind.solve("site-model", site_model=model).warnings[0]


def test_the_file_and_saved_settings_give_the_same_model(model, tmp_path):
    model.save(tmp_path / "model.json")
    loaded = SiteModel.load(tmp_path / "model.json")
    assert (
        loaded
        == model
        == Settings.from_json(json.dumps(Settings(site_model=model).to_json()).encode())["site_model"]
    )
    first, second = (occupation().solve("site-model", site_model=each).enu_m for each in (model, loaded))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    "damage",
    [
        {"kind": "gnssweight template"}, {"cells": ""}, {"cells": "AAAA"},
        {"cells": "A" * 92}, {"cells": "/" * 92},
        {"bias_m": [1]}, {"enu_m": [0, 0, "nan"]}, {"site_variances": [-1, 0, 0]}, {"first_epoch": 5},
        {"log_variance_by_signal": {}}, {"format": "1"},
    ],
)  # fmt: skip
def test_a_damaged_file_is_refused(model, damage):
    with pytest.raises(InputError, match="no site model"):
        Settings(site_model=json.dumps(model.to_json() | damage).encode())


def test_a_newer_format_is_refused(model):
    with pytest.raises(InputError, match="format 3"):
        SiteModel.from_json(model.to_json() | {"format": 3})


def test_the_command_line_saves_a_model_applies_it_and_tunes(tmp_path, capsys):
    def run(command, site, *options):
        arguments = [command, "--json", *options]
        for flag, (name, content) in zip(
            ("--base", "--rover", "--orbits"), simulate(site).files().items(), strict=True
        ):
            (tmp_path / name).write_bytes(content)
            arguments += [flag, tmp_path / name]
        assert main(list(map(str, arguments))) == 0
        return json.loads(capsys.readouterr().out)

    path, hour = tmp_path / "model.json", replace(OPEN, duration_s=3600)
    assert (
        "falls back" in run("solve", hour, "--scheme", "site-model", "--save-site-model", path)["warnings"][0]
    )
    solved = run("solve", LATER, "--scheme", "site-model", "--site-model", path)
    assert not any("falls back" in text for text in solved["warnings"])
    (solution,) = solved["schemes"]["site-model"]["solutions"]
    assert np.greater_equal(solution["realistic_sigma_enu_m"], solution["sigma_enu_m"]).all()

    east = run("accuracy", LATER, "--site-model", path)["schemes"]["site-model"]["rows"][0]
    assert east["detectable_mm"] == pytest.approx(3.96 * east["realistic_mm"], rel=0.001)
    tuned = run("tune", hour, "--alpha", 6, "--save-settings", tmp_path / "tuned.json")
    assert Settings.load(tmp_path / "tuned.json") == Settings(**{"alpha": 6} | tuned["changes"])
