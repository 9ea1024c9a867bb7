import io

import pandas as pd
import pytest

from tests.simulation.sites import scenario_study

pytestmark = pytest.mark.browser


def test_exploring_a_site_from_one_file_to_the_report(dashboard, tmp_path):
    base, rover, orbits = scenario_study("building")[0].files().items()
    dashboard.open().upload(rover, orbits).go("site")
    assert "looks a fair place for an antenna" in dashboard.text
    assert "mostly in the west" in dashboard.text
    assert "A second file" in dashboard.text
    assert max(dashboard.traces("site")["Attenuated"]) >= 1

    dashboard.set("obstruction_db", 30)
    assert "No obstruction is outlined" in dashboard.text
    dashboard.set("obstruction_db", 6).set("tab", "satellites")
    assert max(dashboard.table("satellites"), key=lambda row: float(row["Attenuated"]))["Satellite"] == "G13"
    dashboard.set("tab", "maps").set("quantity", "cn0")
    assert "Mean residual" not in dashboard.text
    assert dashboard.page.locator('[data-plot="sky-plot-cn0"] .barlayer .point').count() > 100
    assert b"Site report" in dashboard.download("Site report")[1]

    dashboard.go("data").upload(base).go("site").set("quantity", "residual")
    assert "A second file" not in dashboard.text
    assert dashboard.page.locator('[data-plot="azimuth-elevation-residual"] image').count() == 1

    def scatter_mm():
        return float(dashboard.go("studies").table("study")[0]["3D scatter"])

    before_mm = scatter_mm()
    dashboard.go("site").click("Use the outline")
    assert "250.1/" in dashboard.value("horizon_mask")
    assert scatter_mm() < before_mm / 4

    rows = pd.read_csv(io.BytesIO(dashboard.go("export").download("Observations as .csv")[1]))
    assert not rows[rows.delta_db > 10].used.any()
    name, report = dashboard.download("Report as .html")
    assert dashboard.errors == []

    (tmp_path / name).write_bytes(report)
    dashboard.context.set_offline(True)
    page, asked = dashboard.context.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: dashboard.problems.append(str(error)))
    page.goto((tmp_path / name).as_uri())
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot .main-svg .trace').length > 20")
    assert "Simulated data" in page.inner_text("header")
    assert "Horizon mask" in page.inner_text("main")
    assert [url for url in asked if not url.startswith(("file:", "data:", "blob:"))] == []


def test_every_study_is_drawn_and_a_bad_value_is_taken_back(dashboard):
    dashboard.demo().go("studies")
    plots = {
        "on-their-own": "on-their-own",
        "sessions": "sessions-positions",
        "geometry": "satellites-and-dop",
        "variances": "variances",
        "ambiguities": "wrong-ambiguities",
        "sweep": "sweep",
    }
    for tab, plot in plots.items():
        assert all(dashboard.set("tab", tab).traces(plot).values())
    dashboard.set("parameter", "alpha").set("values-alpha", "1 3")
    assert {row["Penalty for Δ"] for row in dashboard.table("study")} == {"1", "3"}
    assert dashboard.download("CSV")[1].count(b"simulated") == 10
    dashboard.set("values-alpha", "many")
    assert "alpha must be a number" in dashboard.errors[0]
    assert len(dashboard.table("study")) == 10
