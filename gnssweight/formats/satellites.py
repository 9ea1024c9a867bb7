"""Satellite names in fixed columns, to satellite numbers."""

import numpy as np

from gnssweight.core.arrays import Ints
from gnssweight.core.signals import SYSTEMS
from gnssweight.formats.lines import BLANK, Characters, digits, integers, is_digit

NO_SATELLITE = -1


def satellite_numbers(characters: Characters, blank_system: str = "") -> Ints:
    """Read names such as G05, "G 5" and, where a blank stands for a system, "  5"."""
    hundreds = np.full(256, NO_SATELLITE)
    for place, system in enumerate(SYSTEMS):
        hundreds[ord(system)] = 100 * place
    if blank_system:
        hundreds[BLANK] = hundreds[ord(blank_system)]
    hundreds[ord("1")] = hundreds[ord("S")] if blank_system else NO_SATELLITE  # PRN 120 is S20
    system, prn = hundreds[characters[0]], integers(characters[1:3])
    left_justified = is_digit(characters[1]) & (characters[2] == BLANK) & (characters[0] > ord("9"))
    prn = np.where(left_justified, digits(characters[1]), prn)
    return np.where((system >= 0) & (prn > 0), system + prn, NO_SATELLITE)
