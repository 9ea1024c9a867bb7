"""Stretches in which a GPS satellite transmits less P(Y) power than its offset says.

With "flex power", satellites move power to and from P(Y) as they cross certain regions: L2 jumps by 5 to
12 dB from one epoch to the next, at all receivers at once, and stays there. No obstacle does that.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Baseline
from gnssweight.weighting.template import Curve, Switch

SIGNAL = "G2"
LEAST_STEP_DB = 3.0
LEAST_DURATION_S = 600.0  # multipath fades are shorter
MOST_SPREAD_DB = 2.0  # between the quartiles of Δ; an obstructed stretch is far less even
STEP_EPOCHS = 5  # either side of a jump, to tell it from noise


def find_switches(baseline: Baseline, curve: Curve) -> tuple[Switch, ...]:
    """Stretches that lie evenly below the base's `curve`, and are low at the rover too."""
    if curve.signal != SIGNAL:
        return ()
    phases = baseline.phases
    rows = np.flatnonzero(phases.signal == baseline.signals.index(SIGNAL))
    rows = rows[np.isfinite(phases.at_base.cn0_dbhz[rows] + phases.at_rover.cn0_dbhz[rows])]
    if not len(rows):
        return ()
    satellite, time_ns = phases.satellite[rows], baseline.time_ns[phases.epoch[rows]]
    base_dbhz = phases.at_base.cn0_dbhz[rows]
    delta_db = curve.expected_dbhz(phases.at_base.elevation_rad[rows], satellite) - base_dbhz
    delta_db -= np.quantile(delta_db, 0.3)  # a clear signal's, even where half are switched
    lead_db = phases.at_rover.cn0_dbhz[rows] - base_dbhz
    lead_db -= np.median(lead_db)

    found = []
    for number in np.unique(satellite).tolist():
        own = np.flatnonzero(satellite == number)
        for piece in (own[part] for part in _pieces(time_ns[own] / 1e9, delta_db[own])):
            low, loss_db, high = np.quantile(delta_db[piece], [0.25, 0.5, 0.75]).tolist()
            at_both = np.median(lead_db[piece]) < loss_db / 2
            if loss_db > LEAST_STEP_DB and high - low < MOST_SPREAD_DB and at_both:
                found.append(Switch(number, int(time_ns[piece[0]]), int(time_ns[piece[-1]]), -loss_db))
    return tuple(found)


def _pieces(time_s: Floats, delta_db: Floats) -> Iterator[slice]:
    """One satellite's long stretches between gaps and jumps."""
    cuts: set[int] = set((np.flatnonzero(np.diff(time_s) > LEAST_DURATION_S) + 1).tolist())
    jumps = np.flatnonzero(np.abs(np.diff(delta_db)) > LEAST_STEP_DB) + 1
    around = delta_db[np.clip(jumps[:, None] + np.arange(-STEP_EPOCHS, STEP_EPOCHS), 0, len(delta_db) - 1)]
    before_db, after_db = np.median(around.reshape(-1, 2, STEP_EPOCHS), axis=2).T
    cuts.update(jumps[np.abs(after_db - before_db) > LEAST_STEP_DB].tolist())
    for start, end in pairwise([0, *sorted(cuts), len(time_s)]):
        if time_s[end - 1] - time_s[start] >= LEAST_DURATION_S:
            yield slice(start, end)
