from dataclasses import replace

import numpy as np
import pytest

from gnssweight import Settings, Study
from gnssweight.analysis.days.day import Day
from gnssweight.analysis.days.series import Days, positions_per_day
from gnssweight.analysis.job.answer import Answer
from gnssweight.formats.reading import NamedBytes
from gnssweight.simulation.demos import SITE
from gnssweight.simulation.simulator import simulate
from tests.sitemodel.sites import displaced, opened, patchy

HEADER = b"APPROX POSITION XYZ"


def three_days(last_east_m):
    """The base's header is 5 m further off each day."""
    files = [[], [], []]
    for number, east_m in enumerate((0, 0, last_east_m)):
        site = replace(
            SITE, start=f"2025-06-0{4 + number}T06:00:00", duration_s=7200, interval_s=60,
            rover_enu_m=(80 + east_m, 60, 1),
        )  # fmt: skip
        base, *others = simulate(site, number).files().values()
        at = base.index(HEADER) - 60
        base = base[:at] + b"%14.4f" % (float(base[at : at + 14]) + 5 * number) + base[at + 14 :]
        for role, content in zip(files, (base, *others), strict=True):
            role.append(NamedBytes(f"{number}", content))
    return Study.open(*files)


def test_a_point_at_rest_is_not_said_to_move_whatever_the_bases_headers():
    study = three_days(0)
    days = positions_per_day(study, "sigma-delta", Settings(session_s=600))
    assert days.moved is False
    assert days.sentence == "No movement shows in 3 days."
    assert np.abs(days.change_m).max() < 0.003
    assert positions_per_day(study, "equal", Settings(end="2025-06-05T00:00")) is None


def test_a_movement_is_found_with_its_day_and_size():
    days = positions_per_day(three_days(0.01), "sigma-delta", Settings())
    assert days.change_m[2] == pytest.approx([0.01, 0, 0], abs=0.002)
    assert "mm east from 2025-06-04 to 2025-06-06" in days.sentence
    assert [row["state"] for row in days.table().rows] == ["reference", "no change", "moved"]
    assert [day["moved"] for day in days.to_json()["days"]] == [False, False, True]


def test_a_float_day_is_listed_but_never_judged():
    day = Day.of(opened().solve())
    days = Days("", (replace(day, fixed=False, enu_m=day.enu_m + 1), day))
    assert days.moved is None
    assert [row["state"] for row in days.table().rows] == ["float", "reference"]


def test_10_mm_between_two_real_days_come_out_as_10_mm(data):
    one, other = (
        Study.open(*(sorted(data.glob(f"slope/{name}-2026-04-{day}.{kind}.gz")) for name, kind in names))
        for day in (17, 18)
        for names in [(("base", "crx"), ("rover", "crx"), ("*", "nav"))]
    )
    settings = Settings(site_model=one.site_model())
    moved = Study(displaced(other.baseline, [0.01, 0, 0]))
    first = Day.of(one.solve("sigma-delta"))
    at_rest, after = (Days("", (first, Day.of(study.solve("sigma-delta")))) for study in (other, moved))
    assert (at_rest.moved, after.moved) == (False, True)
    # V and C are fitted at the control position, which this way of planting leaves behind.
    assert after.change_m[1] - at_rest.change_m[1] == pytest.approx([0.01, 0, 0], abs=0.001)
    before_m, after_m = (study.solve("site-model", settings).enu_m for study in (other, moved))
    assert after_m - before_m == pytest.approx([0.01, 0, 0], abs=1e-4)


def test_days_are_compared_by_weights_alone_unless_the_site_model_is_asked_for():
    study = Study(patchy(opened().baseline))
    results = {one: study.solve(one, session_s=600) for one in ("sigma-epsilon", "site-model")}
    answer = Answer(study, results)
    assert (answer.result.scheme.id, answer.daily_scheme) == ("site-model", "sigma-epsilon")
    assert Answer(study, results, "site-model").daily_scheme == "site-model"
