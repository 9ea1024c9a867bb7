import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnssweight.core.errors import InputError
from gnssweight.formats.description import describe
from tests.formats.samples import (
    CODES,
    assert_no_value_is_wrong,
    assert_same,
    column,
    epoch,
    event,
    header,
    labelled,
    load,
    observations,
    seconds_of,
    type_lines,
    value,
)

both_versions = pytest.mark.parametrize("major", [2, 3])

RESAVED = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CRCRLF": lambda text: text.replace("\n", "\r\r\n"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without mark": lambda text: text.encode("utf-16-be"),
    "padded": lambda text: "".join(line.ljust(140) + "\n" for line in text.splitlines()),
    "blank lines": lambda text: "\n" + text.replace("END OF HEADER\n", "END OF HEADER\n\n  \n") + "\n \n\n",
    "blank lines between epochs": lambda text: re.sub(r"\n(?=( 24|> 2024) 03)", "\n\n", text),
    "no last line end": lambda text: text.rstrip("\n"),
    "DOS end mark": lambda text: text + "\x1a",
    "zeros after a power cut": lambda text: text + "\0" * 512,
    "labels one column early": lambda text: re.sub(r"(?m)^(.{59}) (?=[A-Z#])", r"\1", text),
    "D exponents": lambda text: text.replace("  4194423.9000", " 4.1944239D+06"),
    "wrong count of types": lambda text: text.replace("     6    C1", "     4    C1").replace(
        "G    6", "G    7"
    ),
    "blanks in satellite names": lambda text: text.replace("G01", "G 1"),
}


@pytest.mark.parametrize("version", ["2", "2.11", "3.00", "3.05", "4.02"])
def test_values_and_header(version):
    major = min(int(version[0]), 3)
    record = load(observations(major, version=version))
    assert (record.version, record.warnings) == (f"{float(version):.2f}", ())
    assert (record.marker, record.receiver, record.antenna) == ("SITE", "RECEIVER", "TRM57971.00     NONE")
    assert seconds_of(record) == [0, 30, 60, 90]
    assert record.eccentricity_enu_m[0].tolist() == [0.01, 0.02, 1.5]
    assert describe(record)["counts"] == {
        "G": dict.fromkeys(CODES[major], 8),
        "E": dict.fromkeys(CODES[major], 4),
    }
    assert_no_value_is_wrong(record)


@both_versions
@pytest.mark.parametrize("change", RESAVED)
def test_resaved_file_equals_the_clean_one(major, change):
    record = load(RESAVED[change](observations(major)))
    assert_same(record, load(observations(major)))
    assert record.warnings == ()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize("padded_in_bytes", [False, True])
def test_accents_in_the_header(encoding, padded_in_bytes):
    data = observations(3, marker="Schöckl Süd").encode(encoding)
    if padded_in_bytes and encoding == "utf-8":
        data = data.replace(b"  MARKER NAME", b"MARKER NAME")
    assert load(data).marker == "Schöckl Süd"


@both_versions
def test_events_are_no_epochs(major):
    lookalike = labelled(epoch(major, 45).split("\n")[0], "COMMENT")
    text = header(major) + epoch(major, 0) + event(major, 5, second=1.5) + epoch(major, 30)
    text += event(major, 4, lookalike) + event(major, 4, labelled("note", "COMMENT"), second=50)
    text += epoch(major, 60) + epoch(major, 60, flag=6, field=lambda *_: f"{1:14.3f}  ") + epoch(major, 90)
    record = load(text)
    assert_same(record, load(observations(major)))
    assert record.warnings == ()


@both_versions
def test_new_height_and_types_apply_from_their_event(major):
    codes = (CODES[major][1], CODES[major][0].replace("C", "D", 1))
    lines = labelled("        2.0000        0.0000        0.0000", "ANTENNA: DELTA H/E/N") + type_lines(
        major, codes
    )
    record = load(observations(major, [0]) + event(major, 3, lines) + epoch(major, 30, codes=codes))
    assert record.eccentricity_enu_m[:, 2].tolist() == [1.5, 2.0]
    counts = describe(record)["counts"]["G"]
    assert (counts[codes[0]], counts[codes[1]], counts[CODES[major][0]]) == (4, 2, 2)
    assert_no_value_is_wrong(record)


@both_versions
def test_second_occupation_is_pointed_out(major):
    text = observations(major, [0]) + event(major, 3, labelled("OTHER", "MARKER NAME")) + epoch(major, 30)
    assert "2 markers (SITE, OTHER)" in load(text).warnings[0]


@both_versions
def test_flags_and_power_failure(major):
    satellites = [f"G0{flag}" for flag in range(1, 8)]
    text = header(major) + epoch(major, 0, satellites, field=lambda name, _: f"{5:14.3f}{name[2]}{name[2]}")
    phases = column(load(text + epoch(major, 30, flag=1)), CODES[major][1])
    assert phases.loss_of_lock.tolist() == [1, 2, 3, 4, 5, 6, 7, 1, 1]
    assert phases.strength.tolist() == [1, 2, 3, 4, 5, 6, 7, 7, 7]


def test_wavelength_factor_becomes_the_half_cycle_bit():
    extra = labelled("     1     2", "WAVELENGTH FACT L1/2")
    extra += labelled("     1     1     1   G 3", "WAVELENGTH FACT L1/2")
    text = header(2, ["L1", "L2"], extra)
    text += epoch(
        2, 0, ["G01", "G02", "G03"], ["L1", "L2"], field=lambda s, _: f"{5:14.3f}{2 * (s == 'G02')} "
    )
    assert column(load(text), "L1").loss_of_lock.tolist() == [0, 2, 0]
    assert column(load(text), "L2").loss_of_lock.tolist() == [2, 0, 0]


@both_versions
def test_zero_and_blank_are_missing(major):
    fields = {"G01": f"{0:14.3f}  ", "G02": " " * 16, "G03": f"{'-.353':>14}  ", "G04": f"{'0':>14}  "}
    text = header(major) + epoch(major, 0, list(fields), field=lambda name, _: fields[name])
    trimmed = "".join(line.rstrip() + "\n" for line in text.splitlines())
    assert_array_equal(column(load(trimmed), CODES[major][5]).values, [np.nan, np.nan, -0.353, np.nan])


@pytest.mark.parametrize(
    ("major", "line", "scaled"),
    [
        (2, labelled("    10     1    L1", "OBS SCALE FACTOR"), {"L1"}),
        (3, labelled("G   10   2 L1C S5Q", "SYS / SCALE FACTOR"), {"L1C", "S5Q"}),
        (3, labelled("G   10", "SYS / SCALE FACTOR"), set(CODES[3])),
        (3, labelled("E   10", "SYS / SCALE FACTOR"), set()),
    ],
)
def test_scale_factors(major, line, scaled):
    record = load(observations(major, extra=line))
    for code in CODES[major]:
        assert column(record, code).values[0] == value(0, "G01", code) / (10 if code in scaled else 1)


@both_versions
@pytest.mark.parametrize("applied", [0, 1])
def test_clock_offset_and_phase_shift_are_not_applied_again(major, applied):
    extra = labelled(f"{applied:6d}", "RCV CLOCK OFFS APPL") + labelled("G L5Q -0.25000", "SYS / PHASE SHIFT")
    first, rest = epoch(major, 0).split("\n", 1)
    first = f"{first:68}-0.000123456" if major == 2 else f"{first:41}-0.000123456789"
    assert_same(load(header(major, extra=extra) + first + "\n" + rest), load(observations(major, [0])))


@both_versions
@pytest.mark.parametrize(("system", "ahead_s"), [("GAL", 0), ("BDT", 14), ("GLO", 18), ("   ", 0)])
def test_time_systems(major, system, ahead_s):
    assert seconds_of(load(observations(major, [0.001], time_system=system))) == [ahead_s + 0.001]


@both_versions
def test_many_satellites_and_types(major):
    codes = [f"{kind}{band}{'X' * (major - 2)}" for band in "125678" for kind in "CLDS"]
    satellites = [f"{system}{prn:02d}" for system in "GE" for prn in range(1, 31)]
    record = load(
        header(major, codes) + epoch(major, 0, satellites, codes) + epoch(major, 1, satellites, codes)
    )
    assert describe(record)["counts"]["E"] == dict.fromkeys(codes, 60)
    assert_no_value_is_wrong(record)


@both_versions
def test_epochs_out_of_order_and_repeated(major):
    record = load(observations(major, [30, 0, 60, 60, 90]))
    assert_same(record, load(observations(major)))
    assert "repeated records (3," in record.warnings[-1]


@both_versions
def test_cut_file_keeps_the_rest_and_names_the_line(major):
    record = load(observations(major)[:-130])
    line = observations(major, [0, 30, 60]).count("\n") + 1
    assert record.warnings == (f"file: the last epoch is cut short; the rest is kept (1, at line {line}).",)
    assert seconds_of(record) == [0, 30, 60, 90]
    assert_no_value_is_wrong(record)


@both_versions
def test_any_one_lost_line_misplaces_nothing(major):
    head, body = header(major), observations(major).removeprefix(header(major)).splitlines(keepends=True)
    for lost in range(len(body) - len(body) // 4):  # in the last RINEX 2 epoch it looks like a cut
        record = load(head + "".join(body[:lost] + body[lost + 1 :]))
        assert len(record.time_ns) >= 2 and record.warnings
        assert_no_value_is_wrong(record)


def test_shifted_line_and_overflow_are_missing_not_misread():
    text = observations(3).replace("G12", "G12 ", 1).replace(f"{value(30, 'G01', 'L1C'):14.3f}", "*" * 14)
    record = load(text)
    assert_no_value_is_wrong(record)
    assert column(record, "L1C").unreadable == 2
    assert "unreadable" in describe(record)["warnings"][0]


@pytest.mark.parametrize("shifted", [r"\1  ", r"\1"])
def test_writer_that_shifts_every_record(shifted):
    text = re.sub(r"(?m)^([GE]\d\d) ", shifted, observations(3))
    phases = column(load(text), "L1C")
    assert_array_equal(phases.values, column(load(observations(3)), "L1C").values)
    assert (set(phases.loss_of_lock), set(phases.strength)) == ({0}, {7})
    assert_no_value_is_wrong(load(text))


def test_writer_with_its_own_number_of_decimals():
    record = load(header(3) + epoch(3, 0, field=lambda *_: f"{1234.56789:14.5f}  "))
    assert_allclose(column(record, "L1C").values, 1234.56789)


def test_epoch_line_off_its_columns():
    text = observations(3).replace("> 2024 03 01 12 00 30.0000000  0  3", "> 2024 3 1 12 0 30.000000000 0 3")
    assert_same(load(text), load(observations(3)))


def test_optional_header_lines_partly_filled_or_repeated():
    extra = labelled("  4194423.9000", "APPROX POSITION XYZ") + labelled("", "INTERVAL")
    extra += labelled("        1.6000", "ANTENNA: DELTA H/E/N")
    extra += labelled("  3 R01  1 R02 -4 R", "GLONASS SLOT / FRQ #")
    record = load(observations(3, extra=extra))
    assert record.warnings == ("file: ignored incomplete header lines (1, at line 10).",)
    assert record.approximate_xyz_m[2] == 4647245.4
    assert record.eccentricity_enu_m[0].tolist() == [0, 0, 1.6]
    assert record.glonass_channels == {101: 1, 102: -4}
    assert describe(record)["interval_s"] == 30


def test_zero_position_is_none():
    assert load(re.sub(r"\d{7}\.\d000 ", "      0.0000 ", observations(3))).approximate_xyz_m is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(3), "only a header"),
        (header(3)[:300], "no END OF HEADER"),
        (observations(2, version="3.04"), "no observation types"),
        (observations(3, version="5.00"), "RINEX 5.00"),
        (observations(3).replace("C1C L1C", "C1C    "), "line 7"),
        (observations(3, time_system="XYZ"), "time system"),
    ],
)
def test_unusable_file_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_columns_are_cached_and_survive_pickling():
    record = load(observations(3))
    assert column(record, "L1C") is column(record, "L1C")
    assert_same(pickle.loads(pickle.dumps(record)), record)
