"""Integers for a moving rover: fixed window by window, and carried along their arcs."""

from dataclasses import dataclass, field

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints, mean_by, run_labels
from gnssweight.core.progress import Progress
from gnssweight.preparation.ambiguities.float_solution import (
    FloatSolution,
    Misclosures,
    solve_float,
    spread_rows,
)
from gnssweight.preparation.ambiguities.integer_search import Fix, fix_partially
from gnssweight.preparation.scene import Scene

STEP_S, STEP_EPOCHS = 30.0, 10  # a window advances by the longer of the two
MOST_STEPS_BACK = 30  # after failures the window grows, as the changing geometry sharpens the floats
WINDOW_EPOCHS = 60
LAST_EPOCHS = 2
MOST_AMBIGUITIES = 36
LEAST_SATELLITES = 5  # double differences between different satellites: two more than a position takes
# Stricter than at rest, where the ambiguity function checks a fix. Under canopy the real rate is far lower.
LEAST_SUCCESS_RATE = 0.9995
MISFIT_CYCLES = 0.3  # a carried integer that is this far off on average has gone bad
# The mean cosine of the other arcs' fractions is 0 for a wrong fix. Too few of them prove nothing.
LEAST_AGREEMENT, UNTESTED_SHARE = 0.4, 0.15


@dataclass
class Carried:
    """Per arc. Integers are whole relative to the other arcs of the same clock and datum."""

    cycles: Floats  # NaN where not fixed
    datum: Ints
    fixes: list[Fix] = field(default_factory=list)


def carry_integers(scene: Scene, data: Misclosures, candidates: Bools, progress: Progress) -> Carried:
    count = int(data.arc.max()) + 1
    carried = Carried(np.full(count, np.nan), np.full(count, -1))
    rows = np.flatnonzero(candidates)
    step = max(STEP_EPOCHS, round(STEP_S / scene.interval_s))
    edges = np.searchsorted(scene.rows.epoch[rows], np.arange(0, len(scene.time_ns) + step, step))
    failures = 0
    for index in range(1, len(edges)):
        progress(index / len(edges), "Fixing ambiguities along the track")
        unknown = np.isnan(carried.cycles[data.arc[rows[edges[index - 1] : edges[index]]]])
        if not unknown.any() or (unknown.mean() < 0.15 and index % 4):  # rounding will serve the few new arcs
            failures = 0
            continue
        if failures > 4 and failures % (failures // 4 + 1) and failures % 8 and index < len(edges) - 1:
            failures += 1  # where nothing fixes, try ever less often
            continue
        window = rows[edges[max(index - 1 - min(failures, MOST_STEPS_BACK), 0)] : edges[index]]
        if not _fix_window(scene, data, spread_rows(scene, window, WINDOW_EPOCHS), carried):
            failures += 1
        else:
            failures = 0
    return carried


def _fix_window(scene: Scene, data: Misclosures, rows: Ints, carried: Carried) -> bool:
    """Fix what can be fixed; whether the window has enough integers for a position."""
    arcs, arc = np.unique(data.arc[rows], return_inverse=True)
    known = _of_latest_datum(scene, rows, arcs, arc, carried)
    floating = solve_float(scene, data, rows, True, known)
    misfit = np.abs(mean_by(arc, floating.residual_m / scene.rows.wavelength_m[rows]))
    if (stale := np.isfinite(known[arcs]) & (misfit > MISFIT_CYCLES)).any():
        known[arcs[stale]] = np.nan
        floating = solve_float(scene, data, rows, True, known)

    held = np.isfinite(known[data.arc[rows]])
    anchored = _satellite_differences(scene, rows, held) >= LEAST_SATELLITES
    chosen = np.argsort(-floating.support, kind="stable")[:MOST_AMBIGUITIES]
    if not len(chosen):
        return anchored
    least = 1
    while not anchored:
        taken = np.isin(data.arc[rows], np.concatenate([floating.held, floating.arcs[chosen[:least]]]))
        if _satellite_differences(scene, rows, taken) >= LEAST_SATELLITES:
            break
        if (least := least + 1) > len(chosen):
            return False
    unknowns = floating.positions + chosen
    fix = fix_partially(
        floating.cycles[chosen], floating.covariance_with(unknowns)[unknowns], least, LEAST_SUCCESS_RATE
    )
    if fix and not anchored and not _borne_out(floating, chosen[: len(fix.integers)], fix):
        return False
    if fix:
        _record(carried, floating, known, chosen[: len(fix.integers)], fix)
        if not anchored:
            carried.fixes.append(fix)
    return anchored or fix is not None


def _borne_out(floating: FloatSolution, fixed: Ints, fix: Fix) -> bool:
    """Whether a partial fix also brings the arcs that took no part in it near integers."""
    weight = floating.support.copy()
    weight[fixed] = 0
    if weight.sum() < UNTESTED_SHARE * floating.support.sum():
        return True
    covariance = floating.covariance_with(floating.positions + fixed)[floating.positions :]
    cycles = floating.cycles - covariance @ np.linalg.solve(
        covariance[fixed], floating.cycles[fixed] - fix.integers
    )
    return bool(np.average(np.cos(2 * np.pi * cycles), weights=weight) > LEAST_AGREEMENT)


def _of_latest_datum(scene: Scene, rows: Ints, arcs: Ints, arc: Ints, carried: Carried) -> Floats:
    """The carried integers, without those that an earlier, unconnected fix of the same clock gave."""
    clock = np.zeros(len(arcs), dtype=int)
    clock[arc] = scene.rows.clock[rows]
    latest = np.full(clock.max() + 1, -1)
    np.maximum.at(latest, clock, carried.datum[arcs])
    known = carried.cycles.copy()
    known[arcs[carried.datum[arcs] != latest[clock]]] = np.nan
    return known


def _satellite_differences(scene: Scene, rows: Ints, taken: Bools) -> float:
    """Double differences between different satellites among the taken rows, bands counted once.

    Of a typical epoch, and of the last ones: a loss of lock within the window starts things anew.
    """
    epoch = run_labels(scene.rows.epoch[rows])
    count, epoch, satellite = epoch[-1] + 1, epoch[taken], scene.rows.satellite[rows[taken]]
    satellites, systems = (
        np.bincount(np.unique(epoch * 1000 + key) // 1000, minlength=count)
        for key in (satellite, satellite // 100)
    )
    differences = satellites - systems
    return float(min(np.median(differences), differences[-LAST_EPOCHS:].max()))


def _record(carried: Carried, floating: FloatSolution, known: Floats, chosen: Ints, fix: Fix) -> None:
    for component in np.unique(floating.component[chosen]):
        held = floating.held[floating.held_component == component]
        if np.isnan(known[held[0]]):
            carried.cycles[held], carried.datum[held] = 0, carried.datum.max() + 1
        own = floating.component[chosen] == component
        arcs = floating.arcs[chosen[own]]
        carried.cycles[arcs], carried.datum[arcs] = fix.integers[own], carried.datum[held[0]]
