"""One integer per arc, once the position is known.

Never a rounding per epoch: diffraction can drag a phase past half a cycle, and that must stay visible.
"""

from dataclasses import dataclass

import numpy as np

from gnssweight.core.arrays import (
    Bools,
    Floats,
    Ints,
    argmax_by_run,
    mean_by,
    run_labels,
    run_starts,
    sliding_mean,
    sum_by,
)
from gnssweight.core.baseline import stable_order
from gnssweight.preparation.ambiguities.ambiguity_function import (
    circular_mean,
    pair_sums,
    phasor_sums,
    wrapped,
)
from gnssweight.preparation.scene import Scene

ANCHOR_CYCLES = 0.2  # a phase this near an integer rests on it
# A phase that takes this long from one integer to the next, and does not settle there, drifts with a
# growing detour. One that is quicker, or settles, has slipped.
DRIFT_EPOCHS, DRIFT_S, SETTLED_PASSAGES = 6, 60.0, 2.0
MAX_OFFSET_CYCLES = 0.35  # an arc further from its integer has none that can be trusted
MAX_MEAN_CYCLES = 0.5  # nor has one that drifts through several and rests on none
# A long, steady arc beside its integer has a bias, such as the quarter cycle between two tracking modes.
BIAS_CYCLES, BIAS_S, STEADY_RESULTANT = 0.17, 600.0, 0.95
LOCAL_EPOCHS, LEAST_LOCAL_COHERENCE = 21, 0.15  # below this the antenna is not where the search put it


@dataclass(frozen=True)
class Resolved:
    """Per row: its arc, and its misclosure less the ambiguity."""

    arc: Ints
    misclosure_m: Floats
    fixed: Bools
    usable: Bools


def assign_integers(scene: Scene, arc: Ints, phase_m: Floats) -> Resolved:
    """`phase_m` is the misclosure at the true position, and runs on smoothly along each arc."""
    rows, order = scene.rows, scene.rows.by_track
    weight = np.where(rows.half_cycle, 1e-6, scene.quality)
    cycles = phase_m / rows.wavelength_m
    in_place = local_coherence(scene, cycles, weight) >= LEAST_LOCAL_COHERENCE
    cycles -= _clock_cycles(scene, cycles, weight)

    cycles, weight = cycles[order], weight[order]
    arc = _split_at_slow_slips(run_labels(arc[order]), cycles, scene.interval_s)
    cycles -= _likeliest_integer(arc, cycles, weight)[arc]
    cosine, sine = phasor_sums(cycles, weight, arc)
    offset = np.abs(np.arctan2(sine, cosine)) / (2 * np.pi)
    steady = np.hypot(cosine, sine) > STEADY_RESULTANT * sum_by(arc, weight)
    biased = (offset > BIAS_CYCLES) & steady & (np.bincount(arc) * scene.interval_s >= BIAS_S)
    adrift = mean_by(arc, np.abs(cycles), weight) > MAX_MEAN_CYCLES
    valid = (offset < MAX_OFFSET_CYCLES) & ~biased & ~adrift

    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    fixed = valid[arc][back] & ~rows.half_cycle & in_place[rows.epoch]
    return Resolved(arc[back].astype(np.int32), cycles[back] * rows.wavelength_m, fixed, fixed)


def local_coherence(scene: Scene, cycles: Floats, weight: Floats) -> Floats:
    """Per epoch: how well the phases around it agree with the position, whatever their integers."""
    rows, count = scene.rows, len(scene.time_ns)
    epoch = rows.epoch[run_starts(rows.group)]
    run = np.zeros(count, dtype=int)
    reached, most = (
        sliding_mean(run, sum_by(epoch, values, count), LOCAL_EPOCHS)
        for values in pair_sums(cycles, weight, rows.group)
    )
    return reached / np.maximum(most, 1e-9)


def _clock_cycles(scene: Scene, cycles: Floats, weight: Floats) -> Floats:
    """What the rows of a group have in common, kept continuous in time."""
    group = scene.rows.group
    clock = circular_mean(cycles, weight, group)
    for _ in range(2):  # a diffracted phase must not drag the clock along
        agreement = np.maximum(1 - (wrapped(cycles - clock[group]) / 0.3) ** 2, 0.01) ** 2
        clock = circular_mean(cycles, weight * agreement, group)
    in_time = stable_order(scene.rows.clock[run_starts(group)])
    clock[in_time] = np.unwrap(clock[in_time], period=1)
    return clock[group]


def _split_at_slow_slips(arc: Ints, cycles: Floats, interval_s: float) -> Ints:
    """In a fade a tracking loop can lose a cycle over several epochs, with no step between any two."""
    nearest = np.round(cycles)
    anchored = np.flatnonzero(np.abs(cycles - nearest) < ANCHOR_CYCLES)
    starts = run_starts(arc)
    if len(anchored):
        first = np.flatnonzero(run_starts(arc[anchored], nearest[anchored]))
        begin, end = anchored[first], anchored[np.append(first[1:], len(anchored)) - 1]
        same_arc = arc[begin[1:]] == arc[end[:-1]]
        passage = (begin[1:] - end[:-1]) * same_arc
        slipped = same_arc & (passage < max(DRIFT_EPOCHS, DRIFT_S / interval_s))
        longest = np.maximum(np.append(passage, 0), np.append(0, passage))
        settled = np.flatnonzero(end - begin + 1 >= SETTLED_PASSAGES * longest)
        piece = np.cumsum(np.append(True, slipped | ~same_arc))[settled]
        elsewhere = (np.diff(piece) == 0) & (np.diff(nearest[begin[settled]]) != 0)
        slipped[settled[1:][elsewhere] - 1] = True
        crossings = np.flatnonzero(run_starts(nearest))
        starts[crossings[np.searchsorted(crossings, begin[1:][slipped], side="right") - 1]] = True
    return np.cumsum(starts) - 1


def _likeliest_integer(arc: Ints, cycles: Floats, weight: Floats) -> Floats:
    """The integer on which the arc's strong phases rest the longest."""
    nearest = np.round(cycles)
    runs = run_labels(arc, nearest)
    votes = sum_by(runs, weight * (0.5001 - np.abs(cycles - nearest)) ** 2)
    first = run_starts(runs)
    candidates, index = np.unique(np.column_stack([arc[first], nearest[first]]), axis=0, return_inverse=True)
    return candidates[argmax_by_run(candidates[:, 0].astype(int), sum_by(index.ravel(), votes)), 1]
