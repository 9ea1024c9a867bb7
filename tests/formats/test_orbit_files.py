import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import to_iso
from tests.formats.samples import (
    ephemeris,
    ephemeris_values,
    load,
    navigation,
    navigation_header,
    position_line,
    sp3,
)

RESAVED = {
    "clean": lambda text: text,
    "D exponents": lambda text: text.replace("E+", "D+"),
    "lower case": lambda text: text.replace("E+", "d+"),
    "three-digit exponents": lambda text: text.replace("E+", "E+0"),
    "CRLF and blank lines": lambda text: text.replace("\n", "\r\n\r\n"),
    "no last line end": lambda text: text.rstrip(),
    "a column early": lambda text: re.sub(r"(?m)^ (  +[ -]\d\.\d{12})", r"\1", text),
}


@pytest.mark.parametrize("major", [2, 3])
@pytest.mark.parametrize("change", RESAVED)
def test_ephemerides_in_any_spelling(major, change):
    record = load(RESAVED[change](navigation(major)))
    assert (record.satellite.tolist(), record.warnings) == ([1, 12, 30], ())
    assert_array_equal(record.values, [[*ephemeris_values(), 0, 0]] * 3)


def test_each_system_in_gps_time_with_its_own_height():
    records = [("C59", 29), ("R07", 15), ("R08", 19), ("S23", 15), ("E11", 28), ("E11", 31)]
    record = load(navigation_header("3.05") + "".join(ephemeris(3, *entry) for entry in records))
    assert [to_iso(time)[-2:] for time in record.clock_time_ns] == ["14", "18", "18", "00", "00", "00"]
    assert np.count_nonzero(record.values, axis=1).tolist() == [count for _, count in records]


def test_blank_spare_field_moves_nothing():
    record = load(navigation_header("3.04") + ephemeris(3, "C06").replace(f"{21:19.12E}", " " * 19))
    assert record.values[0, 19:22].tolist() == [-20, 0, -22]


@pytest.mark.parametrize(("file_type", "count", "number"), [("G", 15, 107), ("H", 15, 507), ("E", 28, 207)])
def test_other_systems_in_rinex_2(file_type, count, number):
    assert load(navigation_header("2.12", file_type) + ephemeris(2, "X07", count)).satellite.tolist() == [
        number
    ]


def test_rinex_4_keeps_legacy_messages():
    text = navigation_header("4.02") + "> STO G01 LNAV\n    2024 03 01 12 00 00 GPUT\n     1.0E+00\n"
    for satellite, message, count in (
        ("G01", "CNAV", 31),
        ("G01", "LNAV", 29),
        ("C19", "CNV1", 39),
        ("E02", "FNAV", 28),
    ):
        text += f"> EPH {satellite} {message}\n" + ephemeris(4, satellite, count)
    record = load(text)
    assert record.satellite.tolist() == [1, 202]
    assert record.warnings == ("file: only CNAV-type messages, which are not used, for C19.",)


@pytest.mark.parametrize("major", [2, 3])
@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text.replace("1.100000000000E+01", "1.10000#000000E+01"),
        lambda text: text.replace("1.100000000000E+01", "               NaN"),
        lambda text: text.replace(text.splitlines(keepends=True)[3], ""),
        lambda text: text.replace(text.splitlines()[3], text.splitlines()[3][:35]),
        lambda text: text.replace(" 1.500000000000E+01", ""),
        lambda text: text.replace("3 01 12", "3 32 12").replace("3  1 12", "3 32 12"),
    ],
)
def test_one_odd_record_is_left_out(major, damage):
    record = load(navigation(major).replace(ephemeris(major, "G12"), damage(ephemeris(major, "G12"))))
    assert record.satellite.tolist() == [1, 30]
    assert "(1, at line 11)" in record.warnings[0]


def test_navigation_without_records_is_refused():
    with pytest.raises(InputError, match="only a header"):
        load(navigation_header("3.04"))


@pytest.mark.parametrize("version", "abcd")
def test_sp3_is_keyed_by_satellite_and_missing_is_missing(version):
    one, two = ("  1", "  2") if version == "a" else ("G01", "G02")
    epochs = [
        [
            position_line(one),
            "V" + position_line(one, 1)[1:],
            position_line(two, 16000, clock_us=999999.999999),
        ],
        [position_line(two, 17000)],
        [position_line(two, 18000), position_line(one, 0, 0, 0)],
    ]
    record = load(sp3(epochs, version, "ccc" if version in "ab" else "GPS"))
    assert (record.version, record.warnings) == (f"SP3-{version}", ())
    assert_allclose(record.xyz_m[:, :, 0], [[15e6, 16e6], [np.nan, 17e6], [np.nan, 18e6]])
    assert_allclose(record.xyz_m[0, 0], [15e6, -20000500, 0.001])
    assert_allclose(record.clock_s[:2] * 1e6, [[12.5, np.nan], [np.nan, 12.5]])


def test_sp3_with_over_99_satellites_in_utc():
    names = [f"{system}{prn:02d}" for system in "GREC" for prn in range(1, 31)]
    record = load(sp3([[position_line(name) for name in [*names, "L51"]]], time_system="UTC"))
    assert (len(record.satellite), record.warnings) == (120, ())
    assert to_iso(record.time_ns[0]) == "2024-03-01T12:00:18"


def test_sp3_cut_inside_a_number():
    record = load(sp3([[position_line("G01")]] * 3)[:-25])
    assert len(record.time_ns) == 2
    assert "cut short" in record.warnings[-1]


def test_predicted_positions_are_known_by_their_flag():
    flagged = position_line("G01").rstrip("\n").ljust(79) + "P\n"
    assert load(sp3([[position_line("G01")], [flagged]])).predicted.tolist() == [[False], [True]]
    assert load(sp3([[position_line("G01")]])).predicted is None
    assert load(sp3([[position_line("G01")]]).replace(" FIT ", " EXT ")).predicted.all()
