"""Made-up satellites, and the broadcast records that describe them.

They fly in an inertial frame that coincides with the Earth-fixed one at the start. This shares no code with
the engine's orbits, so that each checks the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.gpstime import SECOND_NS, WEEK_NS, from_iso
from gnssweight.core.records import Navigation
from gnssweight.core.signals import SPEED_OF_LIGHT_M_S, satellite_number
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S
from gnssweight.simulation.site import SimulatedSite

LEAP_SECONDS = 18
_ALMANAC_NS = from_iso("2025-01-01T00:00:00")
_NODE_RATE_RAD_S = -7e-9
_HOUR_S = 3600
# First PRN, planes, slots in each, √ of the semi-major axis in m, inclination in °, largest eccentricity.
_SHELLS = {
    "G": (1, 6, 5, 5153.6, 55.0, 0.015),
    "R": (1, 3, 8, 5050.7, 64.8, 0.001),
    "E": (1, 3, 8, 5440.6, 56.0, 0.001),
    "C": (19, 3, 8, 5282.6, 55.0, 0.001),
    "J": (2, 3, 1, 6493.4, 41.0, 0.075),
}
_RECORD_STEP_S = {"G": 2 * _HOUR_S, "R": _HOUR_S // 2, "E": _HOUR_S, "C": _HOUR_S, "J": _HOUR_S}
_RECORD_OFFSET_S = {"R": 900 + LEAP_SECONDS, "C": 14}


@dataclass(frozen=True)
class Satellite:
    """An ellipse whose node drifts. Angles are those at the site's start, and times count from there."""

    name: str
    root_of_axis: float
    eccentricity: float
    inclination_rad: float
    node_rad: float
    perigee_rad: float
    mean_anomaly_rad: float
    clock_bias_s: float
    clock_drift: float
    power_db: float
    duration_s: float

    @property
    def channel(self) -> int:
        """GLONASS frequency number; antipodal satellites share one."""
        plane, slot = divmod(int(self.name[1:]) - 1, 8)
        return 4 * plane + slot % 4 - 6 if self.name[0] == "R" else 0

    def inertial_m(self, time_s: Floats) -> Floats:
        """Positions (n, 3)."""
        anomaly = self._eccentric_anomaly(time_s)
        in_plane = (
            np.cos(anomaly) - self.eccentricity + 1j * np.sqrt(1 - self.eccentricity**2) * np.sin(anomaly)
        )
        in_plane *= self.root_of_axis**2 * np.exp(1j * self.perigee_rad)
        equatorial = in_plane.real + 1j * in_plane.imag * np.cos(self.inclination_rad)
        equatorial *= np.exp(1j * (self.node_rad + _NODE_RATE_RAD_S * time_s))
        return np.column_stack(
            [equatorial.real, equatorial.imag, in_plane.imag * np.sin(self.inclination_rad)]
        )

    def clock_s(self, time_s: Floats) -> Floats:
        swing_s = (
            2 * np.sqrt(_gravity(self.name)) * self.root_of_axis * self.eccentricity / SPEED_OF_LIGHT_M_S**2
        )
        return (
            self.clock_bias_s + self.clock_drift * time_s - swing_s * np.sin(self._eccentric_anomaly(time_s))
        )

    def record(self, time_s: float, time_ns: int) -> dict[int, float]:
        """The numbers of a RINEX navigation record that are not zero, by their place in it."""
        system = self.name[0]
        week, toe_ns = divmod(time_ns - _RECORD_OFFSET_S.get(system, 0) * SECOND_NS, WEEK_NS)
        toe_s, issue = toe_ns / SECOND_NS, toe_ns // (_HOUR_S * SECOND_NS)
        rotation = 7.292115e-5 if system == "C" else EARTH_ROTATION_RAD_S
        longitude_rate = _NODE_RATE_RAD_S - EARTH_ROTATION_RAD_S
        return {
            0: self.clock_bias_s + self.clock_drift * time_s,
            1: self.clock_drift,
            3: issue,
            6: _wrapped(self.mean_anomaly_rad + _mean_motion(self.name, self.root_of_axis) * time_s),
            8: self.eccentricity,
            10: self.root_of_axis,
            11: toe_s,
            13: _wrapped(self.node_rad + longitude_rate * time_s + rotation * toe_s),
            15: self.inclination_rad,
            17: self.perigee_rad,
            18: longitude_rate + rotation,
            20: 517 if system == "E" else 0,  # I/NAV
            21: week - 1356 if system == "C" else week,
            23: 2.0,
            26: issue if system in "GJ" else 0,
            27: toe_s,
        }

    def _eccentric_anomaly(self, time_s: Floats) -> Floats:
        anomaly = mean = self.mean_anomaly_rad + _mean_motion(self.name, self.root_of_axis) * time_s
        while True:  # Newton's method converges from here at any eccentricity under 0.7
            step = (mean - anomaly + self.eccentricity * np.sin(anomaly)) / (
                1 - self.eccentricity * np.cos(anomaly)
            )
            anomaly = anomaly + step
            if np.abs(step).max(initial=0) < 1e-7:  # what remains is its square
                return anomaly


class GlonassSatellite(Satellite):
    """Starts on the ellipse and flies on under the Earth's oblateness, as its records presume."""

    def inertial_m(self, time_s: Floats) -> Floats:
        return self._flight(time_s)[:3].T if len(time_s) else np.zeros((0, 3))

    def clock_s(self, time_s: Floats) -> Floats:
        return self.clock_bias_s + self.clock_drift * time_s

    def record(self, time_s: float, time_ns: int) -> dict[int, float]:
        x, y, z, speed_x, speed_y, speed_z = self._flight(time_s) / 1000
        turn = np.exp(-1j * EARTH_ROTATION_RAD_S * time_s)
        position = (x + 1j * y) * turn
        velocity = (speed_x + 1j * speed_y) * turn - 1j * EARTH_ROTATION_RAD_S * position
        return {
            0: self.clock_bias_s + self.clock_drift * time_s,
            1: self.clock_drift,
            2: (time_ns // SECOND_NS - LEAP_SECONDS) % (WEEK_NS // SECOND_NS),
            3: position.real, 4: velocity.real, 7: position.imag, 8: velocity.imag, 11: z, 12: speed_z,
            10: self.channel,
        }  # fmt: skip

    @cached_property
    def _flight(self) -> Any:
        from scipy.integrate import solve_ivp

        def rates(_: float, state: Floats) -> Floats:
            radius_m = np.linalg.norm(state[:3])
            oblate = 1.5 * 1.08262575e-3 * (6_378_136 / radius_m) ** 2
            factors = 1 + oblate * (np.array([1, 1, 3]) - 5 * (state[2] / radius_m) ** 2)
            return np.concatenate([state[3:], -_gravity(self.name) / radius_m**3 * factors * state[:3]])

        span_s = (-2.0 * _HOUR_S, self.duration_s + 2 * _HOUR_S)
        before, at, after = super().inertial_m(span_s[0] + np.array([-0.5, 0.0, 0.5]))
        start = np.concatenate([at, after - before])
        return solve_ivp(rates, span_s, start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-6).sol


def constellation(site: SimulatedSite) -> list[Satellite]:
    """The satellites of the site's systems. The sky depends on the date and place, never on a seed."""
    return [
        satellite
        for system in _SHELLS
        if any(s[0] == system for s in site.signals)
        for satellite in _shell(system, site)
    ]


def broadcast(site: SimulatedSite, satellites: list[Satellite]) -> Navigation:
    """Records that cover the site's span."""
    numbers, times_ns, rows = [], [], []
    for satellite in satellites:
        step_ns = _RECORD_STEP_S[satellite.name[0]] * SECOND_NS
        offset_ns = _RECORD_OFFSET_S.get(satellite.name[0], 0) * SECOND_NS
        first_ns = (site.start_ns - offset_ns - SECOND_NS) // step_ns * step_ns + offset_ns
        for time_ns in range(first_ns, site.start_ns + round(site.duration_s * SECOND_NS) + step_ns, step_ns):
            record = satellite.record((time_ns - site.start_ns) / SECOND_NS, time_ns)
            numbers.append(satellite_number(satellite.name))
            times_ns.append(time_ns)
            rows.append([record.get(place, 0.0) for place in range(31)])
    return Navigation(site.name, "3.04", np.array(numbers), np.array(times_ns), np.array(rows))


def _shell(system: str, site: SimulatedSite) -> Iterator[Satellite]:
    first_prn, planes, slots, root_of_axis, inclination_deg, eccentricity = _SHELLS[system]
    since_s = (site.start_ns - _ALMANAC_NS) / SECOND_NS
    for index in range(planes * slots):
        name = f"{system}{first_prn + index:02d}"
        # Golden-ratio steps: irregular, and the same with every version of NumPy.
        quirks = (satellite_number(name) * np.sqrt([2, 3, 5, 7, 11, 13]) * (1 + 5**0.5) / 2) % 1
        plane, slot = divmod(index, slots)
        node = 2 * np.pi * plane / planes + ord(system)
        latitude = 2 * np.pi * (slot + plane / planes) / slots + 0.2 * quirks[0]
        if system == "J":  # one ground track, over Japan
            latitude = np.radians(139.0) - node
        perigee = _wrapped(2 * np.pi * quirks[1])
        yield (GlonassSatellite if system == "R" else Satellite)(
            name=name,
            root_of_axis=root_of_axis,
            eccentricity=eccentricity * (0.3 + 0.7 * quirks[2]),
            inclination_rad=np.radians(inclination_deg),
            node_rad=_wrapped(node + (_NODE_RATE_RAD_S - EARTH_ROTATION_RAD_S) * since_s),
            perigee_rad=perigee,
            mean_anomaly_rad=_wrapped(latitude - perigee + _mean_motion(name, root_of_axis) * since_s),
            clock_bias_s=4e-4 * (quirks[3] - 0.5),
            clock_drift=1e-11 * (quirks[4] - 0.5),
            power_db=1.5 * (quirks[5] - 0.5),
            duration_s=site.duration_s,
        )


def _gravity(name: str) -> float:
    return 3.986005e14 if name[0] in "GJ" else 3.986004418e14


def _mean_motion(name: str, root_of_axis: float) -> float:
    return _gravity(name) ** 0.5 / root_of_axis**3


def _wrapped(angle_rad: float) -> float:
    return float((angle_rad + np.pi) % (2 * np.pi) - np.pi)
