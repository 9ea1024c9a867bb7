"""Cross-track deviation: how far each epoch's position lies beside a reference line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnssweight.adjustment.fit import Solutions
from gnssweight.core.arrays import Bools, Floats, Ints, robust_sigma
from gnssweight.core.baseline import Baseline
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import Parameter, Values, finite
from gnssweight.geodesy.frames import geodetic

MOVING_M = 0.5  # a track that spans less has no direction of its own
MAX_POINTS = 20_000
MAX_DISTANCE_M = 100e3


def _parse_track(value: Any) -> tuple[str, tuple[tuple[float, float], ...]]:
    frame, points = value
    parsed = tuple((finite(first), finite(second)) for first, second in points)
    if frame not in ("geodetic", "enu"):
        raise ValueError(frame)
    if not 2 <= len(set(parsed)) <= MAX_POINTS:
        raise InputError(f"A reference track needs from 2 to {MAX_POINTS} different points.")
    return frame, parsed


TRACK_PARAMETERS = (
    Parameter(
        "track", "Reference track",
        "The line that a moving rover should follow: 'geodetic' with latitudes and longitudes in degrees, or "
        "'enu' with east and north of the base in metres.",
        None, "structured", automatic="a fitted line", parse=_parse_track,
    ),
    Parameter(
        "track_azimuth_deg", "Track azimuth",
        "For a rover at rest, deviations are measured across a line with this azimuth. At 0° they are east.",
        0.0, unit="°", minimum=0, maximum=360, step=1,
    ),
)  # fmt: skip


@dataclass(frozen=True)
class CrossTrack:
    """Each epoch's place beside the reference line. Right of the line's direction is positive."""

    time_ns: Ints
    along_m: Floats
    across_m: Floats
    fixed: Bools

    @property
    def rms_m(self) -> float:
        return float(np.sqrt(np.mean(self._judged_m**2)))

    @property
    def peak_m(self) -> float:
        return float(np.abs(self._judged_m).max())

    @property
    def _judged_m(self) -> Floats:
        """Float epochs say nothing about the weights, so they count only where there is no other."""
        return self.across_m[self.fixed] if self.fixed.any() else self.across_m


def moves(baseline: Baseline) -> bool:
    """Whether the rover went anywhere. Kinematic mode also serves rovers at rest."""
    if baseline.mode == "static":
        return False
    low, high = np.quantile(_trusted_track(baseline), [0.02, 0.98], axis=0)
    return bool(np.hypot(*(high - low)) > MOVING_M)


def reference_line(baseline: Baseline, values: Values) -> Floats:
    """East and north (points, 2) of the line. It comes from the control solution: all schemes share it."""
    if values["track"]:
        return _given_line(baseline, *values["track"])
    points = _trusted_track(baseline)
    if moves(baseline):
        return fit_line(points)
    azimuth_rad = np.radians(values["track_azimuth_deg"])
    return np.median(points, axis=0) + np.array([[0, 0], [np.sin(azimuth_rad), np.cos(azimuth_rad)]])


def fit_line(points: Floats) -> Floats:
    """The ends of a total-least-squares line that Tukey's weights keep clear of excursions."""
    weight = np.ones(len(points))
    for _ in range(20):
        centre = np.average(points, axis=0, weights=weight)
        offset = points - centre
        normal, direction = np.linalg.eigh((offset.T * weight) @ offset)[1].T
        across = offset @ normal
        across -= np.median(across)
        weight = np.maximum(1 - (across / (4.685 * robust_sigma(across) + 1e-9)) ** 2, 0) ** 2
    along = offset @ direction
    ends = np.array([along.min(), along.max()])
    return centre + np.outer(ends if along[0] <= ends.mean() else ends[::-1], direction)


def cross_track(solutions: Solutions, line: Floats) -> CrossTrack:
    """Distances from the nearest segment; the first and the last run on beyond their ends."""
    step = np.diff(line, axis=0)
    length_m = np.hypot(*step.T)
    direction = step / length_m[:, None]
    low, high = np.zeros(len(step)), length_m.copy()
    low[0], high[-1] = -np.inf, np.inf
    start_m = np.cumsum(length_m) - length_m

    along_m, across_m = [], []
    for points in np.array_split(solutions.enu_m[:, :2], len(solutions) * len(step) // 1_000_000 + 1):
        east, north = points[:, :1] - line[:-1, 0], points[:, 1:] - line[:-1, 1]
        ahead = east * direction[:, 0] + north * direction[:, 1]
        right = east * direction[:, 1] - north * direction[:, 0]
        segment = np.argmin(right**2 + (ahead - np.clip(ahead, 0, length_m)) ** 2, axis=1)
        ahead, right = (values[np.arange(len(points)), segment] for values in (ahead, right))
        foot = np.clip(ahead, low[segment], high[segment])
        along_m.append(start_m[segment] + foot)
        across_m.append(np.copysign(np.hypot(right, ahead - foot), right))
    return CrossTrack(solutions.time_ns, np.concatenate(along_m), np.concatenate(across_m), solutions.fixed)


def _trusted_track(baseline: Baseline) -> Floats:
    fixed = ~baseline.float_sigma_enu_m.any(axis=1)
    return baseline.control_enu_m[fixed if fixed.sum() > 1 else slice(None), :2]


def _given_line(baseline: Baseline, frame: str, points: tuple[tuple[float, float], ...]) -> Floats:
    line = np.array(points)
    if frame == "geodetic":
        from pymap3d import geodetic2enu

        latitude_rad, longitude_rad, height_m = geodetic(baseline.base.xyz_m)
        origin = np.degrees(latitude_rad), np.degrees(longitude_rad), height_m
        line = np.column_stack(geodetic2enu(*line.T, geodetic(baseline.rover.xyz_m)[2], *origin)[:2])
    distance_m = np.hypot(*(line - baseline.control_enu_m[0, :2]).T).min()
    if distance_m > MAX_DISTANCE_M:
        raise InputError(
            f"The reference track lies {distance_m / 1e3:.0f} km from the rover. Check that it is this "
            "survey's, and that latitude and longitude are not exchanged."
        )
    return line[np.append(True, np.diff(line, axis=0).any(axis=1))]
