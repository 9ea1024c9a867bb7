"""The satellites that a baseline uses, and what their geometry is worth."""

import numpy as np

from gnssweight.analysis.site.sky import dilutions, directions
from gnssweight.core.gpstime import to_iso
from gnssweight.core.signals import SYSTEMS
from gnssweight.core.table import Column, Table
from gnssweight.result import Result

MOST_EPOCHS = 1500


def satellites_in_use(result: Result) -> Table:
    """A satellite counts once, whatever its signals. Long data are thinned."""
    baseline, phases = result.baseline, result.baseline.phases
    first, last = phases.epoch[[0, -1]]
    stride = (last - first) // MOST_EPOCHS + 1
    time_ns = baseline.time_ns[first : last + 1 : stride]
    rows = np.flatnonzero((phases.epoch - first) % stride == 0)
    epoch = (phases.epoch[rows].astype(np.int64) - first) // stride
    once = np.unique(epoch * 100 * len(SYSTEMS) + phases.satellite[rows], return_index=True)[1]
    rows, epoch = rows[once], epoch[once]
    direction = directions(phases.at_rover.azimuth_rad[rows], phases.at_rover.elevation_rad[rows])
    pdop, hdop, vdop = dilutions(epoch, phases.satellite[rows], direction, len(time_ns))
    columns = {
        Column("time", "GPS time"): [to_iso(moment) for moment in time_ns.tolist()],
        Column("satellites", "Satellites", "", 0): np.bincount(epoch, minlength=len(time_ns)),
        Column("pdop", "PDOP", "", 2): pdop,
        Column("hdop", "HDOP", "", 2): hdop,
        Column("vdop", "VDOP", "", 2): vdop,
    }
    return Table.of(
        "Satellites and DOP", columns, "Of the satellites within the masks, with a clock per system."
    )
