"""A reference trajectory at the rover's epochs."""

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import SECOND_NS, to_iso
from gnssweight.core.notices import Notice
from gnssweight.formats.timescales import to_gps_time

SAME_EPOCH_S = 0.012  # some programs correct their time tags for the receiver's clock, others do not
LONGEST_STEP = 1.5  # times the usual one: a gap is not bridged
LEAST_OFFSET_M, OFFSET_SIGMAS = 0.02, 3.0
LEAST_OTHER_ROUTE_M = 1.0


def matched(
    reference_ns: Ints, reference_m: Floats, time_ns: Ints, control_m: Floats, trusted: Bools
) -> tuple[Floats, list[Notice]]:
    """Where the reference is at each epoch, NaN where it does not say; and what the user should know."""
    at_m = positions_at(reference_ns, reference_m, time_ns)
    covered = np.isfinite(at_m[:, 0])
    if not covered.any():
        raise InputError(
            f"The reference trajectory ({_span(reference_ns)}) has no position at any epoch of the rover "
            f"({_span(time_ns)}). Check that it is this survey's, and the time zone in its column's title."
        )
    notices = []
    if missing := int((~covered).sum()):
        text = (
            f"The reference trajectory has no position at {missing:,} of the {len(covered):,} epochs. "
            "They are left out of the comparison with it."
        )
        notices.append(Notice("track-incomplete", text, epochs=missing))
    control_m = control_m[:, : reference_m.shape[1]]
    offset_m, spread_m = _offset_m(control_m - at_m, trusted)
    if spread_m > LEAST_OTHER_ROUTE_M:
        as_utc_m = positions_at(to_gps_time(reference_ns, "UTC", ""), reference_m, time_ns)
        if _offset_m(control_m - as_utc_m, trusted)[1] < spread_m / 10:
            raise InputError(
                "The reference trajectory fits only if its times are UTC, but they are given as GPS time. "
                "Title their column 'time (UTC)'."
            )
    elif np.linalg.norm(offset_m) > max(LEAST_OFFSET_M, OFFSET_SIGMAS * spread_m):
        axes = ", ".join(f"{m:+.3f} m {a}" for m, a in zip(offset_m, ("east", "north", "up"), strict=False))
        text = (
            f"The whole track lies {axes} from the reference trajectory, as other base coordinates or "
            "antenna heights would put it. That offset is taken out of every scheme's deviations."
        )
        notices.append(Notice("track-offset", text, offset_enu_m=offset_m.tolist()))
        at_m += offset_m
    return at_m, notices


def positions_at(reference_ns: Ints, reference_m: Floats, time_ns: Ints) -> Floats:
    """By a cubic between epochs of the reference, since a chord cuts a car's curve by decimetres."""
    known_s, wanted_s = ((one - reference_ns[0]) / SECOND_NS for one in (reference_ns, time_ns))
    step_s = np.diff(known_s)
    usual_s = float(np.median(step_s))
    before = np.clip(np.searchsorted(known_s, wanted_s, side="right") - 1, 0, len(step_s) - 1)
    nearest = before + (wanted_s - known_s[before] > step_s[before] / 2)
    same = np.abs(known_s[nearest] - wanted_s) <= (SAME_EPOCH_S if usual_s > 4 * SAME_EPOCH_S else 1e-6)
    between = ~same & (wanted_s > 0) & (wanted_s < known_s[-1]) & (step_s[before] <= LONGEST_STEP * usual_s)
    at_m = np.where(same[:, None], reference_m[nearest], np.nan)
    if between.any():
        from scipy.interpolate import CubicSpline  # slow to import

        at_m[between] = CubicSpline(known_s, reference_m)(wanted_s[between])
    return at_m


def _offset_m(difference_m: Floats, trusted: Bools) -> tuple[Floats, float]:
    """The median difference, and the distance from it that three epochs in four keep within."""
    known = np.isfinite(difference_m[:, 0])
    difference_m = difference_m[known & trusted if (known & trusted).any() else known]
    if not len(difference_m):
        return np.zeros(difference_m.shape[1]), np.inf
    offset_m = np.median(difference_m, axis=0)
    return offset_m, float(np.quantile(np.linalg.norm(difference_m - offset_m, axis=1), 0.75))


def _span(time_ns: Ints) -> str:
    return f"{to_iso(time_ns[0])[:19]} to {to_iso(time_ns[-1])[:19]}"
