import struct

import numpy as np
import pytest

from gnssweight import InputError
from gnssweight.geodesy.geoid import Geoid
from gnssweight.geodesy.grids import grid_named, utm_code
from tests.analysis.job.fieldwork import geoid_gtx, undulation_m


@pytest.mark.parametrize(
    ("name", "place_deg", "expected_m"),
    [
        # The Ordnance Survey's worked example, in the grid's own datum: a datum shift would move it by 100 m.
        ("27700", (52 + 39 / 60 + 27.2531 / 3600, 1 + 43 / 60 + 4.5177 / 3600), (651_409.903, 313_177.270)),
        # The false origins of grids with northing first, in grads from Paris, and in US survey feet.
        ("ETRS89 UTM 33N (N-E)", (0, 15), (500_000, 0)),
        ("epsg:27572", (46.8, 2.5969213 * 0.9), (600_000, 2_200_000)),
        ("NAD83 / New York Long Island (ftUS)", (40 + 1 / 6, -74), (300_000, 0)),
        ("UTM 56S", (0, 153), (500_000, 10_000_000)),
    ],
)
def test_a_grid_gives_easting_then_northing_and_shifts_no_datum(name, place_deg, expected_m):
    grid = grid_named(name)
    assert grid.project_m(*place_deg) == pytest.approx(expected_m, abs=0.002)
    assert grid.geographic_deg(*(value / grid.unit_m for value in expected_m)) == pytest.approx(
        place_deg, abs=3e-8
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("EPSG:99999", "no grid EPSG:99999"),
        ("4326", "is no map grid"),
        ("+proj=utm +zone=33", "no grid named"),
        ("Gauss-Kruger", "grids fit"),
        ("/", "no grid named"),
    ],
)
def test_an_unknown_or_unclear_grid_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        grid_named(name)


def test_a_grid_serves_a_little_beyond_its_edge_and_across_the_date_line():
    assert [grid_named("25833").covers(north, 30, generously=True) for north in (70, 50)] == [True, False]
    assert grid_named("32660").covers(52, -179, generously=True)
    places = (47, 15), (-34, 151), (0, 180), (-85, 0)
    assert [utm_code(*place)[5:] for place in places] == ["32633", "32756", "32601", "32761"]


def geoid_tiff():
    """The same plane as `geoid_gtx`, in rows from the north."""
    values = np.frombuffer(geoid_gtx()[40:], ">f4").reshape(6, 6)[::-1].astype("<f4").tobytes()
    scale, tie = struct.pack("<3d", 1, 1, 0), struct.pack("<6d", 0, 0, 0, 12, 51, 0)
    keys = struct.pack("<12H", 1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2)  # geographic; values at the nodes
    numbers = {256: 6, 257: 6, 258: 32, 259: 1, 262: 1, 273: 8, 277: 1, 278: 6, 279: 144, 284: 1, 339: 3}
    tags = [(tag, 3, 1, value) for tag, value in numbers.items()]
    tags += [(33550, 12, 3, 152), (33922, 12, 6, 176), (34735, 3, 12, 224)]
    directory = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags) + bytes(4)
    return b"II*\0" + struct.pack("<I", 248) + values + scale + tie + keys + directory


@pytest.mark.parametrize("content", [geoid_gtx, geoid_tiff])
def test_a_geoid_is_interpolated_and_refuses_other_places(content):
    geoid = Geoid("any name", content())
    assert geoid.undulation_m(47.3, 15.8) == pytest.approx(undulation_m(47.3, 15.8), abs=1e-5)
    with pytest.raises(InputError, match="no geoid height at 35"):
        geoid.undulation_m(35.0, 137.0)


@pytest.mark.parametrize("data", [b"", b"<html>" * 20, geoid_gtx()[:-4], b"II*\0" + bytes(200)])
def test_another_file_is_no_geoid(data):
    with pytest.raises(InputError, match="no geoid model"):
        Geoid("file.tif", data).undulation_m(47.0, 15.0)
