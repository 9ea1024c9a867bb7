"""GPS time as int64 nanoseconds since 1980-01-06. Float seconds would blur a range by 0.2 mm."""

import re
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


def parse_time(text: str) -> str:
    """A typed date and time, or a time of day such as 06:31, in the form that `moment_ns` reads."""
    text = text.strip()
    if not re.fullmatch(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?", text):
        return to_iso(from_iso(text))
    hours, rest = text.split(":", 1)
    try:
        return to_iso(from_iso(f"2000-01-01T{hours:0>2}:{rest}"))[11:]
    except InputError:
        raise InputError(f"'{text}' is no time of day. Write it from 00:00 to 23:59:59.") from None


def moment_ns(text: str, time_ns: Ints, is_end: bool = False) -> int:
    """The moment that `parse_time`'s text means for data at `time_ns`. A time of day takes their day."""
    if "T" in text:
        return from_iso(text)
    first_ns, last_ns = int(time_ns[0]), int(time_ns[-1])
    wait_ns = (from_iso(f"1980-01-06T{text}") - first_ns) % DAY_NS
    next_ns = first_ns + (wait_ns or DAY_NS * (is_end and last_ns - first_ns > DAY_NS / 2))
    if next_ns + DAY_NS < last_ns:
        raise InputError(f"The data hold {text} on more than one day. Add the date, as in {to_iso(next_ns)}.")
    # Outside the data, it is the nearer of the days before and after.
    return next_ns - DAY_NS * (next_ns - last_ns > first_ns - (next_ns - DAY_NS) > 0)


def span_text(first_ns: int, last_ns: int) -> str:
    """Such as 2025-01-01 06:00:00 to 07:00:00."""
    first, last = (to_iso(time_ns).replace("T", " ") for time_ns in (first_ns, last_ns))
    return f"{first} to {last[11:] if last[:10] == first[:10] else last}"
