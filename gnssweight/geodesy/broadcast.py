"""Broadcast ephemerides of all systems: which record serves which time."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints, run_labels, run_starts, sum_by
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.records import Navigation
from gnssweight.core.signals import SYSTEMS
from gnssweight.geodesy import glonass, kepler
from gnssweight.geodesy.interpolation import Motion, neighbours, search_key

# Minutes that a record serves before and after its toe. Galileo's are fitted to the time after it.
_REACH_MINUTES = {"G": (150, 150), "R": (31, 31), "E": (60, 240), "C": (120, 180), "J": (121, 121)}
_BEFORE_NS, _AFTER_NS = (
    60 * SECOND_NS * np.array([_REACH_MINUTES.get(system, (0, 0)) for system in SYSTEMS]).T
)
_GLONASS, _GALILEO, _QZSS = (SYSTEMS.index(system) for system in "REJ")
_QZSS_HEALTH_BITS = 0b101110  # of L1 C/A and L1 C/B one is always flagged: a satellite sends either
_GALILEO_FNAV_BIT = 0b10


class BroadcastOrbits:
    """The records of any number of files, one for each satellite and toe."""

    def __init__(self, files: Sequence[Navigation]) -> None:
        satellite = np.concatenate([file.satellite for file in files]).astype(np.int64)
        clock_time_ns = np.concatenate([file.clock_time_ns for file in files])
        values = np.concatenate([file.values for file in files])
        keep = _plausible(satellite, values)
        satellite, clock_time_ns, values = satellite[keep], clock_time_ns[keep], values[keep]

        system = satellite // 100
        toe_ns = np.where(
            system == _GLONASS, clock_time_ns, kepler.ephemeris_time_ns(satellite, clock_time_ns, values)
        )
        is_fnav = (system == _GALILEO) & (_bits(values[:, kepler.DATA_SOURCE]) & _GALILEO_FNAV_BIT > 0)
        keys = search_key(satellite, toe_ns)
        order = np.lexsort((is_fnav, keys))  # I/NAV first: its clock is the one for E1
        chosen = order[run_starts(keys[order])]

        self.satellite, self._keys, self._toe_ns = satellite[chosen], keys[chosen], toe_ns[chosen]
        self._clock_time_ns, self._values = clock_time_ns[chosen], values[chosen]
        self._elements = np.ascontiguousarray(self._values[:, :20].T)
        self.healthy = sum_by(run_labels(keys[order]), _flagged(system, values)[order]) == 0
        self._is_glonass = self.satellite // 100 == _GLONASS

    @property
    def times_ns(self) -> Ints:
        return self._toe_ns

    @property
    def glonass_channels(self) -> dict[int, int]:
        channel = _bits(self._values[self._is_glonass, glonass.CHANNEL])
        signed = (channel + 128) % 256 - 128  # some converters write an unsigned byte
        return dict(zip(self.satellite[self._is_glonass].tolist(), signed.tolist(), strict=True))

    def choose(self, satellite: Ints, time_ns: Ints) -> tuple[Ints, Bools]:
        """The record nearest to each time, and whether it is healthy and near enough."""
        before, after = neighbours(self._keys, satellite, time_ns)
        used_before, used_after = (self._reach_used(side, satellite, time_ns) for side in (before, after))
        record = np.where(used_after < used_before, after, before)
        return record, (np.minimum(used_before, used_after) <= 1) & self.healthy[record]

    def motion(self, record: Ints, time_ns: Ints) -> Motion:
        """The state of each row from its record."""
        since_toe_s = (time_ns - self._toe_ns[record]) / SECOND_NS
        since_toc_s = (time_ns - self._clock_time_ns[record]) / SECOND_NS
        position, velocity = np.empty((2, 3, len(record)))
        clock_s = np.empty(len(record))
        rows = np.flatnonzero(~self._is_glonass[record])
        position[:, rows], velocity[:, rows], clock_s[rows] = kepler.kepler_motion(
            self.satellite[record[rows]],
            self._elements.take(record[rows], axis=1),
            since_toe_s[rows],
            since_toc_s[rows],
        )
        rows = np.flatnonzero(self._is_glonass[record])
        if len(rows):
            among_glonass = record[rows] - np.argmax(self._is_glonass)
            position[:, rows], velocity[:, rows], clock_s[rows] = self._glonass_arcs.motion(
                among_glonass, since_toe_s[rows]
            )
        return position, velocity, clock_s

    @cached_property
    def _glonass_arcs(self) -> glonass.GlonassArcs:
        return glonass.GlonassArcs(self._values[self._is_glonass])

    def _reach_used(self, record: Ints, satellite: Ints, time_ns: Ints) -> Floats:
        """Distance in time from the toe, as a share of what the record serves on that side."""
        system = self.satellite[record] // 100
        age_ns = time_ns - self._toe_ns[record]
        share = np.maximum(age_ns / _AFTER_NS[system], -age_ns / _BEFORE_NS[system])
        return np.where(self.satellite[record] == satellite, share, np.inf)


def _plausible(satellite: Ints, values: Floats) -> Bools:
    """Records of a supported system that describe an orbit; receivers also log empty and garbled ones."""
    system = satellite // 100
    root_of_axis, eccentricity = values[:, kepler.ROOT_OF_AXIS], values[:, kepler.ECCENTRICITY]
    ellipse = (root_of_axis > 4500) & (root_of_axis < 7000) & (eccentricity >= 0) & (eccentricity < 0.5)
    ellipse &= np.abs(values[:, kepler.TOE]) < 2e6
    state_vector = np.abs(np.linalg.norm(values[:, glonass.POSITION], axis=1) - 25_500) < 1000
    supported = (_AFTER_NS[system] > 0) & np.isfinite(values).all(axis=1)
    return supported & np.where(system == _GLONASS, state_vector, ellipse)


def _flagged(system: Ints, values: Floats) -> Bools:
    health = _bits(np.where(system == _GLONASS, values[:, glonass.HEALTH], values[:, kepler.HEALTH]))
    return np.where(system == _QZSS, health & _QZSS_HEALTH_BITS, health) != 0


def _bits(field: Floats) -> Ints:
    return np.rint(np.clip(field, -(2**31), 2**31)).astype(np.int64)
