"""The control solution of a short baseline at rest."""

from dataclasses import replace

import numpy as np

from gnssweight.core.arrays import Bools, Floats, mean_by, sum_by
from gnssweight.core.progress import Progress
from gnssweight.preparation.ambiguities.ambiguity_function import (
    LEAST_COHERENCE,
    SAME_PEAK_M,
    AmbiguityFunction,
    Peak,
)
from gnssweight.preparation.ambiguities.control import Control, fixable
from gnssweight.preparation.ambiguities.float_solution import (
    FloatSolution,
    Misclosures,
    misclosures,
    solve_float,
    spread_rows,
)
from gnssweight.preparation.ambiguities.glonass import remove_channel_biases
from gnssweight.preparation.ambiguities.integer_search import fix_partially
from gnssweight.preparation.ambiguities.integers import Resolved, assign_integers
from gnssweight.preparation.ambiguities.motion import motion_notices
from gnssweight.preparation.ambiguities.shifts import allowing_for_shifts
from gnssweight.preparation.scene import Scene
from gnssweight.preparation.slips import Steps, static_arcs, triple_difference_offset_m

FLOAT_EPOCHS = 720
SEARCH_ROWS = 12_000
MOST_AMBIGUITIES, LEAST_AMBIGUITIES = 40, 4
MAX_FIXED_SIGMA_M = 0.05  # a partial fix must pin the position down
NEAR_M = np.array([0.5, 0.5, 0.8])  # holds the ambiguity function's highest side peaks
FARTHEST_M = np.array([4.0, 4.0, 8.0])
SEARCH_SIGMAS = (5.0, 15.0)  # under canopy the float solution is further off than it claims
LEAST_FLOAT_ARC_EPOCHS = 3
LEAST_FIXABLE_SHARE = 0.05


def resolve_static(scene: Scene, progress: Progress) -> Control:
    progress(0.0, "Finding cycle slips")
    steps = Steps.of(scene)
    warnings = motion_notices(scene, steps)
    control = _at_one_place(scene, steps, warnings, progress)
    return control if warnings else allowing_for_shifts(control)


def _at_one_place(scene: Scene, steps: Steps, warnings: list[str], progress: Progress) -> Control:
    scene = scene.moved(triple_difference_offset_m(scene, steps))
    arcs = static_arcs(scene, steps)

    progress(0.25, "Solving for float ambiguities")
    data = misclosures(scene, arcs.arc, arcs.clock_m)
    candidates = fixable(scene)
    searchable = candidates.mean() > LEAST_FIXABLE_SHARE
    rows = np.flatnonzero(candidates if searchable else scene.elevation_rad > 0)
    floating = solve_float(scene, data, spread_rows(scene, rows, FLOAT_EPOCHS), epochwise=False)

    progress(0.45, "Searching for integers")
    found = _find_position(scene, data, floating, candidates, widely=not warnings) if searchable else None
    progress(0.75, "Fixing each arc")
    offset_m = found[0].offset_enu_m if found else floating.offset_enu_m[0]
    before_m = scene.phase_misclosure_m
    scene = scene.moved(offset_m)
    phase_m: Floats = data.phase_m + (scene.phase_misclosure_m - before_m)
    del before_m
    if not found:
        sigma_m = np.sqrt(np.diag(floating.covariance_with(np.arange(3))))
        return _float_control(scene, replace(data, phase_m=phase_m), sigma_m, warnings)

    peak, resolution = found
    high = (scene.elevation_rad > np.radians(10)) & ~scene.rows.half_cycle
    phase_m, failed = remove_channel_biases(scene, phase_m, high, peak.coherence)
    resolved = assign_integers(scene, data.arc, phase_m)
    if failed.any():
        resolved = _left_float(scene, resolved, replace(data, phase_m=phase_m), failed)
    return Control(scene, resolved, np.zeros((len(scene.time_ns), 3)), resolution, tuple(warnings))


def _find_position(
    scene: Scene, data: Misclosures, floating: FloatSolution, candidates: Bools, widely: bool
) -> tuple[Peak, str] | None:
    """By LAMBDA where the ambiguity function bears it out, else by the ambiguity function alone."""
    epochs = max(1, SEARCH_ROWS * len(scene.time_ns) // int(candidates.sum()))
    rows = spread_rows(scene, np.flatnonzero(candidates), epochs)
    function = AmbiguityFunction.of(scene, data.phase_m, rows)
    chosen = floating.positions + np.argsort(-floating.support, kind="stable")[:MOST_AMBIGUITIES]
    unknowns = np.concatenate([np.arange(3), chosen])
    covariance = floating.covariance_with(unknowns)[unknowns]

    if fix := fix_partially(floating.unknowns[chosen], covariance[3:, 3:], LEAST_AMBIGUITIES):
        used = slice(3, 3 + len(fix.integers))
        gain = np.linalg.solve(covariance[used, used], covariance[used, :3]).T
        offset_m = floating.offset_enu_m[0] - gain @ (floating.unknowns[unknowns[used]] - fix.integers)
        if np.trace(covariance[:3, :3] - gain @ covariance[used, :3]) < MAX_FIXED_SIGMA_M**2:
            peak = function.search(offset_m, NEAR_M)
            if (
                np.linalg.norm(peak.offset_enu_m - offset_m) < SAME_PEAK_M
                and peak.coherence >= LEAST_COHERENCE
            ):
                return peak, (
                    f"LAMBDA fixed {len(fix.integers)} of the {len(chosen)} longest arcs with a ratio of "
                    f"{fix.ratio:.1f} and a success rate of {min(100 * fix.success_rate, 99.99):.2f} %. "
                    f"All phases agree with that position at a coherence of {peak.coherence:.2f}."
                )

    sigma_m = np.sqrt(np.diag(covariance)[:3])
    if not widely or (2 * sigma_m > FARTHEST_M).any():
        return None  # the truth could lie outside any box that can be searched
    reaches = [np.minimum(NEAR_M + count * sigma_m, FARTHEST_M) for count in SEARCH_SIGMAS]
    for reach_m in reaches[: 1 + (reaches[1] > reaches[0]).any()]:
        peak = function.search(floating.offset_enu_m[0], reach_m)
        if not peak.is_valid:
            continue
        around = function.search(peak.offset_enu_m, NEAR_M)  # it may be a side peak of one beyond the box
        if around.is_valid and np.linalg.norm(around.offset_enu_m - peak.offset_enu_m) < SAME_PEAK_M:
            rival = max(peak.rival_coherence, around.rival_coherence)
            return around, (
                f"The ambiguity function has a single clear peak: a coherence of {around.coherence:.2f} "
                f"against {rival:.2f} for the next. Each arc takes its integer from that position."
            )
    return None


def _float_control(scene: Scene, data: Misclosures, sigma_m: Floats, warnings: list[str]) -> Control:
    nothing = np.zeros(len(data.arc), dtype=bool)
    resolved = _left_float(scene, Resolved(data.arc, data.phase_m, nothing, nothing), data, ~nothing)
    if resolved.usable.mean() < 0.5:  # a single epoch, say: the code carries the position
        resolved = replace(resolved, usable=~nothing)
    notice = (
        "No integer ambiguities could be validated, so this is a float solution, uncertain by about "
        f"{np.linalg.norm(sigma_m):.2g} m or more. Longer data or more signals help; a rover that moved "
        "needs kinematic mode."
    )
    float_sigma_m = np.tile(sigma_m, (len(scene.time_ns), 1))
    return Control(
        scene, resolved, float_sigma_m, "Float: no set of integers passed the tests.", (*warnings, notice)
    )


def _left_float(scene: Scene, resolved: Resolved, data: Misclosures, floating: Bools) -> Resolved:
    """Give some rows real-valued ambiguities, at the position that the scene has."""
    group, weight = scene.rows.group, scene.quality.astype(float)
    misclosure_m = data.phase_m - mean_by(data.arc, data.phase_m, weight)[data.arc]
    for _ in range(30):  # clocks and ambiguities in turn; the adjustment takes up what is left
        misclosure_m -= mean_by(group, misclosure_m, weight)[group]
        misclosure_m -= mean_by(data.arc, misclosure_m, weight)[data.arc]
    long_enough = sum_by(data.arc, floating)[data.arc] >= LEAST_FLOAT_ARC_EPOCHS
    return Resolved(
        np.where(floating, data.arc + resolved.arc.max() + 1, resolved.arc),
        np.where(floating, misclosure_m, resolved.misclosure_m),
        resolved.fixed & ~floating,
        np.where(floating, long_enough, resolved.usable),
    )
