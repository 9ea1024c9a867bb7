"""The control solution of a rover that may move: a position per epoch, fixed or float."""

import numpy as np

from gnssweight.adjustment.normals import dilution, solve
from gnssweight.core.arrays import Bools, Floats, Ints, mean_by, run_labels, sliding_mean, sum_by
from gnssweight.core.progress import Progress, part_of
from gnssweight.preparation.ambiguities.ambiguity_function import coherence
from gnssweight.preparation.ambiguities.carry import Carried, carry_integers
from gnssweight.preparation.ambiguities.control import Control, fixable
from gnssweight.preparation.ambiguities.float_solution import (
    PHASE_SIGMA_M,
    Misclosures,
    misclosures,
    spread_rows,
)
from gnssweight.preparation.ambiguities.float_track import epoch_equations, float_track, of_latest_datum
from gnssweight.preparation.ambiguities.glonass import SAMPLE_EPOCHS, has_channels, remove_channel_biases
from gnssweight.preparation.ambiguities.integers import Resolved, assign_integers, local_coherence
from gnssweight.preparation.code_positions import robust_weight
from gnssweight.preparation.scene import Scene
from gnssweight.preparation.slips import Steps, kinematic_arcs

# An epoch is fixed if its fixed phases check each other, place it well, and agree.
LEAST_SPARE = 2
MAX_DILUTION = 6.0
MAX_MISFIT_CYCLES, MISFIT_EPOCHS = 0.1, 5
LEAST_COHERENCE = 0.5  # of all its phases, since the fixed ones were chosen for agreeing
# An arc takes the integer that the fixed positions imply, if it lies this near it.
ROUNDING_CYCLES = 0.25
ROUNDING_SPARE = 4  # positions from fewer spare phases are too unchecked to hand integers on
ROUNDS = 6
FLOAT_MASK_RAD = np.radians(5)


def resolve_kinematic(scene: Scene, progress: Progress) -> Control:
    progress(0.0, "Finding cycle slips")
    arcs = kinematic_arcs(scene, Steps.of(scene))
    data = misclosures(scene, arcs.arc, arcs.clock_m)
    candidates = fixable(scene)
    carried = carry_integers(scene, data, candidates, part_of(progress, 0.15, 0.7))

    progress(0.7, "Checking each epoch")
    table = scene.rows
    fixed, offset_m = _spread(scene, data, carried)
    weight = scene.quality * (candidates & (sum_by(table.epoch, fixed, len(offset_m)) > 0)[table.epoch])
    fixed &= (local_coherence(scene, _cycles_at(scene, data, offset_m), weight) >= LEAST_COHERENCE)[
        table.epoch
    ]
    offset_m[sum_by(table.epoch, fixed, len(offset_m)) == 0] = 0
    misclosure_m = data.phase_m - np.nan_to_num(carried.cycles)[data.arc] * table.wavelength_m
    epoch_fixed = sum_by(table.epoch, fixed, len(scene.time_ns)) > 0
    usable = fixed
    sigma_m: Floats = np.zeros((len(epoch_fixed), 3))
    if not epoch_fixed.all():
        progress(0.85, "Solving the float epochs")
        track = float_track(scene, data, scene.elevation_rad > FLOAT_MASK_RAD, offset_m, epoch_fixed)
        misclosure_m = np.where(epoch_fixed[table.epoch], misclosure_m, track.misclosure_m)
        offset_m[~epoch_fixed] = track.offset_m[~epoch_fixed]
        usable, sigma_m = fixed | track.usable, track.sigma_m * ~epoch_fixed[:, None]

    shift_m = -scene.phase_misclosure_m
    scene = scene.moved(offset_m)
    shift_m += scene.phase_misclosure_m
    misclosure_m += shift_m
    misclosure_m -= mean_by(table.group, misclosure_m, scene.quality * (usable + 1e-9))[table.group]
    resolved = Resolved(data.arc, misclosure_m, fixed, usable)
    waiting = has_channels(scene) & epoch_fixed[table.epoch]
    if waiting.any() and not (waiting & candidates).any():
        resolved = _with_glonass(scene, resolved, data.phase_m + shift_m, waiting)
    return Control(scene, resolved, sigma_m, *_summary(carried, epoch_fixed[np.unique(table.epoch)]))


def _with_glonass(scene: Scene, resolved: Resolved, phase_m: Floats, waiting: Bools) -> Resolved:
    """At the positions that the other systems fixed, GLONASS takes its integers as at a static station."""
    rows = spread_rows(scene, np.flatnonzero(resolved.fixed), SAMPLE_EPOCHS)
    cycles = resolved.misclosure_m[rows] / scene.rows.wavelength_m[rows]
    expected = coherence(cycles, scene.quality[rows], run_labels(scene.rows.group[rows]))
    phase_m, failed = remove_channel_biases(scene, phase_m, waiting & ~scene.rows.half_cycle, expected)
    own = assign_integers(scene, resolved.arc, phase_m)
    fixed = waiting & own.fixed & ~failed
    return Resolved(
        np.where(waiting, own.arc + resolved.arc.max() + 1, resolved.arc),
        np.where(waiting, own.misclosure_m, resolved.misclosure_m),
        resolved.fixed | fixed,
        resolved.usable | fixed,
    )


def _summary(carried: Carried, epoch_fixed: Bools) -> tuple[str, tuple[str, ...]]:
    if not epoch_fixed.any():
        return "Float: no set of integers passed the tests.", (
            "No integer ambiguities could be validated, so every epoch is float and good to decimetres at "
            "best. More signals and a clearer sky help.",
        )
    ratio, rate = min(fix.ratio for fix in carried.fixes), min(fix.success_rate for fix in carried.fixes)
    times = "once" if len(carried.fixes) == 1 else f"{len(carried.fixes)} times"
    resolution = (
        f"{epoch_fixed.sum()} of {len(epoch_fixed)} epochs are fixed. LAMBDA found the integers {times}, "
        f"with a ratio of at least {ratio:.1f} and a success rate of at least "
        f"{min(100 * rate, 99.99):.2f} %; the arcs carry them on."
    )
    floating = int((~epoch_fixed).sum())
    return resolution, (f"{floating} of {len(epoch_fixed)} epochs are float.",) * (floating > 0)


def _spread(scene: Scene, data: Misclosures, carried: Carried) -> tuple[Bools, Floats]:
    """Hand integers on from fixed positions to the arcs seen there, and from those to further epochs."""
    table = scene.rows
    for round_ in range(ROUNDS):
        fixed, offset_m, spare = _fixed_epochs(scene, data, carried)
        if round_ == ROUNDS - 1:
            break
        left = (
            data.phase_m - np.einsum("ri,ri->r", scene.design, offset_m[table.epoch])
        ) / table.wavelength_m
        weight = scene.quality * fixed
        clock = mean_by(table.group, left - np.nan_to_num(carried.cycles)[data.arc], weight)
        datum = np.full(len(clock), -1)
        datum[table.group[fixed]] = carried.datum[data.arc[fixed]]
        seen = ~table.half_cycle & np.isnan(carried.cycles[data.arc]) & (datum[table.group] >= 0)
        rows = np.flatnonzero(seen & (spare >= ROUNDING_SPARE)[table.epoch])
        if not _round(
            carried,
            data.arc[rows],
            left[rows] - clock[table.group[rows]],
            scene.quality[rows],
            datum[table.group[rows]],
        ):
            break
    return fixed, offset_m


def _cycles_at(scene: Scene, data: Misclosures, offset_m: Floats) -> Floats:
    moved_m = np.einsum("ri,ri->r", scene.design, offset_m[scene.rows.epoch])
    return (data.phase_m - moved_m) / scene.rows.wavelength_m


def _round(carried: Carried, arc: Ints, cycles: Floats, weight: Floats, datum: Ints) -> bool:
    count = len(carried.cycles)
    latest = np.full(count, -1)
    np.maximum.at(latest, arc, datum)
    weight = weight * (datum == latest[arc])
    whole = np.round(mean_by(arc, cycles, weight, count))
    near = (latest >= 0) & (mean_by(arc, np.abs(cycles - whole[arc]), weight, count) < ROUNDING_CYCLES)
    carried.cycles[near], carried.datum[near] = whole[near], latest[near]
    return bool(near.any())


def _fixed_epochs(scene: Scene, data: Misclosures, carried: Carried) -> tuple[Bools, Floats, Floats]:
    """The fixed rows of the epochs that pass; each epoch's offset, and its spare fixed phases."""
    table, count = scene.rows, len(scene.time_ns)
    fixed, offset_m, spare = np.zeros(len(table), dtype=bool), np.zeros((count, 3)), np.zeros(count)
    rows = np.flatnonzero(of_latest_datum(table.group, carried.datum[data.arc]))
    if not len(rows):
        return fixed, offset_m, spare
    wavelength_m, quality = table.wavelength_m[rows], scene.quality[rows].astype(float)
    misclosure_m = data.phase_m[rows] - carried.cycles[data.arc[rows]] * wavelength_m
    equations = epoch_equations(scene, rows, misclosure_m)
    estimate = solve(equations, 1 / quality)
    for _ in range(
        3
    ):  # one diffracted satellite leaves an epoch fixed: the schemes are there to deal with it
        estimate = solve(equations, 1 / robust_weight(estimate.residual_m, quality, PHASE_SIGMA_M))

    epoch, redundancy = table.epoch[rows[equations.session_starts]], equations.redundancy
    clipped = np.minimum((estimate.residual_m / wavelength_m) ** 2, (2.5 * MAX_MISFIT_CYCLES) ** 2)
    own = mean_by(equations.session, clipped, quality) * equations.session_sizes / np.maximum(redundancy, 1)
    misfit = sliding_mean(run_labels(epoch - np.arange(len(epoch))), own, MISFIT_EPOCHS)
    good = (
        (redundancy >= LEAST_SPARE) & (dilution(equations) < MAX_DILUTION) & (misfit < MAX_MISFIT_CYCLES**2)
    )
    fixed[rows[good[equations.session]]] = True
    offset_m[epoch[good]], spare[epoch[good]] = estimate.offset_enu_m[good], redundancy[good]
    return fixed, offset_m, spare
