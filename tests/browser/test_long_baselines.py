import csv
from dataclasses import replace

import pytest

from gnssweight.simulation.continent import DAY, PLACES, simulate_continent

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def made():
    return simulate_continent(PLACES[:3], replace(DAY, duration_s=10_800.0, interval_s=120.0))


def typed(made):
    return "\n".join(f"{name} = {x} {y} {z}" for name, (x, y, z) in made.true_xyz_m.items())


def test_both_pages_open_on_a_labelled_demo(dashboard):
    dashboard.open("long")
    assert "simulated baseline" in dashboard.text
    assert len(dashboard.table("rmse")) == 12
    assert len(dashboard.traces("windows")["MINQUE"]) == 12
    assert len(dashboard.set("hours", 3).traces("windows")["MINQUE"]) == 4
    assert "Reference" in dashboard.traces("zenith")
    name, content = dashboard.download("CSV")
    rows = list(csv.DictReader(content.decode().splitlines()))
    assert (name, len(rows), rows[0]["data"]) == ("simulated-rmse.csv", 12, "simulated")
    assert f"{float(rows[0]['height_mm']):.1f}" == dashboard.table("rmse")[0]["Height"]

    dashboard.go("network")
    assert "simulated network" in dashboard.text
    assert [len(values) for values in dashboard.traces("cut-off").values()] == [4] * 5
    stations = dashboard.set("held", "SIMULATED EAST").table("stations")
    assert [row["Tie"] for row in stations] == ["free", "held", "free", "free"]
    name, content = dashboard.download("CSV")
    assert (name, content.count(b"\n")) == ("simulated-network-methods.csv", 6)


def test_no_demo_stands_under_the_names_of_ones_own_stations(dashboard, made):
    dashboard.open().upload(made.station_file(PLACES[0]), made.orbit_file)
    for page in ("long", "network"):
        assert "This page needs" in dashboard.go(page).text
        assert not dashboard.page.locator("[data-plot], [data-table]").count()


def test_own_data_are_judged_against_typed_coordinates_and_an_uploaded_series(dashboard, made):
    dashboard.open().upload(*map(made.station_file, PLACES[:2]), made.orbit_file).go("long")
    assert "Coordinates against the cosecant solution" in dashboard.text
    assert "Coordinates against the reference" in dashboard.set("typed", typed(made)).text
    if "Use the reference" in dashboard.text:
        assert "Use the reference" not in dashboard.click("Use the reference").text
    assert all(float(row["Height"]) < 15 for row in dashboard.table("rmse"))

    field = dashboard.control("long.rover-series").locator("input[type=file]")
    field.set_input_files(
        {"name": "bad.csv", "mimeType": "text/csv", "buffer": b"time,value\n2025-06-01,1\n"}
    )
    assert "does not say what it holds" in dashboard.settle().errors[0]
    field.set_input_files(
        {"name": "<b>wvr.csv", "mimeType": "text/csv", "buffer": made.series_file(PLACES[1]).data}
    )
    assert "ZWD at the rover against <b>wvr.csv" in dashboard.settle().text


def test_three_stations_of_ones_own_make_a_network(dashboard, made):
    dashboard.open().upload(*map(made.station_file, made.places), made.orbit_file).go("network")
    assert "Without known coordinates" in dashboard.text
    assert "comes closest in height" in dashboard.set("typed", typed(made)).text
    assert all(abs(float(row["Δ up"])) < 10 for row in dashboard.table("baselines"))
