"""Small made-up files, written straight from the format descriptions and with no code of the product."""

from datetime import datetime, timedelta

import numpy as np
from numpy.testing import assert_array_equal

from gnssweight.formats.reading import NamedBytes, read

START = datetime(2024, 3, 1, 12)
SATELLITES = ("G01", "G12", "E05")
CODES = {2: ("C1", "L1", "S1", "C5", "L5", "S5"), 3: ("C1C", "L1C", "S1C", "C5Q", "L5Q", "S5Q")}


def labelled(content, label):
    return f"{content:<60}{label}\n"


def type_lines(major, codes, systems="GE"):
    if major == 2:
        return "".join(
            labelled(
                f"{'' if at else len(codes):>6}" + "".join(f"{code:>6}" for code in codes[at : at + 9]),
                "# / TYPES OF OBSERV",
            )
            for at in range(0, len(codes), 9)
        )
    return "".join(
        labelled(
            ("      " if at else f"{system}{len(codes):5d}") + " " + " ".join(codes[at : at + 13]),
            "SYS / # / OBS TYPES",
        )
        for system in systems
        for at in range(0, len(codes), 13)
    )


def header(major, codes=None, extra="", marker="SITE", version=None, systems="GE", time_system="GPS"):
    version = version or {2: "2.11", 3: "3.04"}[major]
    return (
        labelled(f"{version:>9}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
        + labelled(marker, "MARKER NAME")
        + labelled(f"{'1':20}{'RECEIVER':20}1.0", "REC # / TYPE / VERS")
        + labelled(f"{'1':20}TRM57971.00     NONE", "ANT # / TYPE")
        + labelled("  4194423.9000  1162702.6000  4647245.4000", "APPROX POSITION XYZ")
        + labelled("        1.5000        0.0100        0.0200", "ANTENNA: DELTA H/E/N")
        + type_lines(major, codes or CODES[major], systems)
        + labelled(f"  2024     3     1    12     0    0.0000000     {time_system}", "TIME OF FIRST OBS")
        + extra
        + labelled("", "END OF HEADER")
    )


def value(second, satellite, code):
    base = {"C": 21e6, "P": 22e6, "L": -110e6, "D": -900, "S": 30}[code[0]]
    return round(base + int(satellite[1:]) + 0.125 * int(code[1]) + 0.011 * second, 3)


def epoch_line(major, second, flag, count):
    if second is None:
        return f"{'' if major == 2 else '>':{28 if major == 2 else 31}}{flag}{count:3d}"
    time = START + timedelta(seconds=second)
    date = f" {time:%y %m %d %H %M}" if major == 2 else f"> {time:%Y %m %d %H %M}"
    return f"{date}{time.second + time.microsecond / 1e6:11.7f}  {flag}{count:3d}"


def epoch(major, second, satellites=SATELLITES, codes=None, flag=0, field=None):
    field = field or (lambda satellite, code: f"{value(second, satellite, code):14.3f} 7")
    lines = [epoch_line(major, second, flag, len(satellites))]
    if major == 2:
        lines[0] += "".join(satellites[:12])
        lines += [" " * 32 + "".join(satellites[at : at + 12]) for at in range(12, len(satellites), 12)]
    for satellite in satellites:
        fields = [field(satellite, code) for code in codes or CODES[major]]
        if major == 2:
            lines += ["".join(fields[at : at + 5]) for at in range(0, len(fields), 5)]
        else:
            lines.append(satellite + "".join(fields))
    return "\n".join(lines) + "\n"


def event(major, flag, lines="", second=None):
    return epoch_line(major, second, flag, lines.count("\n")) + "\n" + lines


def observations(major, seconds=(0, 30, 60, 90), **options):
    return header(major, **options) + "".join(epoch(major, s, codes=options.get("codes")) for s in seconds)


def navigation_header(version, file_type="N: GNSS NAV DATA    M"):
    return labelled(f"{version:>9}{'':11}{file_type}", "RINEX VERSION / TYPE") + labelled("", "END OF HEADER")


def ephemeris_values(count=29):
    return [(-1.0) ** place * (place + 1) for place in range(count)]


def ephemeris(major, satellite, count=29):
    fields = [f"{number:19.12E}" for number in ephemeris_values(count)]
    start = (
        f"{int(satellite[1:]):2d} 24  3  1 12  0  0.0" if major == 2 else f"{satellite} 2024 03 01 12 00 00"
    )
    lines = [start + "".join(fields[:3])]
    lines += [" " * min(major + 1, 4) + "".join(fields[at : at + 4]) for at in range(3, count, 4)]
    return "\n".join(lines) + "\n"


def navigation(major):
    head = navigation_header("2.11", "N: GPS NAV DATA") if major == 2 else navigation_header("3.04")
    return head + "".join(ephemeris(major, satellite) for satellite in ("G01", "G12", "G30"))


def position_line(satellite, x_km=15000.0, y_km=-20000.5, z_km=0.000001, clock_us=12.5):
    return f"P{satellite}{x_km:14.6f}{y_km:14.6f}{z_km:14.6f}{clock_us:14.6f}\n"


def sp3(epochs, version="d", time_system="GPS"):
    text = f"#{version}P2024  3  1 12  0  0.00000000 {len(epochs):7d} ORBIT IGS20 FIT TEST\n"
    text += f"%c M  cc {time_system} ccc cccc\n/* Positions are made up\n"
    for index, lines in enumerate(epochs):
        text += f"*  2024  3  1 12 {5 * index:2d}  0.00000000\n" + "".join(lines)
    return text + "EOF\n"


def load(content, name="file", **options):
    (record,) = read(NamedBytes(name, content.encode() if isinstance(content, str) else content), **options)
    return record


def column(record, code, system="G"):
    return record.systems[system].columns[code]


def seconds_of(record):
    return ((record.time_ns - int((START - datetime(1980, 1, 6)).total_seconds()) * 10**9) / 1e9).tolist()


def assert_same(found, expected):
    assert_array_equal(found.time_ns, expected.time_ns)
    assert_array_equal(found.eccentricity_enu_m, expected.eccentricity_enu_m)
    assert_array_equal(found.approximate_xyz_m, expected.approximate_xyz_m)
    assert list(found.systems) == list(expected.systems)
    for system, table in expected.systems.items():
        assert_array_equal(found.systems[system].epoch, table.epoch)
        assert_array_equal(found.systems[system].satellite, table.satellite)
        assert set(found.systems[system].columns) == set(table.columns)
        for code, wanted in table.columns.items():
            for part in "values", "loss_of_lock", "strength":
                assert_array_equal(getattr(column(found, code, system), part), getattr(wanted, part))


def assert_no_value_is_wrong(record):
    """Each value that is delivered is the one that was written for its time, satellite and code."""
    seconds = seconds_of(record)
    for system, table in record.systems.items():
        for code, found in table.columns.items():
            for row in np.flatnonzero(np.isfinite(found.values)):
                name = f"{system}{table.satellite[row] % 100:02d}"
                assert found.values[row] == value(seconds[table.epoch[row]], name, code)
