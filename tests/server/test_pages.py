"""What the Compare, Template and Schemes pages offer, without a browser."""

import json
from dataclasses import replace

import pytest

from gnssweight import Study
from gnssweight.formats.reading import NamedBytes
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.settings import PARAMETERS, SECTIONS
from gnssweight.simulation.simulator import simulate
from tests.server.client import Client, nodes
from tests.server.conftest import SITE


def controls_of(client):
    return {
        props.get("data-control") or props["name"]: props
        for props in (node["props"] for node in nodes(client.content))
        if "target" in props or "data-control" in props
    }


def test_every_setting_has_a_control_with_help(client, address):
    found = controls_of(client)
    client.go("schemes")
    for scheme in SCHEMES:
        assert client.choose("scheme", scheme).errors == []
        assert SCHEMES[scheme].citation in client.text
        found |= controls_of(client)
    long_only = {each.name for title in ("Troposphere", "Water vapour") for each in SECTIONS[title]}
    assert PARAMETERS.keys() - found.keys() == long_only
    two_bands = simulate(replace(SITE, signals=("G1", "G2"))).files()
    long = Client(address).upload(two_bands).act("setup", "long", about="model").go("compare")
    found |= controls_of(long)
    assert PARAMETERS.keys() <= found.keys()
    assert all(found[name].get("help") or "data-control" in found[name] for name in PARAMETERS)


def test_every_scheme_can_be_compared_and_has_a_colour_of_its_own(client):
    client.act("schemes", list(SCHEMES))
    rows = client.props("comparison")["rows"]
    assert len({row["look"]["colour"] for row in rows}) == len(rows) == len(SCHEMES)


def test_the_table_holds_the_librarys_numbers(client, files):
    study = Study.open(*(NamedBytes(*file) for file in files.items()))
    row = client.set(alpha=1.2, elevation_mask_deg=12).props("comparison")["rows"][3]
    expected = study.solve("sigma-delta", alpha=1.2, elevation_mask_deg=12).enu_m
    assert row["values"][-3:] == pytest.approx(expected, abs=1e-9)


def test_a_setting_never_rereads_or_prepares(client, monkeypatch):
    monkeypatch.delattr("gnssweight.server.view.read")
    monkeypatch.delattr("gnssweight.server.view.Study.prepared")
    before = client.scores_mm
    client.set(v_m2=1e-5, c_m2hz=0.3, alpha=1, threshold=2, elevation_mask_deg=15, session_s=60)
    assert client.errors == [] and client.scores_mm != before


def test_structured_settings_come_back_as_text_that_can_be_sent_again(client):
    typed = {
        "horizon_mask": "90/10 120/35.5",
        "noise_by_signal": "G1/1e-06/0.244",
        "excluded_stretches": "G13/2025-06-04T08:00:00/2025-06-04T08:05:00",
        "template_adjustments": "rover/G1/15/-2",
    }
    client.set(**typed)
    assert {name: client.props(name)["value"] for name in typed} == typed
    shown = client.act("track", "80, 0\n80.5, 100").props("track", "Text")["value"]
    assert (
        client.act("track", shown).props("track", "Text")["value"] == shown == "east, north\n80, 0\n80.5, 100"
    )


def test_masks_that_leave_nothing_are_taken_back(client):
    scores = client.scores_mm
    assert "no double difference" in client.set(cn0_mask_dbhz=55).errors[0]
    assert (client.scores_mm, client.props("cn0_mask_dbhz")["value"]) == (scores, 0)


def test_a_pin_keeps_its_numbers_through_other_settings_and_signals(client):
    pinned = client.act("pin", True).scores_mm
    client.set(alpha=0).go("data").act("setup", ["G1"], about="signals").go("compare")
    assert {row["values"][0]: row["values"][2] for row in client.props("comparison")["rows"]} == pinned
    assert "signals; α 2 → 0" in client.text and client.scores_mm != pinned
    assert client.act("restore").scores_mm == pinned


def test_an_adjusted_template_is_saved_and_loaded_in_another_workspace(client, address, files):
    fitted = json.loads(client.go("template").download("save", "rover"))["signals"]["G1"]["cn0_dbhz"]
    saved = client.act("adjust", -3, about=["rover", "G1", 30]).download("save", "rover")
    assert json.loads(saved)["signals"]["G1"]["cn0_dbhz"][30] == pytest.approx(fitted[30] - 3)
    other = Client(address).upload(files).go("compare")
    other.upload({"template.json": saved}, "setting-file", about="rover_template")
    assert other.scores_mm == pytest.approx(client.go("compare").scores_mm)
    assert (
        "no C/N0 template"
        in other.upload({"a.json": b"{}"}, "setting-file", about="rover_template").errors[0]
    )


def test_the_formula_shows_the_current_values(client):
    client.set(alpha=1.5, v_m2=2e-6, c_m2hz=0.25).go("schemes")
    marked = [node["props"]["children"] for node in nodes(client.content) if node["type"] == "Mark"]
    assert marked == ["2×10⁻⁶\u00a0m²", "0.25\u00a0m²Hz", "1.5"]


def test_minque_shows_a_correlation_matrix(client):
    (matrix,) = client.go("schemes").choose("scheme", "minque").props("correlation")["figure"]["data"]
    assert [row[index] for index, row in enumerate(matrix["z"])] == [1] * len(matrix["x"])
