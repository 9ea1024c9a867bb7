"""Simulated stations hundreds of kilometres apart, with tides, an ionosphere and planted wet delays."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from pymap3d import geodetic2ecef

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import SECOND_NS, to_iso
from gnssweight.core.records import Navigation
from gnssweight.core.signals import SPEED_OF_LIGHT_M_S, satellite_name
from gnssweight.formats.reading import NamedBytes, read
from gnssweight.geodesy.attitude import dot
from gnssweight.geodesy.frames import enu_rotation, geodetic
from gnssweight.geodesy.orbits import Orbits
from gnssweight.geodesy.sun_moon import between_nodes
from gnssweight.geodesy.tides import solid_tide_m
from gnssweight.geodesy.troposphere import zenith_delays_m
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import Receiver, SimulatedSite


@dataclass(frozen=True)
class Place:
    """A station, and the wave of wet delay that passes it."""

    name: str
    latitude_deg: float
    longitude_deg: float
    height_m: float
    mean_m: float = 0.0  # beyond the standard atmosphere's wet delay
    amplitude_m: float = 0.0
    period_h: float = 12.0

    @property
    def xyz_m(self) -> Floats:
        return np.round(geodetic2ecef(self.latitude_deg, self.longitude_deg, self.height_m), 4)

    def extra_wet_delay_m(self, since_s: Floats) -> Floats:
        return self.mean_m + self.amplitude_m * np.sin(2 * np.pi * since_s / (3600 * self.period_h))

    def receiver(self) -> Receiver:
        return Receiver(self.name, extra_zenith_wet_delay_m=self.extra_wet_delay_m, displacement_m=_tide_m)


PLACES = (
    Place("WEST", 48.0, 3.0, 120.0, 0.04, 0.025, 14.0),
    Place("EAST", 47.0, 15.5, 420.0, 0.01, -0.030, 11.0),
    Place("NORTH", 53.5, 10.0, 40.0, -0.02, 0.015, 17.0),
    Place("SOUTH", 42.5, 11.5, 210.0, 0.08, 0.020, 9.0),
)
DAY = SimulatedSite(
    duration_s=43_200.0, interval_s=60.0, signals=("G1", "G2"), vertical_tec=20.0, wind_up=True
)


@dataclass(frozen=True)
class Continent:
    """RINEX files by station, and the truth."""

    site: SimulatedSite
    places: tuple[Place, ...]
    observations: dict[str, bytes]
    navigation: bytes
    sp3: bytes  # the same orbits, which are exact, as a precise product

    @property
    def true_xyz_m(self) -> dict[str, Floats]:
        """By marker name."""
        return {f"SIMULATED {place.name}": place.xyz_m for place in self.places}

    def station_file(self, place: Place) -> NamedBytes:
        return NamedBytes(f"simulated-{place.name.lower()}.obs", self.observations[place.name])

    @property
    def orbit_file(self) -> NamedBytes:
        return NamedBytes("simulated.sp3", self.sp3)

    def series_file(self, place: Place) -> NamedBytes:
        """The true wet delay every five minutes, as a radiometer would give it."""
        times_ns = self.site.start_ns + np.arange(0, self.site.duration_s, 300).astype(np.int64) * SECOND_NS
        rows = (
            f"{to_iso(t)},{1e3 * m:.2f}"
            for t, m in zip(times_ns.tolist(), self.true_zwd_m(place, times_ns), strict=True)
        )
        return NamedBytes("the planted delay", "\n".join(["time,ZWD (mm)", *rows]).encode())

    def true_zwd_m(self, place: Place, time_ns: Ints) -> Floats:
        latitude_rad, _, height_m = geodetic(place.xyz_m)
        standard_m = zenith_delays_m(latitude_rad, height_m + place.receiver().antenna_height_m)[1]
        return standard_m + place.extra_wet_delay_m((time_ns - self.site.start_ns) / SECOND_NS)


def simulate_continent(
    places: tuple[Place, ...] = PLACES, site: SimulatedSite = DAY, seed: int = 0
) -> Continent:
    """`site` gives the time, the signals and the ionosphere. The sky is that of the first place."""
    first = places[0]
    site = replace(
        site, latitude_deg=first.latitude_deg, longitude_deg=first.longitude_deg, height_m=first.height_m,
        base=first.receiver(),
    )  # fmt: skip
    observations: dict[str, bytes] = {}
    for index, place in enumerate(places[1:]):
        east, north, up = enu_rotation(first.xyz_m) @ (place.xyz_m - first.xyz_m)
        rover = replace(
            place.receiver(),
            slips=site.rover.slips,
            outages=site.rover.outages,
            clock_jumps=site.rover.clock_jumps,
        )
        simulation = simulate(replace(site, rover=rover, rover_enu_m=(east, north, up)), seed + index)
        observations.setdefault(first.name, simulation.base)
        observations[place.name] = simulation.rover
    return Continent(site, places, observations, simulation.navigation, _sp3(site, simulation.navigation))


def _sp3(site: SimulatedSite, navigation: bytes) -> bytes:
    orbits = Orbits(
        [record for record in read(NamedBytes("nav", navigation)) if isinstance(record, Navigation)]
    )
    times_ns = site.start_ns + np.arange(-3600, site.duration_s + 3601, 600).astype(np.int64) * SECOND_NS
    satellites = np.array(orbits.satellites)
    first = (
        f"#dP{datetime.fromisoformat(to_iso(times_ns[0])):%Y %m %d %H %M %S}.00000000 {len(times_ns):7} ORBIT"
    )
    lines = [first, "%c M  cc GPS", "/* SIMULATED by gnssweight: not measured, satellites made up"]
    for time_ns in times_ns.tolist():
        moment = datetime.fromisoformat(to_iso(time_ns))
        lines.append(f"*  {moment:%Y %m %d %H %M} {moment.second:11.8f}")
        state = orbits.state(satellites, np.full(len(satellites), time_ns))
        relativity_s = -2 * dot(state.xyz_m, state.velocity_m_s) / SPEED_OF_LIGHT_M_S**2
        columns = np.column_stack([state.xyz_m / 1e3, (state.clock_s - relativity_s) * 1e6])
        for number, values in zip(satellites.tolist(), np.nan_to_num(columns), strict=True):
            lines.append(f"P{satellite_name(number)}" + "".join(f"{value:14.6f}" for value in values))
    return "\n".join([*lines, "EOF", ""]).encode()


def _tide_m(time_ns: Ints, xyz_m: Floats) -> Floats:
    return between_nodes(lambda nodes_ns: solid_tide_m(nodes_ns, xyz_m), time_ns)
