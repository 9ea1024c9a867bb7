from dataclasses import replace

import pytest

from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate

pytestmark = pytest.mark.browser


def test_a_model_is_saved_on_one_day_and_corrects_an_occupation_on_the_next(new_dashboard):
    reference = new_dashboard().demo("long-day").go("model")
    assert "less than with equal weights" in reference.text
    gains = reference.traces("gains")
    assert len(gains["Correction"]) == 2 and max(gains["Correction"]) < max(gains["Weighting"])
    saved = reference.download("Save a model of these data")

    site = replace(SCENARIOS["long-day"].site, start="2025-06-05T08:00:00", duration_s=1200)
    later = new_dashboard().open().upload(*simulate(site, 1).files().items()).go("model")
    assert "falls back to SIGMA-ε" in later.text
    later.upload(saved, control="site_model")
    assert "corrected from the saved model." in later.text
    assert "of its sky map holds" in later.text
    assert "falls back" not in later.text
    assert "Site model" in [row["Scheme"] for row in later.go("compare").table("comparison")]


def test_error_bars_follow_the_scheme_and_the_wanted_accuracy(dashboard):
    dashboard.demo().go("model").set("tab", "errors").set("scheme", "equal")
    up = dashboard.table("accuracy")[2]
    assert float(up["Realistic σ"]) > 2 * float(up["Formal σ"])
    assert len(dashboard.traces("intervals")["Solutions"]) == 6
    stricter = dashboard.set("accuracy_mm", 3).table("accuracy")[2]
    assert float(stricter["Time to ±3 mm"]) > float(up["Time to ±10 mm"])


def test_tuning_is_applied_with_one_click_and_can_be_undone(dashboard):
    dashboard.demo("open-sky").set("alpha", 6).go("model").set("tab", "tuning").click("Tune for this site")
    assert "95 % interval" in dashboard.text
    tuned = {row["Setting"]: row["Tuned value"] for row in dashboard.table("tuned")}["Penalty for Δ, α"]
    assert float(dashboard.click("Apply").go("compare").value("alpha")) == float(tuned) < 6
    assert float(dashboard.go("model").click("Undo").go("compare").value("alpha")) == 6
