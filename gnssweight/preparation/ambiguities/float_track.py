"""The epochs of a moving rover that have no integers: float ambiguities, tied to the fixed epochs nearby."""

from dataclasses import dataclass, replace

import numpy as np

from gnssweight.adjustment.normals import Equations, invert, normal_equations
from gnssweight.core.arrays import Bools, Floats, Ints, run_labels, run_starts, sliding_mean
from gnssweight.preparation.ambiguities.float_solution import Misclosures, solve_float, spread_rows
from gnssweight.preparation.scene import Scene

MOST_EPOCHS = 3000
NEIGHBOUR_EPOCHS = 40
SIGMA_SAMPLES = 100  # epochs whose error is computed; the others interpolate
CODE_WEIGHT = 1e-6  # of the code track against a good phase: it decides only what the phases leave open


@dataclass(frozen=True)
class FloatTrack:
    misclosure_m: Floats  # per row, less the float ambiguity
    usable: Bools
    offset_m: Floats  # per epoch
    sigma_m: Floats


def float_track(
    scene: Scene, data: Misclosures, candidates: Bools, fixed_offset_m: Floats, epoch_fixed: Bools
) -> FloatTrack:
    table, count = scene.rows, len(epoch_fixed)
    near = sliding_mean(np.zeros(count, dtype=int), ~epoch_fixed * 1.0, NEIGHBOUR_EPOCHS) > 0
    rows = spread_rows(scene, np.flatnonzero(candidates & near[table.epoch]), MOST_EPOCHS)
    if not len(rows):
        return FloatTrack(
            data.phase_m, np.zeros(len(table), dtype=bool), np.zeros((count, 3)), np.ones((count, 3))
        )
    reduced_m = data.phase_m - np.einsum("ri,ri->r", scene.design, fixed_offset_m[table.epoch])
    floating = solve_float(scene, replace(data, phase_m=reduced_m), rows, True, pinned=epoch_fixed)

    cycles, component = np.zeros(int(data.arc.max()) + 1), np.full(int(data.arc.max()) + 1, -1)
    cycles[floating.arcs] = floating.cycles
    component[floating.arcs], component[floating.held] = floating.component, floating.held_component
    usable = of_latest_datum(table.group, component[data.arc]) & ~epoch_fixed[table.epoch]
    misclosure_m = data.phase_m - cycles[data.arc] * table.wavelength_m

    offset_m = np.zeros((count, 3))
    if len(used := np.flatnonzero(usable)):
        equations = epoch_equations(scene, used, misclosure_m[used])
        normal, right, _ = normal_equations(equations, scene.quality[used].astype(float))
        solved = np.einsum("sij,sj->si", invert(normal + CODE_WEIGHT * np.eye(3)), right)
        offset_m[table.epoch[used[equations.session_starts]]] = solved

    epochs = np.unique(table.epoch[rows])
    sample = np.flatnonzero(~epoch_fixed[epochs] | epoch_fixed[epochs].all())
    sample = sample[:: len(sample) // SIGMA_SAMPLES + 1]
    unknowns = (3 * sample[:, None] + np.arange(3)).ravel()
    sigma_m = np.sqrt(np.diag(floating.covariance_with(unknowns)[unknowns])).reshape(-1, 3)
    sigma_m = np.column_stack([np.interp(np.arange(count), epochs[sample], axis) for axis in sigma_m.T])
    return FloatTrack(misclosure_m, usable, offset_m, sigma_m)


def of_latest_datum(group: Ints, datum: Ints) -> Bools:
    """The rows whose ambiguities can be differenced: in each group, those of one datum. −1 is none."""
    return (datum >= 0) & (datum == np.maximum.reduceat(datum, np.flatnonzero(run_starts(group)))[group])


def epoch_equations(scene: Scene, rows: Ints, misclosure_m: Floats) -> Equations:
    columns = np.vstack([scene.design[rows].T, misclosure_m])
    return Equations(columns, run_labels(scene.rows.group[rows]), run_labels(scene.rows.epoch[rows]))
