"""From a satellite to an antenna: light time, clocks and the atmosphere."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import Role
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.signals import SPEED_OF_LIGHT_M_S
from gnssweight.geodesy.attitude import body_axes, wind_up_cycles
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S, enu_rotation, geodetic
from gnssweight.geodesy.sun_moon import between_nodes, sun_xyz_m
from gnssweight.geodesy.troposphere import niell_mapping, slant_delay_m
from gnssweight.simulation.constellation import Satellite
from gnssweight.simulation.site import Receiver, SimulatedSite

_EARTH_RADIUS_M, _IONOSPHERE_HEIGHT_M = 6_371_000.0, 400_000.0
_COARSE_STEP_S = 120.0


@dataclass(frozen=True)
class Antenna:
    """A station at each of its epochs."""

    receiver: Receiver
    marker_xyz_m: Floats  # at the start
    is_known: bool  # its header holds the true position, not a rough one
    tag_ns: Ints
    time_s: Floats  # true time after the start
    clock_s: Floats
    local_enu_m: Floats  # (epochs, 3) from the marker at the start
    xyz_m: Floats  # (epochs, 3)

    @cached_property
    def sun_m(self) -> Floats:
        return between_nodes(sun_xyz_m, self.tag_ns)

    @classmethod
    def of(cls, site: SimulatedSite, role: Role, random: np.random.Generator) -> Self:
        receiver, marker_xyz_m = (
            (site.base, site.base_xyz_m) if role == "base" else (site.rover, site.rover_xyz_m)
        )
        tag_ns = site.time_ns + round(receiver.tag_offset_s * 1e7) * 100
        tag_s = (tag_ns - site.start_ns) / SECOND_NS
        wander_s = np.cumsum(random.normal(0, 1e-10 * np.sqrt(site.interval_s), len(tag_s)))
        clock_s = receiver.clock_offset_s + receiver.clock_drift * tag_s + wander_s
        if receiver.clock_jumps:
            clock_s -= np.round(clock_s, 3)
        time_s = tag_s - clock_s
        rotation = enu_rotation(marker_xyz_m)
        velocity_m_s = np.array(site.velocity_enu_m_s) @ enu_rotation(site.base_xyz_m) * (role == "rover")
        local_enu_m = np.outer(time_s, rotation @ velocity_m_s) + np.array([0, 0, receiver.antenna_height_m])
        xyz_m = marker_xyz_m + local_enu_m @ rotation
        if receiver.displacement_m:
            xyz_m += receiver.displacement_m(tag_ns, marker_xyz_m)
        return cls(receiver, marker_xyz_m, role == "base", tag_ns, time_s, clock_s, local_enu_m, xyz_m)


@dataclass(frozen=True)
class Path:
    """One satellite as an antenna sees it, at the epochs when it is up."""

    satellite: Satellite
    epoch: Ints
    direction: Floats  # (n, 3): east, north, up
    range_m: Floats  # with both clocks and the troposphere
    slant_tec: Floats
    wind_up_cycles: Floats | float = 0.0

    @property
    def elevation_rad(self) -> Floats:
        return np.arcsin(self.direction[:, 2])


def trace(site: SimulatedSite, antenna: Antenna, satellite: Satellite) -> Path:
    """Solve for the light time in the inertial frame, where the Earth's rotation needs no correction."""
    rotation = enu_rotation(antenna.marker_xyz_m)
    epoch = _perhaps_up(site, antenna, satellite, rotation[2])
    time_s = antenna.time_s[epoch]
    receiver_m = _turned(antenna.xyz_m[epoch], EARTH_ROTATION_RAD_S * time_s)
    distance_m, before_m = np.full(len(epoch), 2.3e7), None
    # Each round gains five digits, so a change of a metre leaves a few micrometres.
    while before_m is None or np.abs(distance_m - before_m).max(initial=0) > 1:
        before_m = distance_m
        sent_s = time_s - distance_m / SPEED_OF_LIGHT_M_S
        vector_m = satellite.inertial_m(sent_s) - receiver_m
        distance_m = np.linalg.norm(vector_m, axis=1)
    line_of_sight = _turned(vector_m, -EARTH_ROTATION_RAD_S * time_s) / distance_m[:, None]
    direction = line_of_sight @ rotation.T

    elevation_rad = np.arcsin(direction[:, 2])
    latitude_rad, _, height_m = geodetic(antenna.marker_xyz_m)
    delay_m = slant_delay_m(
        elevation_rad, latitude_rad, height_m + antenna.local_enu_m[epoch, 2], site.start_ns
    )
    if extra_m := antenna.receiver.extra_zenith_wet_delay_m:
        delay_m += extra_m(time_s) * niell_mapping(elevation_rad, latitude_rad, height_m, site.start_ns)[1]
    range_m = distance_m + delay_m + SPEED_OF_LIGHT_M_S * (antenna.clock_s[epoch] - satellite.clock_s(sent_s))
    tec = site.vertical_tec * _ionosphere(antenna.xyz_m[epoch], line_of_sight, elevation_rad, time_s)
    up = elevation_rad >= np.radians(site.lowest_elevation_deg)
    path = Path(satellite, epoch[up], direction[up], range_m[up], tec[up])
    if not site.wind_up or not up.any():
        return path
    satellite_m = antenna.xyz_m[path.epoch] + (line_of_sight * distance_m[:, None])[up]
    x_axis, y_axis, _ = body_axes(satellite_m, antenna.sun_m[path.epoch])
    cycles = wind_up_cycles(line_of_sight[up], x_axis, y_axis, rotation)
    return replace(path, wind_up_cycles=np.unwrap(cycles, period=1))


def _perhaps_up(site: SimulatedSite, antenna: Antenna, satellite: Satellite, zenith: Floats) -> Ints:
    """Epochs near or above the mask, from a coarse look."""
    time_s = np.arange(0, site.duration_s + _COARSE_STEP_S, _COARSE_STEP_S)
    vector_m = _turned(satellite.inertial_m(time_s), -EARTH_ROTATION_RAD_S * time_s) - antenna.marker_xyz_m
    sine = np.interp(antenna.time_s, time_s, vector_m @ zenith / np.linalg.norm(vector_m, axis=1))
    return np.flatnonzero(sine > np.sin(np.radians(site.lowest_elevation_deg - 1)))


def _turned(xyz_m: Floats, angle_rad: Floats) -> Floats:
    equatorial = (xyz_m[:, 0] + 1j * xyz_m[:, 1]) * np.exp(1j * angle_rad)
    return np.column_stack([equatorial.real, equatorial.imag, xyz_m[:, 2]])


def _ionosphere(xyz_m: Floats, line_of_sight: Floats, elevation_rad: Floats, time_s: Floats) -> Floats:
    """Slant over mean vertical electron content: a thin shell with a broad wave that travels across it."""
    shell_m = _EARTH_RADIUS_M + _IONOSPHERE_HEIGHT_M
    cosine = np.sqrt(1 - (_EARTH_RADIUS_M / shell_m * np.cos(elevation_rad)) ** 2)
    reach_m = shell_m * cosine - _EARTH_RADIUS_M * np.sin(elevation_rad)
    pierce_m = xyz_m + reach_m[:, None] * line_of_sight
    return (1 + 0.3 * np.sin((pierce_m @ np.array([0.0, 0.6, 0.8]) + 200.0 * time_s) / 1e6)) / cosine
