import json

import numpy as np
import pytest

from gnssweight import InputError, Study, Template
from gnssweight.core.baseline import Reception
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


def test_an_offset_per_satellite_takes_its_power_out_of_delta():
    study = with_rover_loss(lambda phases, up: 2.5 * (phases.satellite == 4))
    for per_satellite, expected_db in ((False, 2.5), (True, 0)):
        result = study.solve(
            template_source="own", template_level="median", template_per_satellite=per_satellite
        )
        own = result.baseline.phases.satellite == 4
        assert result.delta_db()[own].mean() == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize(("receiver", "expected_db"), [("", 8), ("ANOTHER", 0)])
def test_the_rover_takes_the_base_s_template_when_the_equipment_is_the_same(receiver, expected_db):
    result = with_rover_loss(lambda phases, up: 8.0, receiver).solve(template_level="median")
    assert result.delta_db().mean() == pytest.approx(expected_db, abs=0.1)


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
