"""Steps of the rover within the data that are learned from. Left in, they would be mapped as biases."""

from dataclasses import replace

import numpy as np

from gnssweight.adjustment.normals import Equations, solve
from gnssweight.core.arrays import MAD_TO_SIGMA, Floats, Ints, robust_sigma, run_labels
from gnssweight.core.gpstime import DAY_NS, SECOND_NS
from gnssweight.sitemodel.regression import student_factor
from gnssweight.sitemodel.rounds import rounds

BLOCK_S = 1200
PAUSE_NS = 3 * 3600 * SECOND_NS
LEAST_BLOCKS = 6
SETTLED = 0.05  # rms change of the robust weights
# χ² of a step in three components. Chance gives about 15 among independent blocks, and twice that here.
STEP_CHI_SQUARE = 40.0
LEAST_SIGMA_M = 1e-4


def days_of(time_ns: Ints) -> Ints:
    """Number ascending times 0, 1, ... by day. A day starts after a long pause, or after 24 h.

    Daily files need not start at midnight, and a night's occupation is not cut in two.
    """
    day, start = np.zeros(len(time_ns), dtype=np.int64), 0
    resumed = np.append(np.flatnonzero(np.diff(time_ns) > PAUSE_NS) + 1, len(time_ns))
    first_ns = time_ns[0]
    while start < len(time_ns):
        pause = int(resumed[np.searchsorted(resumed, start, side="right")])
        is_next = pause < len(time_ns) and time_ns[pause] - first_ns >= DAY_NS // 2
        end = int(np.searchsorted(time_ns, first_ns + DAY_NS - SECOND_NS // 10))
        if end < pause:
            start, first_ns = end, first_ns + DAY_NS
        else:
            start = pause
            if not is_next:
                continue
            first_ns = time_ns[pause]
        day[start:] += 1
    return day


def resting_places(equations: Equations, day: Ints) -> tuple[Ints, Floats]:
    """For each session of the equations, the number of the place where the rover stood, and that place.

    Each day has a place of its own, so no movement between days, however small, enters the map.
    """
    variance = np.ones(len(equations.group))
    for _ in rounds():
        estimate = solve(equations, variance)
        sigma_m = max(robust_sigma(estimate.residual_m), LEAST_SIGMA_M)
        before, variance = variance, 1 / student_factor((estimate.residual_m / sigma_m) ** 2)
        if np.mean((1 / variance - 1 / before) ** 2) < SETTLED**2:
            break
    offset_m = estimate.offset_enu_m
    place = run_labels(day)
    for own in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day)) + 1):
        if len(own) >= LEAST_BLOCKS:
            sigma_m = MAD_TO_SIGMA * np.median(np.abs(np.diff(offset_m[own], axis=0)), axis=0) / np.sqrt(2)
            for step in _steps(offset_m[own] / np.maximum(sigma_m, LEAST_SIGMA_M)):
                place[own[step] :] += 1
    places_m = solve(replace(equations, session=place[equations.session]), variance).offset_enu_m
    return place, places_m


def _steps(values: Floats) -> list[int]:
    """Binary segmentation: split where the means before and after differ most, while that is significant."""
    count = len(values)
    if count < 2:
        return []
    before = np.arange(1, count)
    sums = np.cumsum(values - values.mean(axis=0), axis=0)[:-1]
    chi_square = (sums**2).sum(axis=1) * count / (before * (count - before))
    split = int(np.argmax(chi_square)) + 1
    if chi_square[split - 1] < STEP_CHI_SQUARE:
        return []
    return [*_steps(values[:split]), split, *(split + step for step in _steps(values[split:]))]
