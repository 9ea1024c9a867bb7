import argparse
import csv
import json

from gnssweight.cli import info
from gnssweight.formats.description import describe
from gnssweight.formats.reading import read
from tests.formats.samples import navigation, observations
from tests.formats.test_packing import zipped


def run(*words):
    parser = argparse.ArgumentParser()
    info.register(parser.add_subparsers())
    arguments = parser.parse_args(["info", *map(str, words)])
    assert arguments.run(arguments) == 0


def test_archive_is_joined_by_station(tmp_path, capsys):
    files = {
        "b": observations(3, [60, 90]),
        "a": observations(3, [0, 30]),
        "c": observations(3, marker="ELSE"),
    }
    (tmp_path / "all.zip").write_bytes(zipped(files | {"0": navigation(3)}))
    run(tmp_path / "all.zip", "--json")
    answer = json.loads(capsys.readouterr().out)
    assert (answer["format"], answer["kind"], answer["epochs"]) == (1, "observation", 4)
    assert (answer["satellites"], answer["counts"]["G"]["L1C"]) == (["E05", "G01", "G12"], 8)
    assert (answer["start"], answer["end"]) == ("2024-03-01T12:00:00", "2024-03-01T12:01:30")
    assert [entry.get("marker") for entry in answer["files"]] == ["SITE", "ELSE", None]


def test_markup_stays_text_and_control_codes_go(tmp_path, capsys):
    (tmp_path / "a").write_text(observations(3, marker="[/red]<b>=1+1\x1b[2J", codes=["C1C"]))
    run(tmp_path / "a")
    printed = capsys.readouterr()
    assert "[/red]<b>=1+1 [2J" in printed.out
    assert "no carrier phases" in printed.err


def test_real_files_have_their_known_counts(data):
    rows = csv.DictReader((data / "formats" / "index.tsv").read_text().splitlines(), delimiter="\t")
    for row in rows:
        found = describe(read(data / "formats" / row["file"])[0])
        assert found["satellites"], row["file"]
        if row["epochs"]:
            phases = sum(count for code, count in found["counts"].get("G", {}).items() if code[:2] == "L1")
            assert (found["epochs"], phases) == (int(row["epochs"]), int(row["gps_l1_phases"])), row["file"]
