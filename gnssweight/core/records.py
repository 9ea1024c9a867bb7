"""What the readers deliver: observations and orbits as arrays. All times are GPS time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gnssweight.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Column:
    """One observation code of one system, with a value for each row of its SystemTable."""

    values: Floats  # in the file's unit (cycles, m, dB-Hz), scale factor applied; NaN where missing
    loss_of_lock: Ints  # RINEX flag; 0 where blank. Bit 0 is also set after a power failure
    strength: Ints  # RINEX signal-strength digit; 0 where blank
    unreadable: int = 0  # how many of the missing values were written, but not as a number in its place


@dataclass(frozen=True)
class SystemTable:
    """A row per epoch and satellite of one system, in the order of the epochs, without duplicates."""

    epoch: Ints  # index into Observations.time_ns
    satellite: Ints
    columns: Mapping[str, Column]  # by the file's codes (L1C, or L1 in RINEX 2); may decode on demand


@dataclass(frozen=True)
class Observations:
    """One station's observations."""

    name: str  # of the file, for messages
    version: str  # such as "3.04"
    time_ns: Ints  # the receiver's tags, strictly increasing
    systems: Mapping[str, SystemTable]  # by system letter
    eccentricity_enu_m: Floats  # (epochs, 3): marker to antenna reference point
    approximate_xyz_m: Floats | None = None  # None where the header has none, or zeros
    marker: str = ""
    receiver: str = ""
    antenna: str = ""  # IGS name: type in 16 columns, radome in 4
    glonass_channels: Mapping[int, int] = field(default_factory=dict)  # by satellite
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Navigation:
    """Broadcast ephemerides, a row per record."""

    name: str
    version: str
    satellite: Ints
    clock_time_ns: Ints  # the record's epoch, converted to GPS time
    # (records, 31): the record's numbers in RINEX 3 order and units, from the clock bias on; blank is 0.
    # RINEX 4 records with another layout (CNAV and its kin) are not among them.
    values: Floats
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class PreciseOrbits:
    """An SP3 file: centres of mass in the Earth-fixed frame."""

    name: str
    version: str
    time_ns: Ints
    satellite: Ints
    xyz_m: Floats  # (epochs, satellites, 3); NaN where missing
    clock_s: Floats  # (epochs, satellites); NaN where missing
    warnings: tuple[str, ...] = ()
