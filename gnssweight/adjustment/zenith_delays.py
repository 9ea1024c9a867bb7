"""Zenith wet delays and gradients as columns of the adjustment: straight lines between knots in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from gnssweight.adjustment.nuisance import Nuisance
from gnssweight.core.arrays import Floats, Ints, run_labels, run_starts
from gnssweight.core.baseline import Reception
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.parameters import Values
from gnssweight.geodesy.frames import geodetic
from gnssweight.geodesy.troposphere import niell_mapping

HOUR_NS = 3600 * SECOND_NS
# How far the weather takes a delay from the standard atmosphere's, and over what distance it stays alike.
ZENITH_SIGMA_M, ZENITH_REACH_M = 0.12, 2e6
HEIGHT_AS_DISTANCE = 300.0  # a metre of height parts two stations as much as this many metres of distance
GRADIENT_SIGMA_M, GRADIENT_REACH_M = 1e-3, 2e5
GRADIENT_STEP_S, GRADIENT_WALK_M = 6 * 3600.0, 0.3e-3  # the walk is per √h
# The priors are balanced against an ionosphere-free single difference of this σ, new every five minutes.
TYPICAL_SIGMA_M, CORRELATION_S = 0.012, 300.0


@dataclass(frozen=True)
class End:
    """One station's end of some single differences."""

    station: int
    sign: float  # +1 at the rover, −1 at the base
    rows: Ints
    seen: Reception


def baseline_ends(at_base: Reception, at_rover: Reception) -> list[End]:
    """The base as station 0 and the rover as station 1."""
    rows = np.arange(len(at_base.elevation_rad))
    return [End(0, -1.0, rows, at_base), End(1, 1.0, rows, at_rover)]


@dataclass(frozen=True)
class Knots:
    """Whole multiples of a step in GPS time. Each session has its own, so that sessions stay independent."""

    session: Ints  # per knot
    step_ns: int
    before: Ints  # per row: the knot before it
    share: Floats  # per row: how far it lies towards the next knot

    @classmethod
    def every(cls, step_s: float, time_ns: Ints, session: Ints) -> Self:
        step_ns = round(step_s * SECOND_NS)
        cell = (time_ns + SECOND_NS) // step_ns  # a tag just short of the hour belongs to the next one
        first = np.flatnonzero(run_starts(session))
        count = np.maximum.reduceat(cell, first) - cell[first] + 2
        before = cell + (np.cumsum(count) - count - cell[first])[session]
        return cls(np.repeat(np.arange(len(first)), count), step_ns, before, time_ns / step_ns - cell)

    def columns(self, ends: Sequence[End], factors: Sequence[Floats], stations: int) -> sparse.csr_array:
        """The knots of station 0, then those of station 1, and so on. `factors` follow each end's rows."""
        rows = np.concatenate([end.rows for end in ends])
        factor = np.concatenate([end.sign * part for end, part in zip(ends, factors, strict=True)])
        column = np.concatenate([end.station * len(self.session) + self.before[end.rows] for end in ends])
        values = np.concatenate([factor * (1 - self.share[rows]), factor * self.share[rows]])
        shape = len(self.before), stations * len(self.session)
        return sparse.csr_array((values, (np.tile(rows, 2), np.concatenate([column, column + 1]))), shape)

    def prior(self, covariance_m2: Floats, walk_m: float) -> sparse.csr_array:
        """Stations agree as `covariance_m2` says, and each takes a random walk of `walk_m` per √h."""
        count = len(self.session)
        level = sparse.diags_array(1 / np.bincount(self.session)[self.session])
        steps = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
        steps = sparse.csr_array(steps)[np.flatnonzero(np.diff(self.session) == 0)]
        walk = steps.T @ steps / (walk_m**2 * self.step_ns / HOUR_NS)
        return sparse.kron(np.linalg.inv(covariance_m2), level, "csr") + sparse.kron(
            np.eye(len(covariance_m2)), walk, "csr"
        )


@dataclass(frozen=True)
class Delays:
    """What each station's delay adds to the a priori one. The zenith delays are the first parameters."""

    nuisance: Nuisance
    time_ns: Ints  # the middle of each interval that has data
    sampling: sparse.csr_array  # (stations × intervals, parameters): from the parameters to those instants


def delays(
    stations_xyz_m: Floats,
    ends: Sequence[End],
    time_ns: Ints,
    session: Ints,
    interval_s: float,
    values: Values,
) -> Delays:
    """`time_ns` and `session` are per row and never fall; `interval_s` lies between two epochs."""
    stations = len(stations_xyz_m)
    latitude_rad, _, height_m = geodetic(stations_xyz_m)
    apart_m = np.linalg.norm(stations_xyz_m[:, None] - stations_xyz_m, axis=2)
    apart_m += HEIGHT_AS_DISTANCE * np.abs(height_m[:, None] - height_m) + 100.0 * (1 - np.eye(stations))

    knots = Knots.every(max(values["zenith_interval_s"], interval_s), time_ns, session)
    wet = [
        niell_mapping(end.seen.elevation_rad.astype(float), latitude_rad[end.station], 0.0, int(time_ns[0]))[
            1
        ]
        for end in ends
    ]
    designs, sessions = [knots.columns(ends, wet, stations)], [knots.session]
    priors = [
        knots.prior(ZENITH_SIGMA_M**2 * np.exp(-apart_m / ZENITH_REACH_M), 1e-3 * values["zenith_walk_mm"])
    ]
    if values["gradients"]:
        slow = Knots.every(GRADIENT_STEP_S, time_ns, session)
        for turn in (np.cos, np.sin):
            tilt = [_gradient_mapping(end.seen.elevation_rad) * turn(end.seen.azimuth_rad) for end in ends]
            designs.append(slow.columns(ends, tilt, stations))
            priors.append(
                slow.prior(GRADIENT_SIGMA_M**2 * np.exp(-apart_m / GRADIENT_REACH_M), GRADIENT_WALK_M)
            )
            sessions.append(slow.session)
    nuisance = Nuisance(
        sparse.hstack(designs, "csr"),
        sparse.block_diag(priors, "csr"),
        np.concatenate([np.tile(part, stations) for part in sessions]),
        TYPICAL_SIGMA_M**2 * epochs_alike(interval_s),
    )
    return Delays(nuisance, *_middles(knots, time_ns, interval_s, stations, len(nuisance.session)))


def epochs_alike(interval_s: float) -> float:
    """How many epochs share their errors, and so count as one."""
    return max(1.0, CORRELATION_S / interval_s)


def _gradient_mapping(elevation_rad: Floats) -> Floats:
    """Chen & Herring (1997)."""
    elevation_rad = elevation_rad.astype(float)
    return 1 / (np.sin(elevation_rad) * np.tan(elevation_rad) + 0.0032)


def _middles(
    knots: Knots, time_ns: Ints, interval_s: float, stations: int, parameters: int
) -> tuple[Ints, sparse.csr_array]:
    first = np.flatnonzero(run_starts(knots.before))
    last = first + np.bincount(run_labels(knots.before)) - 1
    half_ns = (time_ns[last] - time_ns[first] + round(interval_s * SECOND_NS)) // 2
    middle = Knots(
        knots.session, knots.step_ns, knots.before[first], knots.share[first] + half_ns / knots.step_ns
    )
    rows, nothing = np.arange(len(first)), Reception(*np.zeros((3, 0)))
    sampling = sparse.vstack(
        [
            middle.columns([End(i, 1.0, rows, nothing)], [np.ones(len(rows))], stations)
            for i in range(stations)
        ],
        "csr",
    )
    sampling.resize(sampling.shape[0], parameters)
    return (time_ns[first] + half_ns + SECOND_NS // 2) // SECOND_NS * SECOND_NS, sampling
