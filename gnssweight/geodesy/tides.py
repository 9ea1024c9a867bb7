"""How tides move a station, after the IERS Conventions (2010), chapter 7. Results are Earth-fixed, (n, 3).

The permanent tide is part of the displacement, so positions are conventional tide free, as the ITRF's are.
"""

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import DAY_NS
from gnssweight.geodesy.frames import enu_rotation, geodetic
from gnssweight.geodesy.sun_moon import doodson_arguments_rad, moon_xyz_m, sun_xyz_m

EARTH_RADIUS_M = 6_378_136.6
SUN_MASS_RATIO, MOON_MASS_RATIO = 332_946.0482, 0.0123000371
H3, L3 = 0.292, 0.015

# Table 7.3a, the radial terms in phase above 0.4 mm: multiples of τ, s, h, p and of the node, then metres.
_DIURNAL = np.array(
    [
        [1, -1, 0, 0, 0, -0.51e-3],  # O1
        [1, 1, -2, 0, 0, -1.23e-3],  # P1
        [1, 1, 0, 0, 0, 12.00e-3],  # K1
        [1, 1, 0, 0, -1, 1.73e-3],
        [1, 1, 1, 0, 0, -0.50e-3],  # ψ1; the Sun's perigee is in its phase below
    ]
)
_DIURNAL_PHASE_RAD = np.radians([0, 0, 0, 0, -283.0])

# The tides of a BLQ file: multiples of τ, s, h, p; quarter turns; and the node's modulation of the
# amplitude, f = f₀ + f₁ cos N, and of the phase, u = u₁ sin N in degrees (Pugh 1987, table 4.3).
_OCEAN = np.array(
    [
        [2, 0, 0, 0, 0, 1.000, -0.037, -2.1],  # M2
        [2, 2, -2, 0, 0, 1.000, 0.000, 0.0],  # S2
        [2, -1, 0, 1, 0, 1.000, -0.037, -2.1],  # N2
        [2, 2, 0, 0, 0, 1.024, 0.286, -17.7],  # K2
        [1, 1, 0, 0, 1, 1.006, 0.115, -8.9],  # K1
        [1, -1, 0, 0, -1, 1.009, 0.187, 10.8],  # O1
        [1, 1, -2, 0, -1, 1.000, 0.000, 0.0],  # P1
        [1, -2, 0, 1, -1, 1.009, 0.187, 10.8],  # Q1
        [0, 2, 0, 0, 0, 1.043, 0.414, -23.7],  # Mf
        [0, 1, 0, -1, 0, 1.000, -0.130, 0.0],  # Mm
        [0, 0, 2, 0, 0, 1.000, 0.000, 0.0],  # Ssa
    ]
)


def solid_tide_m(time_ns: Ints, xyz_m: Floats) -> Floats:
    """The solid Earth tide, to about 1 mm: the out-of-phase terms and the smallest waves are left out."""
    return tide_of_bodies_m(time_ns, xyz_m, sun_xyz_m(time_ns), moon_xyz_m(time_ns))


def tide_of_bodies_m(time_ns: Ints, xyz_m: Floats, sun_m: Floats, moon_m: Floats) -> Floats:
    """Degrees 2 and 3 (eqs. 7.5 and 7.6), then the resonance of the diurnal waves (eq. 7.12)."""
    up = xyz_m / np.linalg.norm(xyz_m)
    legendre = 1.5 * up[2] ** 2 - 0.5
    h2, l2 = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    total_m = np.zeros((len(time_ns), 3))
    for body_m, mass_ratio in ((sun_m, SUN_MASS_RATIO), (moon_m, MOON_MASS_RATIO)):
        distance_m = np.linalg.norm(body_m, axis=1, keepdims=True)
        cosine = (body_m @ up)[:, None] / distance_m
        along = body_m / distance_m - cosine * up
        parallax = EARTH_RADIUS_M / distance_m
        second = h2 * (1.5 * cosine**2 - 0.5) * up + 3 * l2 * cosine * along
        third = H3 * (2.5 * cosine**3 - 1.5 * cosine) * up + L3 * (7.5 * cosine**2 - 1.5) * along
        total_m += mass_ratio * EARTH_RADIUS_M * parallax**3 * (second + parallax * third)
    angle = np.column_stack(doodson_arguments_rad(time_ns)) @ _DIURNAL[:, :5].T + _DIURNAL_PHASE_RAD
    radial_m = np.sin(angle + np.arctan2(up[1], up[0])) @ _DIURNAL[:, 5] * np.sin(2 * np.arcsin(up[2]))
    return total_m + np.outer(radial_m, up)


def pole_tide_m(time_ns: Ints, xyz_m: Floats, pole_arcsec: Floats) -> Floats:
    """Eq. 7.26, about the secular pole of the Conventions' 2018 update. `pole_arcsec` is (n, 2)."""
    years = time_ns / DAY_NS / 365.25 - 19.987  # since 2000
    m1 = pole_arcsec[:, 0] - (0.0550 + 0.001677 * years)
    m2 = (0.3205 + 0.003460 * years) - pole_arcsec[:, 1]
    latitude, longitude, _ = geodetic(xyz_m)
    towards = m1 * np.cos(longitude) + m2 * np.sin(longitude)
    across = m1 * np.sin(longitude) - m2 * np.cos(longitude)
    enu_mm = (
        9 * np.sin(latitude) * across,
        -9 * np.cos(2 * latitude) * towards,
        -33 * np.sin(2 * latitude) * towards,
    )
    return 1e-3 * np.column_stack(enu_mm) @ enu_rotation(xyz_m)


def ocean_loading_m(time_ns: Ints, xyz_m: Floats, amplitude_m: Floats, phase_deg: Floats) -> Floats:
    """Σ f A cos(χ + u − Φ) over the eleven tides of a BLQ file, whose rows are up, west and south."""
    arguments, node = doodson_arguments_rad(time_ns)
    angle = (
        arguments @ _OCEAN[:, :4].T
        + _OCEAN[:, 4] * np.pi / 2
        + np.outer(np.sin(node), np.radians(_OCEAN[:, 7]))
    )
    waves = (_OCEAN[:, 5] + np.outer(np.cos(node), _OCEAN[:, 6])) * np.exp(1j * angle)
    up, west, south = ((amplitude_m * np.exp(-1j * np.radians(phase_deg))) @ waves.T).real
    return np.column_stack([-west, -south, up]) @ enu_rotation(xyz_m)
