"""GLONASS sends each satellite on its own frequency, and two receivers delay those differently.

The bias is linear in the channel number (Wanninger 2012). An error in the receiver clock looks the same,
so one slope per signal takes up both.
"""

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints, run_labels
from gnssweight.core.signals import GLONASS_CHANNEL_STEP_HZ
from gnssweight.preparation.ambiguities.ambiguity_function import coherence
from gnssweight.preparation.ambiguities.float_solution import spread_rows
from gnssweight.preparation.scene import Scene

SAMPLE_EPOCHS = 150
LEAST_CHANNELS = 4  # a slope and a clock fit fewer whatever they hold
LEAST_COHERENCE_SHARE = 0.75  # of what the other systems reach
SAME_SLOPE_CYCLES = 0.1
LEAST_RATIO = 1.3


def has_channels(scene: Scene) -> Bools:
    """Per row: whether its signal is divided by frequency."""
    return np.array([signal in GLONASS_CHANNEL_STEP_HZ for signal in scene.pairing.signals])[
        scene.rows.signal
    ]


def remove_channel_biases(
    scene: Scene, phase_m: Floats, trusted: Bools, expected_coherence: float
) -> tuple[Floats, Bools]:
    """The misclosures less the biases, and the rows for which no slope validates.

    `trusted` are the rows at which the position is known.
    """
    table, divided = scene.rows, has_channels(scene)
    phase_m, failed = phase_m.copy(), np.zeros(len(table), dtype=bool)
    for clock in np.unique(table.clock[divided]):
        own = table.clock == clock
        rows = spread_rows(scene, np.flatnonzero(own & trusted), SAMPLE_EPOCHS)
        slope = _slope_cycles(scene, phase_m, rows, expected_coherence)
        if slope is None:
            failed |= own
        else:
            phase_m[own] -= slope * table.channel[own] * table.wavelength_m[own]
    return phase_m, failed


def _slope_cycles(scene: Scene, phase_m: Floats, rows: Ints, expected_coherence: float) -> float | None:
    channel = scene.rows.channel[rows]
    if len(np.unique(channel)) < LEAST_CHANNELS:
        return None
    cycles, weight = phase_m[rows] / scene.rows.wavelength_m[rows], scene.quality[rows]
    group = run_labels(scene.rows.group[rows])

    def heights(slopes: Floats) -> Floats:
        return np.array([coherence(cycles - slope * channel, weight, group) for slope in slopes])

    coarse = np.arange(-0.5, 0.5, 0.01)
    height = heights(coarse)
    top = coarse[np.argmax(height)]
    rival = height[np.abs((coarse - top + 0.5) % 1 - 0.5) > SAME_SLOPE_CYCLES].max()
    fine = top + np.arange(-0.01, 0.01, 0.0005)
    height = heights(fine)
    if height.max() < LEAST_COHERENCE_SHARE * expected_coherence or 1 - rival < LEAST_RATIO * (
        1 - height.max()
    ):
        return None
    return float(fine[np.argmax(height)])
