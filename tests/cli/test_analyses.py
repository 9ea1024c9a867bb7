import json

import pytest

from gnssweight.cli import main
from gnssweight.settings import Settings
from gnssweight.weighting.template import Template
from tests.simulation.sites import scenario_study

BASELINE = "--base base.obs --rover rover.obs --orbits sky.nav"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = scenario_study("building")[0].files().values()
    for name, data in zip(("base.obs", "rover.obs", "sky.nav"), files, strict=True):
        (tmp_path / name).write_bytes(data)

    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_site_judges_one_file_and_hands_its_outline_to_solve(run, tmp_path):
    text = run(
        "site rover.obs --orbits sky.nav --save-settings masked.json --save-template own.json --report "
        "site.html"
    )
    assert "looks a fair place" in text
    assert "A second file" in text
    mask = text.split("--horizon-mask ")[1].splitlines()[0]
    assert Settings(horizon_mask=mask) == Settings.load("masked.json") != Settings()
    assert Template.load("own.json").curve("G1")
    assert "Simulated data" in (tmp_path / "site.html").read_text(encoding="utf-8")
    solved = json.loads(run(f"solve {BASELINE} --scheme equal --settings masked.json --json"))
    assert solved["schemes"]["equal"]["enu_m"] == pytest.approx([80, 60, 1], abs=0.0015)


def test_site_maps_residuals_at_either_station_of_a_project(run):
    run(f"solve {BASELINE} --scheme equal --save-project saved.gnssweight")
    found = json.loads(run("site --project saved.gnssweight --station base --json"))
    assert (found["station"]["name"], found["rating"], found["data"]) == (
        "SIMULATED BASE",
        "good",
        "simulated",
    )
    assert found["sky_maps"]["residual"]


def test_studies_gives_all_as_json_and_the_chosen_one_as_a_table(run):
    found = json.loads(run(f"studies {BASELINE} --scheme equal --json"))["studies"]
    assert [name for name in found if found[name]["rows"]] == [
        "session-lengths",
        "sessions",
        "geometry",
        "variances",
        "ambiguities",
        "sweep",
    ]
    text = run(f"studies {BASELINE} --scheme sigma-delta --sweep alpha 1 2 3")
    assert text.count("SIGMA-Δ") == 3
    assert "(simulated)" in text
    found = json.loads(run(f"studies {BASELINE} --scheme equal --study on-their-own --lengths 1200 --json"))
    rows = found["studies"]["on-their-own"]["rows"]
    assert [(row["scheme"], row["fixed_percent"]) for row in rows] == [("equal", 100), ("search", 100)]


def test_export_writes_each_file_and_a_pos_per_scheme(run, tmp_path):
    outputs = "--report r.html --observations o.csv --solutions - --pos p.pos --geojson t.geojson"
    printed = run(f"export {BASELINE} --scheme equal danish --session 600 {outputs}")
    assert len(printed.splitlines()) == 1 + 2 * 6
    written = {path.name for path in tmp_path.iterdir()} - {"base.obs", "rover.obs", "sky.nav"}
    assert written == {"r.html", "o.csv", "p-equal.pos", "p-danish.pos", "t.geojson"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("site rover.obs", "observations and orbits"),
        ("site sky.nav --orbits sky.nav", "holds navigation data"),
        ("site rover.obs --orbits sky.nav --obstruction-db 99", "from 3 to 30"),
        ("site rover.obs --orbits sky.nav --report rover.obs", "already an input"),
        (f"export {BASELINE}", "Name a file to write"),
        (f"export {BASELINE} --solutions rover.obs", "already an input"),
        (f"export {BASELINE} --solutions nowhere/s.csv", "folder that exists"),
        (f"studies {BASELINE} --mode kinematic --study sessions", "rover at rest"),
    ],
)
def test_bad_input_gets_one_message(run, line, message):
    assert message in run(line, status=2)
