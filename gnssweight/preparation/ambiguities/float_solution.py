"""Real-valued ambiguities from phase and code, with a covariance honest enough to validate integers."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gnssweight.adjustment.normals import Equations, invert, normal_equations
from gnssweight.adjustment.nuisance import Nuisance, full_design, reduced_normals, solve_symmetric
from gnssweight.core.arrays import (
    Bools,
    Floats,
    Ints,
    argmax_by_run,
    mean_by,
    robust_sigma,
    run_labels,
    run_starts,
    sum_by,
)
from gnssweight.preparation.code_positions import robust_weight
from gnssweight.preparation.scene import Scene

# Of a single difference with quality 1. The data can raise these, never lower them: the residuals of a
# short span do not show its slow errors.
PHASE_SIGMA_M = 0.003
PHASE_SIGMA_PER_LENGTH = 1e-6  # the atmosphere
CODE_SIGMA_M = 0.25
# Multipath keeps errors alike for this long, so closer epochs add little.
PHASE_CORRELATION_S = 60.0
CODE_CORRELATION_S = 180.0
POSITION_SIGMA_M = 100.0  # keeps epochs with too few satellites solvable
AMBIGUITY_SIGMA_CYCLES = 1e4
LEAST_SPARE = 0.2


@dataclass(frozen=True)
class Misclosures:
    """What the ambiguities are found from, a value per row of the scene."""

    arc: Ints
    phase_m: Floats  # less the phases' clock and each arc's nearest whole cycles
    code_m: Floats


def misclosures(scene: Scene, arc: Ints, clock_m: Floats) -> Misclosures:
    phase_m = scene.phase_misclosure_m - clock_m[scene.rows.epoch]
    wavelength_m = scene.rows.wavelength_m
    phase_m -= np.round(mean_by(arc, phase_m / wavelength_m))[arc] * wavelength_m
    return Misclosures(arc, phase_m, scene.code_misclosure_m.astype(np.float32))


@dataclass(frozen=True)
class FloatSolution:
    """Unknowns are three per session, then one for each of `arcs`."""

    arcs: Ints  # the arcs with an unknown ambiguity
    support: Floats  # the total weight of each of them
    component: Ints  # ambiguities are whole relative to the others of their component
    held: Ints  # the arcs held at a known value, or at 0 to give their component a datum
    held_component: Ints
    unknowns: Floats
    normal: sparse.csr_array
    residual_m: Floats

    @property
    def positions(self) -> int:
        return len(self.unknowns) - len(self.arcs)

    @property
    def offset_enu_m(self) -> Floats:
        return self.unknowns[: self.positions].reshape(-1, 3)

    @property
    def cycles(self) -> Floats:
        return self.unknowns[self.positions :]

    def covariance_with(self, unknowns: Ints) -> Floats:
        """Some columns of the covariance matrix."""
        unit = np.zeros((len(self.unknowns), len(unknowns)))
        unit[unknowns, np.arange(len(unknowns))] = 1
        return solve_symmetric(self.normal, unit)


def spread_rows(scene: Scene, rows: Ints, most_epochs: int) -> Ints:
    """The rows of at most so many epochs, evenly spread."""
    epoch = run_labels(scene.rows.epoch[rows])
    return rows[epoch % (epoch[-1] // most_epochs + 1) == 0] if len(rows) else rows


def solve_float(
    scene: Scene,
    data: Misclosures,
    rows: Ints,
    epochwise: bool,
    known_cycles: Floats | None = None,
    pinned: Bools | None = None,
) -> FloatSolution:
    """Adjust the given rows, with one position or one per epoch.

    `known_cycles` is per arc, NaN where unknown. `pinned` marks the epochs whose offset is known to be zero.
    """
    epoch = scene.rows.epoch[rows]
    session = run_labels(epoch) if epochwise else np.zeros(len(rows), dtype=int)
    group = run_labels(scene.rows.group[rows])
    quality, wavelength_m = scene.quality[rows].astype(float), scene.rows.wavelength_m[rows]
    arcs, arc = np.unique(data.arc[rows], return_inverse=True)
    support = sum_by(arc, quality)
    value = np.full(len(arcs), np.nan) if known_cycles is None else known_cycles[arcs]
    component = _hold_datums(arc, group, support, value)
    free = np.isnan(value)

    floating = np.flatnonzero(free[arc])
    shape = len(rows), int(free.sum())
    ambiguities = sparse.csr_array(
        (wavelength_m[floating], (floating, (np.cumsum(free) - 1)[arc[floating]])), shape
    )
    prior = sparse.eye_array(shape[1], format="csr") / AMBIGUITY_SIGMA_CYCLES**2
    phase_m = data.phase_m[rows] - np.nan_to_num(value)[arc] * wavelength_m
    columns = np.vstack([scene.design[rows].T, phase_m])
    equations = Equations(
        columns, group, session, Nuisance(ambiguities, prior, np.zeros(shape[1], dtype=int))
    )
    design = full_design(equations)

    time_s = scene.time_ns[epoch[run_starts(epoch)]] / 1e9
    code_normal, code_right = _code_normals(
        equations, data.code_m[rows], quality, _independence(time_s, CODE_CORRELATION_S)
    )
    if pinned is not None:
        held = pinned[epoch[equations.session_starts]]
        code_normal[held], code_right[held] = np.eye(3) / PHASE_SIGMA_M**2, 0
    blocks = np.arange(len(code_normal) + 1)
    prior = sparse.block_diag([sparse.bsr_array((code_normal, blocks[:-1], blocks)), prior], "csr")
    least_sigma_m = float(np.hypot(PHASE_SIGMA_M, PHASE_SIGMA_PER_LENGTH * scene.length_m))
    independence = _independence(time_s, PHASE_CORRELATION_S)
    weight: Floats = quality / least_sigma_m**2 * independence
    # The share of the errors that shows in the residuals: positions take some, and ambiguities the slow part.
    spare = max((len(rows) - group[-1] - 3 * len(code_normal)) / len(rows), LEAST_SPARE)
    spare *= max(1 - len(arcs) / (len(rows) * independence), LEAST_SPARE)
    for _ in range(2):
        normal, right = reduced_normals(equations, design, weight)
        normal += prior
        right[: code_right.size] += code_right.ravel()
        unknowns = solve_symmetric(normal, right)
        residual_m = equations.centred(phase_m - design @ unknowns, weight)
        sigma_m = max(least_sigma_m, robust_sigma(residual_m * np.sqrt(quality / spare)))
        weight = robust_weight(residual_m, quality, least_sigma_m) / sigma_m**2 * independence
    return FloatSolution(
        arcs[free],
        support[free],
        component[free],
        arcs[~free],
        component[~free],
        unknowns,
        normal,
        residual_m,
    )


def _independence(time_s: Floats, correlation_s: float) -> float:
    """The share of the epochs that count as independent."""
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else correlation_s
    return min(1.0, max(step_s / correlation_s, 1 / len(time_s)))


def _hold_datums(arc: Ints, group: Ints, support: Floats, value: Floats) -> Ints:
    """Label the arcs that clocks tie together. Where none of them is known, set the best one's value to 0."""
    first = arc[run_starts(group)][group]
    ties = sparse.csr_array((np.ones(len(arc), dtype=bool), (arc, first)), shape=(len(support),) * 2)
    component = connected_components(ties, directed=False)[1]
    order = np.argsort(component, kind="stable")
    best = order[argmax_by_run(component[order], support[order])]
    value[best[sum_by(component, np.isfinite(value)) == 0]] = 0
    return np.asarray(component)


def _code_normals(
    phases: Equations, code_m: Floats, quality: Floats, independence: float
) -> tuple[Floats, Floats]:
    """The code's normal equations for each session's position, scaled by its own robust scatter."""
    has = np.isfinite(code_m)
    equations = Equations(
        np.vstack([phases.columns[:3], np.nan_to_num(code_m)]), phases.group, phases.session
    )
    weight = np.where(has, quality, 1e-12)
    loose = np.eye(3) / POSITION_SIGMA_M**2
    sigma_m = CODE_SIGMA_M
    for _ in range(3):
        normal, right, centred = normal_equations(equations, weight / sigma_m**2 * independence)
        offset_m = np.einsum("sij,sj->si", invert(normal + loose), right)
        residual_m = (centred[3] - np.einsum("ir,ri->r", centred[:3], offset_m[equations.session]))[has]
        spare = max(equations.redundancy.sum() / len(has), 0.1)
        sigma_m = max(CODE_SIGMA_M, robust_sigma(residual_m * np.sqrt(quality[has] / spare)))
        weight[has] = robust_weight(residual_m, quality[has], CODE_SIGMA_M)
    return normal + loose, right
