"""Satellite systems, their carrier frequencies, and satellite numbers.

A satellite is an integer, 100 × its system's place in SYSTEMS + its PRN, so that arrays stay numeric.
A signal is a system letter and a RINEX band, such as G1 or E5.
"""

from gnssweight.core.arrays import Bools, Ints

SPEED_OF_LIGHT_M_S = 299_792_458.0

SYSTEMS = "GRECJSI"
SYSTEM_NAMES = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "S": "SBAS",
    "I": "NavIC",
}

# RINEX 4.02, table of observation codes. BeiDou B1I is band 2, as from RINEX 3.03 on.
FREQUENCY_HZ = {
    "G1": 1575.42e6, "G2": 1227.60e6, "G5": 1176.45e6,
    "R1": 1602.00e6, "R2": 1246.00e6, "R3": 1202.025e6, "R4": 1600.995e6, "R6": 1248.06e6,
    "E1": 1575.42e6, "E5": 1176.45e6, "E6": 1278.75e6, "E7": 1207.14e6, "E8": 1191.795e6,
    "C2": 1561.098e6, "C1": 1575.42e6, "C5": 1176.45e6, "C6": 1268.52e6, "C7": 1207.14e6, "C8": 1191.795e6,
    "J1": 1575.42e6, "J2": 1227.60e6, "J5": 1176.45e6, "J6": 1278.75e6,
}  # fmt: skip
GLONASS_CHANNEL_STEP_HZ = {"R1": 562_500.0, "R2": 437_500.0}
# Where a band's usual name is not L and its number.
_BAND_NAMES = {
    "E1": "E1", "E5": "E5a", "E6": "E6", "E7": "E5b", "E8": "E5",
    "C1": "B1C", "C2": "B1I", "C5": "B2a", "C6": "B3I", "C7": "B2I/B2b", "C8": "B2a+b",
    "R4": "L1a", "R6": "L2a", "I9": "S",
}  # fmt: skip


def band_name(signal: str) -> str:
    """G2 is L2, E5 is E5a, and the combination G1+G2 is L1+L2."""
    return "+".join(_BAND_NAMES.get(one, f"L{one[1:]}") for one in signal.split("+"))


def signal_name(signal: str) -> str:
    """For people, who would take G2 for a satellite.

    >>> signal_name("G2"), signal_name("E1+E5")
    ('GPS L2', 'Galileo E1+E5a')
    """
    return f"{SYSTEM_NAMES[signal[0]]} {band_name(signal)}"


def wavelength_m(signal: str, channel: int = 0) -> float:
    """Carrier wavelength; `channel` matters for GLONASS L1 and L2 alone."""
    return SPEED_OF_LIGHT_M_S / (FREQUENCY_HZ[signal] + channel * GLONASS_CHANNEL_STEP_HZ.get(signal, 0.0))


def satellite_number(name: str) -> int:
    """G05 is 5, E11 is 211."""
    return 100 * SYSTEMS.index(name[0]) + int(name[1:])


def satellite_name(number: int) -> str:
    """5 is G05, 211 is E11."""
    return f"{SYSTEMS[number // 100]}{number % 100:02d}"


def is_geostationary(satellite: Ints) -> Bools:
    """BeiDou's C01 to C05 and C59 to C63."""
    prn = satellite - 100 * SYSTEMS.index("C")
    return ((prn >= 1) & (prn <= 5)) | ((prn >= 59) & (prn <= 63))
