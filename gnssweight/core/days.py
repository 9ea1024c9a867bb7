"""Cutting a long record into days."""

import numpy as np

from gnssweight.core.arrays import Ints
from gnssweight.core.gpstime import DAY_NS, SECOND_NS

PAUSE_NS = 3 * 3600 * SECOND_NS
STUB_NS = 3600 * SECOND_NS  # a shorter rest stays with the day before
SLACK_NS = SECOND_NS // 10  # for tags off the grid


def days_of(time_ns: Ints) -> Ints:
    """Number ascending times 0, 1, ... by day.

    Daily files need not start at midnight, and a night's occupation must not be cut in two. So a day ends
    24 h after its start, or at a long pause that ends half a day or more after its start.
    """
    starts = np.zeros(len(time_ns), dtype=bool)
    first_ns, offset = time_ns[0], 0
    for run in np.split(time_ns, np.flatnonzero(np.diff(time_ns) > PAUSE_NS) + 1):
        if run[0] - first_ns >= DAY_NS // 2:
            first_ns, starts[offset] = run[0], True
        while run[-1] - first_ns >= DAY_NS + STUB_NS:
            first_ns += DAY_NS
            starts[offset + np.searchsorted(run, first_ns - SLACK_NS)] = True
        offset += len(run)
    return np.cumsum(starts)


def day_spans_ns(time_ns: Ints) -> list[tuple[int, int]]:
    """The first and the last time of each day."""
    days = np.split(time_ns, np.flatnonzero(np.diff(days_of(time_ns))) + 1)
    return [(int(day[0]), int(day[-1])) for day in days]
