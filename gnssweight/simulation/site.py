"""What is to be simulated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pymap3d import geodetic2ecef

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import SECOND_NS, from_iso
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.simulation.obstacles import Obstacle

# Tracking mode, and power against GPS L1 C/A in dB, of the signals that can be simulated.
SIGNALS = {
    "G1": ("C", 0.0), "G2": ("W", -4.0), "G5": ("Q", 2.0), "R1": ("C", -1.0), "R2": ("C", -3.0),
    "E1": ("C", -0.5), "E5": ("Q", 1.0), "E7": ("Q", 1.0), "E6": ("C", 0.0),
    "C2": ("I", -0.5), "C6": ("I", 0.0), "C7": ("I", 0.0), "C1": ("P", -0.5), "C5": ("P", 1.0),
    "J1": ("C", 0.0), "J2": ("L", -1.0), "J5": ("Q", 2.0),
}  # fmt: skip


@dataclass(frozen=True)
class Slip:
    """A jump of one phase by whole cycles."""

    satellite: str  # such as G05
    at_s: float  # after the start
    cycles: int = 1
    flagged: bool = False
    signal: str = ""  # empty for all the satellite's signals


@dataclass(frozen=True)
class Outage:
    """Loss of lock: nothing is recorded, and phases come back flagged with new ambiguities."""

    start_s: float
    end_s: float
    satellite: str = ""  # empty for all


@dataclass(frozen=True)
class Receiver:
    """One station's equipment, and what is planted there."""

    name: str
    antenna_height_m: float = 1.5
    zenith_cn0_dbhz: float = 50.0
    loop_bandwidth_hz: float = 10.0
    lock_threshold_dbhz: float = 25.0
    scatter: float = 0.025  # amplitude of the diffuse echo from the ground, against a wave from the zenith
    clock_offset_s: float = 2e-5
    clock_drift: float = 1e-9
    clock_jumps: bool = False  # steps of 1 ms keep the clock within half a millisecond
    tag_offset_s: float = 0.0  # samples this much off the grid
    slips: tuple[Slip, ...] = ()
    outages: tuple[Outage, ...] = ()
    # Beyond the standard atmosphere's, by seconds after the start.
    extra_zenith_wet_delay_m: Callable[[Floats], Floats] | None = None
    # Earth-fixed (n, 3), by GPS time and the marker's position: tides, for instance.
    displacement_m: Callable[[Ints, Floats], Floats] | None = None


@dataclass(frozen=True)
class SimulatedSite:
    """A base under open sky and a rover among obstacles. The default place is Graz."""

    name: str = "site"
    start: str = "2025-06-01T10:00:00"  # GPS time
    duration_s: float = 3600.0
    interval_s: float = 5.0
    signals: tuple[str, ...] = ("G1", "E1")
    latitude_deg: float = 47.065
    longitude_deg: float = 15.453
    height_m: float = 420.0
    rover_enu_m: tuple[float, float, float] = (80.0, 60.0, 1.0)  # marker to marker at the start
    velocity_enu_m_s: tuple[float, float, float] = (0.0, 0.0, 0.0)
    obstacles: tuple[Obstacle, ...] = ()
    base: Receiver = Receiver("BASE")
    rover: Receiver = Receiver("ROVER", clock_offset_s=-1.3e-4, clock_drift=-4e-9)
    vertical_tec: float = 0.0  # mean electron content of the ionosphere, in 10¹⁶/m²
    lowest_elevation_deg: float = 5.0
    wind_up: bool = False  # it cancels on a short baseline

    def __post_init__(self) -> None:
        if not self.signals or set(self.signals) - set(SIGNALS):
            raise InputError(f"Signals to simulate must be among {', '.join(SIGNALS)}.")
        if not 0 < self.interval_s <= self.duration_s < np.inf:
            raise InputError(
                "A simulation needs an interval above zero and a duration of at least one interval."
            )

    @property
    def start_ns(self) -> int:
        return from_iso(self.start)

    @property
    def time_ns(self) -> Ints:
        """The epochs on the grid."""
        count = round(self.duration_s / self.interval_s)
        return self.start_ns + np.arange(count) * round(self.interval_s * SECOND_NS)

    @property
    def base_xyz_m(self) -> Floats:
        """The base's marker, rounded as a RINEX header holds it."""
        return np.round(geodetic2ecef(self.latitude_deg, self.longitude_deg, self.height_m), 4)

    @property
    def rover_xyz_m(self) -> Floats:
        """The rover's marker at the start."""
        return self.base_xyz_m + np.array(self.rover_enu_m) @ enu_rotation(self.base_xyz_m)

    def true_enu_m(self, time_ns: Ints | int) -> Floats:
        """The rover's marker in the base's local frame: (3,) for one time, (n, 3) for many."""
        since_s = (np.asarray(time_ns) - self.start_ns) / SECOND_NS
        return np.array(self.rover_enu_m) + np.multiply.outer(since_s, self.velocity_enu_m_s)
