"""Maps of the sky in cells of about equal area, and the dilution of precision of a set of directions."""

from dataclasses import dataclass

import numpy as np

from gnssweight.adjustment.normals import Equations, invert, normal_equations
from gnssweight.core.arrays import Floats, Ints, mean_by, run_labels
from gnssweight.core.table import Column, Table

RING_DEG = 3.0
MOST_DILUTION = 50.0  # beyond this there is no position to speak of

_RING_MIDDLES_DEG = np.arange(RING_DEG / 2, 90, RING_DEG)
CELLS_IN_RING = np.round(360 / RING_DEG * np.cos(np.radians(_RING_MIDDLES_DEG))).astype(np.int64)
_FIRST_CELL = np.cumsum(CELLS_IN_RING) - CELLS_IN_RING
CELL_COUNT = int(CELLS_IN_RING.sum())


@dataclass(frozen=True)
class SkyMap:
    """A quantity in each cell that a satellite crossed."""

    quantity: str
    cell: Ints
    value: Floats
    count: Ints  # of the observations in the cell

    @property
    def elevation_deg(self) -> Floats:
        return _RING_MIDDLES_DEG[self._ring]

    @property
    def width_deg(self) -> Floats:
        """In azimuth."""
        return 360 / CELLS_IN_RING[self._ring]

    @property
    def azimuth_deg(self) -> Floats:
        return (self.cell - _FIRST_CELL[self._ring] + 0.5) * self.width_deg

    def at(self, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
        """The value in any direction; NaN where no satellite passed."""
        values = np.full(CELL_COUNT, np.nan)
        values[self.cell] = self.value
        return values[cell_of(azimuth_rad, elevation_rad)]

    def table(self) -> Table:
        columns = {
            Column("azimuth_deg", "Azimuth", "°", 1): self.azimuth_deg.round(2),
            Column("elevation_deg", "Elevation", "°", 1): self.elevation_deg,
            Column("value", "Value", "", 2): self.value.round(3),
            Column("count", "Observations", "", 0): self.count,
        }
        return Table.of(self.quantity, columns)

    @property
    def _ring(self) -> Ints:
        return np.searchsorted(_FIRST_CELL, self.cell, "right") - 1


def cell_of(azimuth_rad: Floats, elevation_rad: Floats) -> Ints:
    ring = np.clip((np.degrees(elevation_rad) / RING_DEG).astype(np.int64), 0, len(CELLS_IN_RING) - 1)
    count = CELLS_IN_RING[ring]
    return _FIRST_CELL[ring] + (azimuth_rad / (2 * np.pi) * count).astype(np.int64) % count


def mean_map(quantity: str, azimuth_rad: Floats, elevation_rad: Floats, values: Floats) -> SkyMap:
    """The mean of the finite values in each cell."""
    known = np.isfinite(values)
    cell = cell_of(azimuth_rad[known], elevation_rad[known])
    count = np.bincount(cell)
    crossed = np.flatnonzero(count)
    return SkyMap(quantity, crossed, mean_by(cell, values[known])[crossed], count[crossed])


def directions(azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
    """Unit vectors (3, rows) in east, north and up."""
    level = np.cos(elevation_rad)
    return np.array([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)], float)


def dilutions(
    epoch: Ints, satellite: Ints, direction: Floats, count: int, variance: Floats | None = None
) -> Floats:
    """PDOP, HDOP and VDOP (3, count) of each epoch, with a clock per system; NaN where there is no position.

    The rows are one per epoch and satellite, sorted by both. With a `variance` for each, these are the errors
    of a position that weights all alike, though they are not: N⁻¹ AᵀΣA N⁻¹.
    """
    found = np.full((3, count), np.nan)
    if not len(epoch):
        return found
    columns = np.vstack([direction, np.zeros(len(epoch))])
    equations = Equations(columns, run_labels(epoch, satellite // 100), run_labels(epoch))
    normal, _, centred = normal_equations(equations, np.ones(len(epoch)))
    cofactor = invert(normal)
    diagonal = np.einsum("sii->is", cofactor)
    solved = diagonal.sum(axis=0) < MOST_DILUTION**2
    if variance is not None:
        gain = np.einsum("rij,jr->ir", cofactor[equations.session], centred[:3])
        diagonal = equations.per_session(gain**2 * variance)
    east, north, up = diagonal[:, solved]
    found[:, epoch[equations.session_starts][solved]] = np.sqrt([east + north + up, east + north, up])
    return found
