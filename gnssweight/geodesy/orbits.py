"""Satellite positions and clocks from whatever orbit files were given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.records import Navigation, PreciseOrbits
from gnssweight.geodesy.broadcast import BroadcastOrbits
from gnssweight.geodesy.precise import InterpolatedOrbits

_CHUNK_ROWS = 8192  # keeps the temporaries in the processor's cache


@dataclass(frozen=True)
class SatelliteState:
    """A row per satellite and time; NaN where there is no healthy orbit."""

    xyz_m: Floats  # (n, 3), in the Earth-fixed frame of that instant
    velocity_m_s: Floats  # (n, 3), Earth-fixed
    clock_s: Floats  # with the relativistic term, without group delays; NaN alone where only it is missing
    precise: Bools  # from SP3, so the centre of mass and not the antenna


class Orbits:
    """SP3 where it serves; broadcast ephemerides for the satellites, times and clocks that it lacks."""

    def __init__(self, navigation: Sequence[Navigation] = (), precise: Sequence[PreciseOrbits] = ()) -> None:
        self._interpolated = interpolated = InterpolatedOrbits(precise)
        self._sources: list[InterpolatedOrbits | BroadcastOrbits] = [interpolated]
        self.glonass_channels: dict[int, int] = {}
        self.unhealthy: tuple[int, ...] = ()  # flagged at some time, with no SP3 orbit to use instead
        if navigation:
            broadcast = BroadcastOrbits(navigation)
            self._sources.append(broadcast)
            self.glonass_channels = broadcast.glonass_channels
            flagged = set(broadcast.satellite[~broadcast.healthy].tolist())
            self.unhealthy = tuple(sorted(flagged - set(interpolated.satellite.tolist())))
        self._sources = [source for source in self._sources if len(source.satellite)]

    @property
    def satellites(self) -> tuple[int, ...]:
        """All that have an orbit at some time."""
        return tuple(sorted({number for source in self._sources for number in source.satellite.tolist()}))

    @property
    def span_ns(self) -> tuple[int, int]:
        """First and last SP3 epoch or toe; (0, 0) without any orbit."""
        times_ns = np.concatenate([source.times_ns for source in self._sources] or [np.zeros(1, int)])
        return int(times_ns.min()), int(times_ns.max())

    @property
    def precise_until_ns(self) -> int:
        """The last SP3 epoch; 0 without any."""
        return int(self._interpolated.times_ns.max(initial=0))

    def is_precise(self, satellite: Ints, time_ns: Ints) -> Bools:
        """Whether SP3 serves each satellite at its time."""
        if not self.precise_until_ns:
            return np.zeros(len(satellite), dtype=bool)
        return self._interpolated.choose(satellite, time_ns)[1]

    def state(self, satellite: Ints, time_ns: Ints, chosen_at_ns: Ints | None = None) -> SatelliteState:
        """The state of each satellite at its GPS time.

        Orbits jump by a metre from one broadcast record to the next. Give two receivers the same
        `chosen_at_ns`, such as their common epoch, and both get the same record.
        """
        count = len(satellite)
        chosen_at_ns = time_ns if chosen_at_ns is None else chosen_at_ns
        xyz_m, velocity_m_s = np.full((count, 3), np.nan), np.full((count, 3), np.nan)
        clock_s, precise = np.full(count, np.nan), np.zeros(count, dtype=bool)
        for start in range(0, count, _CHUNK_ROWS):
            for source in self._sources:
                rows = start + np.flatnonzero(np.isnan(clock_s[start : start + _CHUNK_ROWS]))
                entry, served = source.choose(satellite[rows], chosen_at_ns[rows])
                rows = rows[served]
                if not len(rows):
                    continue
                position, velocity, clock_s[rows] = source.motion(entry[served], time_ns[rows])
                lacking = np.isnan(xyz_m[rows, 0])
                if not lacking.all():
                    rows, position, velocity = rows[lacking], position[:, lacking], velocity[:, lacking]
                xyz_m[rows], velocity_m_s[rows] = position.T, velocity.T
                precise[rows] = isinstance(source, InterpolatedOrbits)
        return SatelliteState(xyz_m, velocity_m_s, clock_s, precise)
