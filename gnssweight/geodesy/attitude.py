"""How satellites are turned, when that is in doubt, and phase wind-up. Vectors are Earth-fixed, (n, 3)."""

import numpy as np

from gnssweight.core.arrays import Bools, Floats
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S
from gnssweight.geodesy.tides import EARTH_RADIUS_M

SLOWEST_YAW_RAD_S = np.radians(0.1)  # of GPS blocks IIA and IIF (Kouba 2009)
RECOVERY_S = 1800.0  # how long a satellite may take to regain its nominal yaw


def dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("...i,...i->...", one, other)


def unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(dot(vectors, vectors))[..., None]


def body_axes(satellite_m: Floats, sun_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Nominal yaw steering as the IGS names the axes: z to the Earth, x on the Sun's side."""
    z = -unit(satellite_m)
    y = unit(np.cross(z, sun_m - satellite_m))
    return np.cross(y, z), y, z


def yaw_in_doubt(satellite_m: Floats, velocity_m_s: Floats, sun_m: Floats) -> Bools:
    """In the Earth's shadow, in a noon turn too quick to follow, and for half an hour after either."""
    momentum = np.cross(satellite_m, velocity_m_s + np.cross([0, 0, EARTH_ROTATION_RAD_S], satellite_m))
    radius_m = np.sqrt(dot(satellite_m, satellite_m))
    rate_rad_s = np.sqrt(dot(momentum, momentum)) / radius_m**2
    normal, outward, sun = unit(momentum), unit(satellite_m), unit(sun_m)
    beta = np.abs(np.arcsin(dot(normal, sun)))
    past_noon = np.arctan2(-dot(np.cross(normal, outward), sun), dot(outward, sun))
    past_midnight = past_noon - np.pi * np.sign(past_noon)

    def within(angle: Floats, half_width_squared: Floats) -> Bools:
        half_width = np.sqrt(np.maximum(half_width_squared, 0))
        return (half_width > 0) & (angle > -half_width) & (angle < half_width + RECOVERY_S * rate_rad_s)

    shadow = within(past_midnight, np.arcsin(EARTH_RADIUS_M / radius_m) ** 2 - beta**2)
    return shadow | within(past_noon, beta * rate_rad_s / SLOWEST_YAW_RAD_S - beta**2)


def wind_up_cycles(line_of_sight: Floats, x_axis: Floats, y_axis: Floats, enu_rotation: Floats) -> Floats:
    """What the turn between two antennas adds to a phase, within ±½ cycle (Wu et al. 1993).

    `line_of_sight` points to the satellite, and the receiver's antenna to the north.
    """
    k = -line_of_sight
    east, north, _ = enu_rotation
    sending = x_axis - k * dot(k, x_axis)[:, None] - np.cross(k, y_axis)
    receiving = north - k * (k @ north)[:, None] - np.cross(k, east)
    return np.arctan2(dot(k, np.cross(sending, receiving)), dot(sending, receiving)) / (2 * np.pi)
