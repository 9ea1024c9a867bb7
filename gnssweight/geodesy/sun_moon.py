"""Where the Sun and the Moon stand, and the angles on which the tides depend.

GPS time stands in for UT1. The 18 s between them turn a tide by 0.15°, which is under 0.5 mm at one
station and far less between two.
"""

from collections.abc import Callable

import erfa
import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import DAY_NS, SECOND_NS

GPS_EPOCH_JD = 2_444_244.5
TT_AHEAD_DAYS = 51.184 / erfa.DAYSEC
NODE_STEP_NS = 300 * SECOND_NS  # a straight line over five minutes misses a tide by under 0.1 mm


def between_nodes(function: Callable[[Ints], Floats], time_ns: Ints) -> Floats:
    """A slowly changing vector (n, 3), evaluated every five minutes and interpolated."""
    step = np.unique(time_ns // NODE_STEP_NS)
    nodes_ns = np.union1d(step, step + 1) * NODE_STEP_NS
    return np.column_stack([np.interp(time_ns, nodes_ns, axis) for axis in function(nodes_ns).T])


def sun_xyz_m(time_ns: Ints) -> Floats:
    """Earth-fixed, (n, 3)."""
    earth_au = erfa.plan94(GPS_EPOCH_JD, time_ns / DAY_NS + TT_AHEAD_DAYS, 3)["p"]
    return _earth_fixed(-earth_au, time_ns)


def moon_xyz_m(time_ns: Ints) -> Floats:
    """Earth-fixed, (n, 3)."""
    return _earth_fixed(erfa.moon98(GPS_EPOCH_JD, time_ns / DAY_NS + TT_AHEAD_DAYS)["p"], time_ns)


def doodson_arguments_rad(time_ns: Ints) -> tuple[Floats, Floats]:
    """(n, 4): mean lunar time τ and the longitudes s, h, p of Moon, Sun and perigee. Then the Moon's node."""
    days = time_ns / DAY_NS
    centuries = (GPS_EPOCH_JD - erfa.DJ00 + days + TT_AHEAD_DAYS) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    lunar_time = erfa.gmst82(GPS_EPOCH_JD, days) + np.pi - moon
    return np.column_stack(
        [lunar_time, moon, moon - erfa.fad03(centuries), moon - erfa.fal03(centuries)]
    ), node


def _earth_fixed(celestial_au: Floats, time_ns: Ints) -> Floats:
    days = time_ns / DAY_NS
    rotation = erfa.c2t00b(GPS_EPOCH_JD, days + TT_AHEAD_DAYS, GPS_EPOCH_JD, days, 0.0, 0.0)
    return np.einsum("nij,nj->ni", rotation, celestial_au) * erfa.DAU
