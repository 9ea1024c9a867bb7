"""GLONASS broadcast orbits: each record's state vector, integrated as in the interface document 5.1."""

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.geodesy.interpolation import Motion, divided_differences, evaluate

# Places in a RINEX navigation record.
POSITION, VELOCITY, ACCELERATION = [3, 7, 11], [4, 8, 12], [5, 9, 13]
HEALTH, CHANNEL = 6, 10

# PZ-90
_GRAVITY_M3_S2 = 3.986004418e14
_RADIUS_M = 6_378_136.0
_J2 = 1.08262575e-3
_ROTATION_RAD_S = 7.292115e-5

_STEP_S = 90.0
_STEPS_PER_NODE = 5
_NODES_PER_SIDE = 4


class GlonassArcs:
    """Each record is integrated once, half an hour each way; a polynomial through that serves all times."""

    def __init__(self, values: Floats) -> None:
        self._clock = values[:, :2]
        start = 1000 * np.array([values[:, POSITION].T, values[:, VELOCITY].T])
        lunisolar = 1000 * values[:, ACCELERATION].T
        earlier, later = (_integrate(start, lunisolar, step_s) for step_s in (-_STEP_S, _STEP_S))
        nodes_s = np.arange(-_NODES_PER_SIDE, _NODES_PER_SIDE + 1) * _STEPS_PER_NODE * _STEP_S
        self._nodes_s = np.repeat(nodes_s[:, None], len(values), axis=1)
        self._coefficients = divided_differences(self._nodes_s, np.array([*earlier[::-1], start[0], *later]))

    def motion(self, record: Ints, since_s: Floats) -> Motion:
        """The broadcast clock already holds the relativistic term."""
        position, velocity = evaluate(self._nodes_s, self._coefficients, record, since_s)
        return position, velocity, self._clock[record, 0] + self._clock[record, 1] * since_s


def _integrate(state: Floats, lunisolar: Floats, step_s: float) -> list[Floats]:
    """Positions at the nodes of one side, by the classical Runge-Kutta method."""
    positions = []
    for _ in range(_NODES_PER_SIDE * _STEPS_PER_NODE):
        first = _rates(state, lunisolar)
        second = _rates(state + step_s / 2 * first, lunisolar)
        third = _rates(state + step_s / 2 * second, lunisolar)
        fourth = _rates(state + step_s * third, lunisolar)
        state = state + step_s / 6 * (first + 2 * second + 2 * third + fourth)
        positions.append(state[0])
    return positions[_STEPS_PER_NODE - 1 :: _STEPS_PER_NODE]


def _rates(state: Floats, lunisolar: Floats) -> Floats:
    (x, y, z), velocity = state
    squared = x * x + y * y + z * z
    central = -_GRAVITY_M3_S2 / (squared * np.sqrt(squared))
    oblate = 1.5 * _J2 * _RADIUS_M**2 / squared * central
    common = central + oblate * (1 - 5 * z * z / squared)
    acceleration = [
        (common + _ROTATION_RAD_S**2) * x + 2 * _ROTATION_RAD_S * velocity[1],
        (common + _ROTATION_RAD_S**2) * y - 2 * _ROTATION_RAD_S * velocity[0],
        (common + 2 * oblate) * z,
    ]
    return np.array([velocity, acceleration + lunisolar])
