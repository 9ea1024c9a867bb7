"""The axes that the figures of the phases share."""

import math
from collections.abc import Sequence

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.figures.canvas import Axis, Trace, axis

DELTA, SIGMA, RESIDUAL = "Δ (dB)", "σ<sub>DD</sub> (mm)", "DD residual (mm)"
SIGMA_LIMITS_MM = 0.01, 1000.0  # a phase with a σ of a metre has no say, and a rejected one has kilometres


def within_sigma_axis(sigma_mm: Floats) -> Floats:
    return np.clip(sigma_mm, *SIGMA_LIMITS_MM)


def sigma_axis(traces: Sequence[Trace]) -> Axis:
    """Logarithmic, with room for every value."""
    values = np.concatenate([trace["y"] for trace in traces])
    shown = np.log10(values[values > 0])
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
    low, high = math.floor(4 * low - 0.2) / 4, math.ceil(4 * high + 0.2) / 4  # it stays put under a slider
    margin = max(0.7 - (high - low), 0) / 2
    steps = (1,) if high - low > 2 else (1, 2, 5)
    ticks = [step * 10.0**power for power in range(-2, 4) for step in steps]
    labels = [f"{'≥' * (tick == SIGMA_LIMITS_MM[1])}{tick:g}" for tick in ticks]
    return axis(SIGMA, type="log", range=[low - margin, high + margin], tickvals=ticks, ticktext=labels)
