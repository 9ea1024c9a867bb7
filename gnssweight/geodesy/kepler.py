"""Keplerian broadcast orbits of GPS, Galileo, BeiDou and QZSS, as their interface documents define them."""

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import SECOND_NS, WEEK_NS
from gnssweight.core.signals import SPEED_OF_LIGHT_M_S, SYSTEMS
from gnssweight.geodesy.frames import EARTH_ROTATION_RAD_S
from gnssweight.geodesy.interpolation import Motion

# Places in a RINEX navigation record.
ECCENTRICITY, ROOT_OF_AXIS, TOE, DATA_SOURCE, HEALTH = 8, 10, 11, 20, 24

BEIDOU_LAG_NS = 14 * SECOND_NS  # GPS time − BeiDou time
_BEIDOU = SYSTEMS.index("C")
_GRAVITY_M3_S2 = np.array([3.986005e14 if system in "GJ" else 3.986004418e14 for system in SYSTEMS])
_ROTATION_RAD_S = np.array([7.292115e-5 if system == "C" else EARTH_ROTATION_RAD_S for system in SYSTEMS])
_GEO_TILT_RAD = np.radians(-5.0)


def ephemeris_time_ns(satellite: Ints, clock_time_ns: Ints, values: Floats) -> Ints:
    """GPS time of each toe. Its week comes from the record's date: converters disagree on the week field."""
    toe_ns = np.rint(values[:, TOE] * SECOND_NS).astype(np.int64) + BEIDOU_LAG_NS * (
        satellite // 100 == _BEIDOU
    )
    return clock_time_ns + (toe_ns - clock_time_ns + WEEK_NS // 2) % WEEK_NS - WEEK_NS // 2


def kepler_motion(satellite: Ints, elements: Floats, since_toe_s: Floats, since_toc_s: Floats) -> Motion:
    """Earth-fixed state from the first 20 numbers (20, n) of each row's record."""
    bias, drift, drift_rate, _, crs, delta_n, m0, cuc, e, cus, root_a, toe = elements[:12]
    cic, node0, cis, i0, crc, perigee, node_rate, inclination_rate = elements[12:]
    system, prn = np.divmod(satellite, 100)
    gravity, rotation = _GRAVITY_M3_S2[system], _ROTATION_RAD_S[system]
    geo = (system == _BEIDOU) & ((prn <= 5) | (prn >= 59))

    axis = root_a * root_a
    mean_motion = np.sqrt(gravity) / (axis * root_a) + delta_n
    sin_e, cos_e = _eccentric_anomaly(m0 + mean_motion * since_toe_s, e)
    nearness, flattening = 1 - e * cos_e, np.sqrt(1 - e * e)
    latitude = np.arctan2(flattening * sin_e, cos_e - e) + perigee
    latitude_rate = mean_motion * flattening / (nearness * nearness)
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)

    radius = axis * nearness + crs * sin2 + crc * cos2
    radius_rate = axis * e * sin_e * mean_motion / nearness + 2 * latitude_rate * (crs * cos2 - crc * sin2)
    inclination = i0 + inclination_rate * since_toe_s + cis * sin2 + cic * cos2
    inclination_rate = inclination_rate + 2 * latitude_rate * (cis * cos2 - cic * sin2)
    latitude += cus * sin2 + cuc * cos2
    latitude_rate *= 1 + 2 * (cus * cos2 - cuc * sin2)
    node_rate = node_rate - rotation * ~geo

    position, velocity = np.zeros((2, 3, len(satellite)))
    position[0], velocity[0] = radius, radius_rate
    _turn(position, velocity, (0, 1), latitude, latitude_rate)
    _turn(position, velocity, (1, 2), inclination, inclination_rate)
    _turn(position, velocity, (0, 1), node0 + node_rate * since_toe_s - rotation * toe, node_rate)
    if geo.any():  # their elements refer to a tilted frame that does not turn with the Earth
        tilted, tilted_velocity = position[:, geo], velocity[:, geo]
        _turn(tilted, tilted_velocity, (1, 2), -_GEO_TILT_RAD, 0.0)
        _turn(tilted, tilted_velocity, (0, 1), -rotation[geo] * since_toe_s[geo], -rotation[geo])
        position[:, geo], velocity[:, geo] = tilted, tilted_velocity

    relativity_s = -2 * np.sqrt(gravity) * root_a * e * sin_e / SPEED_OF_LIGHT_M_S**2
    return position, velocity, bias + (drift + drift_rate * since_toc_s) * since_toc_s + relativity_s


def _eccentric_anomaly(mean_anomaly: Floats, eccentricity: Floats) -> tuple[Floats, Floats]:
    """Sine and cosine of the solution of Kepler's equation, by Newton's method."""
    anomaly = mean_anomaly + eccentricity * np.sin(mean_anomaly)
    for _ in range(12):  # four suffice up to the eccentricity of 0.5 beyond which records are refused
        sine, cosine = np.sin(anomaly), np.cos(anomaly)
        step = (mean_anomaly - anomaly + eccentricity * sine) / (1 - eccentricity * cosine)
        if np.abs(step).max(initial=0.0) < 1e-6:  # what the first-order step below leaves is its square
            break
        anomaly += step
    return sine + step * cosine, cosine - step * sine


def _turn(
    position: Floats, velocity: Floats, plane: tuple[int, int], angle: Floats | float, rate: Floats | float
) -> None:
    """Turn both vectors in place, from the plane's first axis towards its second, by a changing angle."""
    a, b = plane
    sine, cosine = np.sin(angle), np.cos(angle)
    for vector in (position, velocity):
        vector[a], vector[b] = cosine * vector[a] - sine * vector[b], sine * vector[a] + cosine * vector[b]
    velocity[a] -= rate * position[b]
    velocity[b] += rate * position[a]
