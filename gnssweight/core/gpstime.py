"""GPS time as int64 nanoseconds since 1980-01-06. Float seconds would blur a range by 0.2 mm."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from gnssweight.core.arrays import Ints
from gnssweight.core.errors import InputError

GPS_EPOCH = np.datetime64("1980-01-06T00:00:00", "ns")
SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
WEEK_NS = 7 * DAY_NS


def to_datetime64(time_ns: Ints | int) -> NDArray[np.datetime64]:
    """Calendar dates, still in GPS time."""
    return GPS_EPOCH + np.asarray(time_ns, dtype=np.int64).astype("timedelta64[ns]")


def to_iso(time_ns: int) -> str:
    """ISO 8601 text to the millisecond, with no fraction where it is zero."""
    rounded = to_datetime64(int(time_ns) + 500_000).astype("datetime64[ms]")
    return str(rounded).removesuffix(".000")


def from_iso(text: str) -> int:
    """Read a GPS date and time such as 2025-01-01T06:30."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo or not 1980 <= moment.year < 2200:
        raise InputError(f"'{text}' is no GPS date and time. Write it as 2025-01-01T06:30:00, with no zone.")
    return int((np.datetime64(moment, "ns") - GPS_EPOCH).astype(np.int64))
