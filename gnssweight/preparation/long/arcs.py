"""Cycle slips on a long baseline. Each combination sees slips to which the others are blind."""

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints, quantile_by, run_starts
from gnssweight.preparation.long.combination import Combined
from gnssweight.preparation.slips import Arcs, Steps, static_arcs

# The slips that the ionosphere-free phase misses, such as 3 and 4 cycles, move L₁ − L₂ by 0.4 m or more.
GEOMETRY_FREE_SLIP_M, IONOSPHERE_RATE_M_S = 0.15, 0.002
WINDOW_EPOCHS = 10
WIDE_LANE_SLIP_CYCLES, WIDE_LANE_SIGMAS = 1.5, 5.0  # multipath moves the code by a cycle near the horizon


def find_arcs(data: Combined, steps: Steps) -> Arcs:
    """Breaks from the flags, the geometry-free and ionosphere-free phases, and Melbourne-Wübbena."""
    scene = data.scene
    elapsed_s = steps.change(scene.time_ns[scene.rows.epoch]) / 1e9
    jump_m = np.abs(steps.change(data.geometry_free_m))
    steps = steps.select(jump_m < GEOMETRY_FREE_SLIP_M + IONOSPHERE_RATE_M_S * elapsed_s)
    arcs = static_arcs(scene, steps)
    order = scene.rows.by_track
    cycles = (data.wide_lane_cycles - arcs.clock_m[scene.rows.epoch] / data.wide_lane_m)[order]
    arc = np.empty_like(arcs.arc)
    arc[order] = np.cumsum(run_starts(arcs.arc[order]) | mean_steps(arcs.arc[order], cycles)) - 1
    return Arcs(arc, arcs.clock_m)


def mean_steps(arc: Ints, cycles: Floats) -> Bools:
    """True where the mean of a noisy series steps. Rows run arc after arc, and may be NaN."""
    known = np.flatnonzero(np.isfinite(cycles))
    stepped = np.zeros(len(arc), dtype=bool)
    arc, width = arc[known], WINDOW_EPOCHS
    if len(known) <= 2 * width:
        return stepped
    values = cycles[known] - quantile_by(arc, cycles[known])[arc]
    windows = np.lib.stride_tricks.sliding_window_view(values, width)
    mean, variance = windows.mean(axis=1), windows.var(axis=1)
    size = np.abs(mean[width:] - mean[:-width]) * (arc[: 1 - 2 * width] == arc[2 * width - 1 :])
    clear = size > np.maximum(
        WIDE_LANE_SLIP_CYCLES, WIDE_LANE_SIGMAS * np.sqrt((variance[width:] + variance[:-width]) / 2)
    )
    largest = np.lib.stride_tricks.sliding_window_view(np.pad(size, width), 2 * width + 1).max(axis=1)
    stepped[known[width + np.flatnonzero(clear & (size == largest))]] = True
    return stepped
