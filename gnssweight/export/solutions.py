"""Positions as CSV, as RTKLIB's .pos, and as GeoJSON."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import to_datetime64
from gnssweight.core.signals import SYSTEMS
from gnssweight.export.csv_text import Columns, Labels, Numbers, constant, csv_header, csv_rows
from gnssweight.export.provenance import iso_times, origin_of, program
from gnssweight.formats.text import printable
from gnssweight.geodesy.frames import enu_rotation, geodetic
from gnssweight.metrics.tracks import moves
from gnssweight.result import Result

AXES = ("east", "north", "up")
POS_FIX, POS_FLOAT = 1, 2
POS_COLUMNS = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio"
)
POS_LINE = "%s %14.9f %14.9f %10.4f %3d %3d" + " %8.4f" * 6 + "   0.00    0.0\n"


def solution_columns(result: Result) -> Columns:
    solutions, xyz_m = result.solutions, _xyz_m(result)
    count = len(solutions)

    def three(pattern: str, values: Floats, decimals: int, names: Sequence[str] = AXES) -> Columns:
        return {
            pattern.format(name): Numbers(axis, decimals) for name, axis in zip(names, values.T, strict=True)
        }

    longitude_deg, latitude_deg, height_m = _geographic(xyz_m).T
    columns = {
        "time_gps": Labels(iso_times(solutions.time_ns), np.arange(count)),
        "scheme": constant(result.scheme.id, count),
        **three("{}_m", solutions.enu_m, 5),
        **three("sigma_{}_m", solutions.sigma_enu_m, 6),
        **three("realistic_sigma_{}_m", solutions.realistic_sigma_enu_m, 6),
        **three("{}_m", xyz_m, 5, "xyz"),
        "latitude_deg": Numbers(latitude_deg, 10),
        "longitude_deg": Numbers(longitude_deg, 10),
        "height_m": Numbers(height_m, 5),
        "fixed": Numbers(solutions.fixed),
        "satellites": Numbers(_satellite_counts(result)),
    }
    if moves(result.pipeline.baseline):
        track = result.cross_track
        columns |= {"along_track_m": Numbers(track.along_m, 4), "cross_track_m": Numbers(track.across_m, 5)}
    return columns | {"data": constant(origin_of(result.baseline), count)}


def solutions_csv(results: Sequence[Result]) -> Iterator[bytes]:
    for index, result in enumerate(results):
        columns = solution_columns(result)
        yield (b"" if index else csv_header(columns)) + csv_rows(columns)


def solutions_pos(result: Result) -> Iterator[bytes]:
    """RTKLIB's solution format with latitude, longitude and height. It holds one scheme."""
    baseline, solutions = result.baseline, result.solutions
    times = np.datetime_as_string(to_datetime64(solutions.time_ns + 500_000), "ms").tolist()
    times = [time.replace("-", "/").replace("T", " ") for time in times]
    longitude_deg, latitude_deg, height_m = _geographic(baseline.base.xyz_m)
    header = {
        "program": program(),
        "data": origin_of(baseline),
        "stations": f"{_plain(baseline.base.name)} to {_plain(baseline.rover.name)}",
        "obs start": f"{times[0]} GPST",
        "pos mode": baseline.mode,
        "weights": result.scheme.id,
        "elev mask": f"{result.settings['elevation_mask_deg']:.1f} deg",
        "ref pos": f"{latitude_deg:13.9f} {longitude_deg:14.9f} {height_m:10.4f}",
    }
    lines = [f"% {key:10}: {value}" for key, value in header.items()]
    lines += ["%", "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)", POS_COLUMNS, ""]
    yield "\n".join(lines).encode()

    xyz_m = _xyz_m(result)
    turn = enu_rotation(xyz_m.mean(axis=0)) @ enu_rotation(baseline.base.xyz_m).T  # to the rover's horizon
    covariance_m2 = (turn @ solutions.covariance_m2 @ turn.T)[:, [1, 0, 2, 1, 0, 2], [1, 0, 2, 0, 2, 1]]
    numbers = np.column_stack(
        [
            _geographic(xyz_m)[:, [1, 0, 2]],
            np.where(solutions.fixed, POS_FIX, POS_FLOAT),
            _satellite_counts(result),
            np.sign(covariance_m2) * np.sqrt(np.abs(covariance_m2)),
        ]
    )
    yield "".join(POS_LINE % (time, *row) for time, row in zip(times, numbers.tolist(), strict=True)).encode()


def tracks_geojson(results: Sequence[Result]) -> Iterator[bytes]:
    """The base, and for each scheme a line where the rover moves, else its position and its sessions."""
    baseline = results[0].pipeline.baseline
    origin = {"data": origin_of(baseline)}
    base = {"role": "base", "name": baseline.base.name}
    features = [_feature("Point", baseline.base.xyz_m, base | origin)]
    for result in results:
        solutions, rover = (
            result.solutions,
            {"name": baseline.rover.name, "scheme": result.scheme.id} | origin,
        )
        each = {"times_gps": iso_times(solutions.time_ns), "fixed": solutions.fixed.tolist()}
        if moves(baseline) and len(solutions) > 1:
            features.append(_feature("LineString", _xyz_m(result), {"role": "track"} | rover | each))
            continue
        features.append(_feature("Point", result.xyz_m, {"role": "rover"} | rover))
        if len(solutions) > 1:
            features.append(_feature("MultiPoint", _xyz_m(result), {"role": "solutions"} | rover | each))
    content = {"type": "FeatureCollection", "format": 1, "program": program(), **origin, "features": features}
    yield json.dumps(content, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def _feature(kind: str, xyz_m: Floats, properties: dict[str, Any]) -> dict[str, Any]:
    place = _geographic(xyz_m)
    coordinates = np.concatenate([place[..., :2].round(9), place[..., 2:].round(4)], axis=-1).tolist()
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def _xyz_m(result: Result) -> Floats:
    base_xyz_m = result.baseline.base.xyz_m
    return base_xyz_m + result.solutions.enu_m @ enu_rotation(base_xyz_m)


def _geographic(xyz_m: Floats) -> Floats:
    """Longitude and latitude in degrees, and ellipsoidal height, on the last axis."""
    latitude_rad, longitude_rad, height_m = geodetic(xyz_m)
    return np.stack([np.degrees(longitude_rad), np.degrees(latitude_rad), height_m], axis=-1)


def _satellite_counts(result: Result) -> Ints:
    fit, numbers = result.fit("sessions"), 100 * len(SYSTEMS)
    pairs = (
        fit.sessions.equations.session.astype(np.int64) * numbers + result.baseline.phases.satellite[fit.rows]
    )
    return np.bincount(np.unique(pairs) // numbers)


def _plain(name: str) -> str:
    return printable(name).encode("ascii", "replace").decode()
