import json
from dataclasses import replace

import numpy as np
import pytest

from gnssweight import InputError, Network, Settings, compare_windows
from gnssweight.adjustment.network import Link, network_normals
from gnssweight.cli import main
from gnssweight.formats.reading import NamedBytes
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.simulation.continent import DAY, PLACES, Place, simulate_continent


def network_of(made, places=None, **options):
    return Network.open([made.station_file(p) for p in places or made.places], made.orbit_file, **options)


@pytest.fixture(scope="module")
def network(continent):
    return network_of(continent, reference=continent.true_xyz_m)


def test_rmse_is_of_each_windows_error_and_falls_with_its_length(continent, study):
    series = continent.series_file(PLACES[1])
    windows = compare_windows(study, [1, 3], ["cosine"], reference=continent.true_xyz_m, rover_series=series)
    hourly, longer = windows.table.rows
    errors_m = study.solve("cosine", a_mm=0, session_s=3600).solutions.enu_m @ enu_rotation(
        PLACES[0].xyz_m
    ) - (PLACES[1].xyz_m - PLACES[0].xyz_m)
    assert [hourly[f"{axis}_mm"] for axis in "xyz"] == pytest.approx(
        1e3 * np.sqrt(np.mean(errors_m**2, axis=0)), abs=1e-3
    )
    assert (hourly["windows"], longer["windows"]) == (6, 2)
    assert longer["height_mm"] < hourly["height_mm"] < 20
    assert longer["rover_zwd_mm"] < 5


def test_the_cosine_model_is_lo_and_el_mowafys_unless_a_is_chosen(study):
    paper, chosen = (compare_windows(study, [3], ["cosine"], one) for one in (None, Settings(a_mm=30)))
    equal = compare_windows(study, [3], ["equal"]).series[0].errors_mm["height"]
    assert "a = 0 mm" in paper.note and "a = 30 mm" in chosen.note
    assert chosen.series[0].errors_mm["height"] == pytest.approx(equal, abs=0.1)
    assert paper.series[0].errors_mm["height"] != pytest.approx(equal, abs=0.3)


def test_without_the_rovers_reference_the_whole_span_stands_in_and_says_so(study):
    windows = compare_windows(study, [6], ["cosecant"], reference="OTHER=47 15 400")
    assert windows.table.rows[0]["height_mm"] < 1e-3
    assert windows.note.startswith("Coordinates against the cosecant solution")
    assert any("no station SIMULATED EAST" in text for text in windows.warnings)


def test_a_radiosonde_is_compared_at_its_own_instants(study):
    own = compare_windows(study, [6], ["cosine"]).series[0].zenith["base"]
    at_noon_mm = own.pwv_mm[1:3].mean()
    rows = f"time;PWV (mm)\n2025-06-01 00:00;9\n2025-06-01 12:00;{at_noon_mm - 2}\n"
    table = compare_windows(study, [6], ["cosine"], base_series=NamedBytes("sonde.csv", rows.encode())).table
    assert table.rows[0]["base_pwv_mm"] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": [24]}, "less than any window"),
        ({"hours": [-1]}, "lengths in hours"),
        ({"reference": "rover=47.1 15.5 420"}, "m from the solution"),
        ({"rover_series": NamedBytes("s", b"time,zwd_mm\n2020-01-01T00:00,100\n")}, "no value between"),
    ],
)
def test_unfit_windows_and_references_are_refused(study, options, message):
    with pytest.raises(InputError, match=message):
        compare_windows(study, **options)


@pytest.mark.parametrize("method", [*"ABCDE", "sigma-delta", "danish"])
def test_a_network_with_one_station_held_finds_the_others(network, method):
    result = network.solve(method, hold="simulated west")
    assert result.ties == ("held", "free", "free", "free")
    assert np.abs(result.deviation_enu_m[0]).max() < 1e-5
    assert (np.abs(result.deviation_enu_m) < (0.003, 0.003, 0.012)).all()


def test_a_network_of_one_baseline_is_that_baselines_adjustment(study):
    result = study.solve("sine")
    baseline, variances = result.baseline, result.variances
    link = Link(0, 1, baseline, variances.base_m2, variances.rover_m2, np.zeros(len(baseline.phases)))
    control_m = np.array([baseline.base.xyz_m, baseline.rover.xyz_m])
    normals = network_normals([link], control_m, Settings())
    offset_m, _ = normals.constrained(np.zeros((2, 3)), np.array([[1e-7] * 3, [np.inf] * 3]))
    assert control_m[1] + offset_m[1] @ enu_rotation(control_m[1]) == pytest.approx(
        result.xyz_m, abs=1e-6, rel=0
    )


def test_with_the_correlations_every_pair_of_stations_is_equally_precise():
    """Independent baselines would leave the two ends of a chain √2 times less certain than its links."""
    places = tuple(
        Place(name, 47 + 0.001 * index, 15, 400) for index, name in enumerate(("ONE", "TWO", "THREE"))
    )
    network = network_of(simulate_continent(places, replace(DAY, duration_s=1800.0)))
    _, sigma_m, _ = network.solve("A").between()
    assert list(network.studies) == [(0, 1), (1, 2)]
    assert sigma_m / sigma_m[0] == pytest.approx(np.ones((3, 3)), abs=0.01)


def test_weighted_constraints_share_out_a_wrong_reference(continent):
    wrong = continent.true_xyz_m
    wrong["SIMULATED SOUTH"] = wrong["SIMULATED SOUTH"] + 0.020 * enu_rotation(PLACES[3].xyz_m)[0]
    network = network_of(continent, reference=wrong)
    loose, tight = network.solve("C"), network.solve("C", horizontal_mm=0.01, vertical_mm=0.01)
    assert 1e3 * loose.deviation_enu_m[:, 0] == pytest.approx([5, 5, 5, -15], abs=2)
    assert loose.sigma_enu_m[:, 0] == pytest.approx(0.005 / 2, rel=0.15)
    assert np.abs(tight.deviation_enu_m).max() < 1e-3


def test_the_scale_of_the_weights_does_not_tip_the_constraints(network):
    assert network.solve("A", sigma_mm=0.1).xyz_m == pytest.approx(
        network.solve("A", sigma_mm=50).xyz_m, abs=1e-6, rel=0
    )


def test_a_short_baseline_in_a_long_network_gets_the_long_model():
    places = (*PLACES[:2], Place("TWIN", 47.001, 15.5, 420.0, 0.01, -0.030, 11.0))
    made = simulate_continent(places, replace(DAY, duration_s=10_800.0, interval_s=120.0))
    network = network_of(made, reference=made.true_xyz_m)
    assert all(study.baseline.is_long for study in network.studies.values())
    assert np.abs(network.solve().between()[2][2]).max() < 0.005


def test_what_cannot_make_a_network_is_refused(continent, network):
    with pytest.raises(InputError, match="three or more"):
        network_of(continent, PLACES[:2])
    with pytest.raises(InputError, match="have none of"):
        network_of(continent, reference="ELSE=47 15 400")
    with pytest.raises(InputError, match="no station ZIMM"):
        network.solve(hold=["ZIMM"])
    with pytest.raises(InputError, match="cannot weight a network"):
        network.solve("minque")


def test_the_commands_print_json_and_tables(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    common = ["--orbits", "*.sp3", "--reference", "known.csv"]
    windows = [
        "windows",
        "--base",
        "east152.obs",
        "--rover",
        "south152.obs",
        "--rover-series",
        "south.csv",
        "--hours",
        "3",
        *common,
    ]
    assert main([*windows, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [row["scheme"] for row in report["rmse"]] == ["cosine", "minque", "sminque"]
    assert all(row["height_mm"] < 10 and row["rover_zwd_mm"] < 6 for row in report["rmse"])
    assert len(report["series"][0]["troposphere"]["rover"]["pwv_mm"]) == 6
    assert not any(
        "from its reference position" in text for text in report["warnings"]
    )  # its header is 0.5 m off

    network = ["network", "--stations", "*.obs", "--scheme", "C,e", "--cut-offs", "10", "20", *common]
    assert main([*network, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["comparison"]
    assert [(row["method"], row["cut_off_deg"]) for row in rows] == [
        (m, c) for c in (10, 20) for m in ("C sine", "E cosine")
    ]
    assert main(network) == main([*windows, "--scheme", "equal"]) == 0
    assert {"constrained", "RMSE"} <= set(capsys.readouterr().out.split())
