"""From ionosphere-free phases to a position and integers: wide lane first, then narrow lane."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gnssweight.adjustment.normals import Equations
from gnssweight.adjustment.nuisance import full_design, reduced_normals, solve_symmetric
from gnssweight.adjustment.sessions import NUISANCE_PARAMETERS
from gnssweight.adjustment.zenith_delays import baseline_ends, delays, epochs_alike
from gnssweight.core.arrays import (
    Bools,
    Floats,
    Ints,
    argmax_by_run,
    mean_by,
    quantile_by,
    robust_sigma,
    run_labels,
    sum_by,
)
from gnssweight.core.errors import InputError
from gnssweight.core.progress import Progress
from gnssweight.preparation.ambiguities.control import Control, receptions
from gnssweight.preparation.ambiguities.integers import Resolved
from gnssweight.preparation.ambiguities.motion import motion_notices
from gnssweight.preparation.code_positions import robust_weight
from gnssweight.preparation.long.arcs import find_arcs
from gnssweight.preparation.long.combination import Combined
from gnssweight.preparation.long.lanes import Candidates, Clusters, Limits, fix_differences
from gnssweight.preparation.scene import Scene
from gnssweight.preparation.slips import Steps, triple_difference_offset_m

# Least σ of a single difference at the zenith: the residuals of a short span hide its slow errors.
PHASE_SIGMA_M, WIDE_LANE_SIGMA_CYCLES = 0.005, 0.15
# What no length of arc averages away.
ARC_BIAS_M, WIDE_LANE_BIAS_CYCLES = 0.003, 0.05
# The narrow lane's second nearest integer is then 4.7 σ away. Two makes of receiver disagree on a satellite's
# code by up to 0.3 wide-lane cycles; a wrong wide lane puts GPS's narrow lane half a cycle off, and fails.
NARROW_LANE, WIDE_LANE = Limits(0.16, 0.25), Limits(0.25, 0.38)
CODE_POSITION_SIGMA_M = 3.0
AMBIGUITY_SIGMA = 100.0  # in m or cycles: settles the ambiguity that a clock would otherwise absorb
LOW_RAD = np.radians(7)  # below it the mapping function and multipath are not to be trusted
LEAST_ARC_EPOCHS = 3
LEAST_FIXED_SHARE = 0.3  # fewer integers than this are more likely chance than right


@dataclass(frozen=True)
class _Solution:
    """Its last unknowns are the ambiguities."""

    unknowns: Floats
    normal: sparse.csr_array
    residual: Floats
    count: int  # of ambiguities

    @property
    def ambiguities(self) -> Floats:
        return self.unknowns[len(self.unknowns) - self.count :]

    def covariance(self, unknowns: Ints) -> Floats:
        unit = np.zeros((len(self.unknowns), len(unknowns)))
        unit[unknowns, np.arange(len(unknowns))] = 1
        return solve_symmetric(self.normal, unit)[unknowns]

    def ambiguity_covariance(self, arcs: Ints, bias: float) -> Floats:
        return self.covariance(len(self.unknowns) - self.count + arcs) + bias**2 * np.eye(len(arcs))


@dataclass(frozen=True)
class _Model:
    """What the adjustments of the control solution share."""

    scene: Scene
    arc: Ints
    weight: Floats  # 1 at the zenith; next to nothing for rows that are not to be trusted

    def adjust(
        self,
        values: Floats,
        ambiguity: Ints,
        others: sparse.csr_array,
        prior: sparse.csr_array,
        least_sigma: float,
    ) -> _Solution:
        """Robustly, with an unknown for each label of `ambiguity` beside the columns of `others`."""
        rows, count = np.arange(len(values)), int(ambiguity.max()) + 1
        design = sparse.hstack([others, sparse.csr_array((np.ones(len(rows)), (rows, ambiguity)))], "csr")
        prior = sparse.block_diag([prior, sparse.eye_array(count) / AMBIGUITY_SIGMA**2], "csr")
        known = np.isfinite(values)
        values, a_priori = np.where(known, values, 0), np.where(known, self.weight, 1e-9)
        equations = Equations(
            np.broadcast_to(values, (4, len(rows))), self.scene.rows.group, np.zeros_like(rows)
        )
        weight, sigma = a_priori, least_sigma
        for _ in range(3):
            scale = sigma**2 * epochs_alike(self.scene.interval_s)
            normal, right = reduced_normals(equations, design, weight / scale)
            unknowns = solve_symmetric(normal + prior, right)
            residual = equations.centred(values - design @ unknowns, weight)
            sigma = max(least_sigma, robust_sigma((residual * np.sqrt(a_priori))[a_priori > 1e-3]))
            weight = robust_weight(residual, a_priori, sigma)
        return _Solution(unknowns, normal + prior, residual, count)

    def candidates(self, cycles: Floats, covariance: Callable[[Ints], Floats], family: Ints) -> Candidates:
        order = self.scene.rows.by_track
        epoch, first = (
            self.scene.rows.epoch[order],
            np.searchsorted(self.arc[order], np.arange(len(cycles) + 1)),
        )
        return Candidates(cycles, covariance, family, epoch[first[:-1]], epoch[first[1:] - 1])

    def per_arc(self, values: np.ndarray) -> np.ndarray:
        result = np.empty(int(self.arc.max()) + 1, values.dtype)
        result[self.arc] = values
        return result


def resolve_long(
    data: Combined, steady: Bools, orbit_error_m: float, progress: Progress
) -> tuple[Control, Floats]:
    """The control solution, and its troposphere in each row. Rows that are not `steady` stay unused."""
    progress(0.0, "Finding cycle slips")
    steps = Steps.of(data.scene)
    scene = data.scene.moved(triple_difference_offset_m(data.scene, steps))
    data = replace(data, scene=scene)
    warnings = motion_notices(scene, steps)
    arcs, wide_lane_cycles = find_arcs(data)
    arc, clock_m = arcs.arc, arcs.clock_m[scene.rows.epoch]
    counted = steady & (scene.elevation_rad > LOW_RAD)
    model = _Model(scene, arc, np.where(counted, _elevation_weight(scene), 1e-6))

    progress(0.2, "Fixing the wide lane")
    wide, wide_cycles = _fix_wide_lane(model, wide_lane_cycles, counted & data.has_integers)
    # Whole cycles that keep the numbers small; they leave the ambiguities of a cluster whole.
    known_m = clock_m + wide_cycles[arc] * data.per_wide_lane_m
    narrow_m = data.narrow_lane_m
    known_m += np.round(mean_by(arc, (scene.phase_misclosure_m - known_m) / narrow_m))[arc] * narrow_m

    progress(0.4, "Solving for float ambiguities")
    others, prior = _position_and_delays(scene)
    floating = model.adjust(scene.phase_misclosure_m - known_m, arc, others, prior, PHASE_SIGMA_M)
    progress(0.6, "Fixing the narrow lane")
    narrow, fixed = _fix_narrow_lane(model, floating, wide, model.per_arc(narrow_m), orbit_error_m)

    progress(0.8, "Adjusting the control solution")
    scene = scene.moved(floating.unknowns[:3])
    known_m += narrow.integer[arc] * narrow_m
    final = model.adjust(
        scene.phase_misclosure_m - known_m, narrow.cluster[arc], others, prior, PHASE_SIGMA_M
    )
    delay_m = others[:, 3:] @ final.unknowns[3 : others.shape[1]]
    scene = scene.moved(final.unknowns[:3])
    misclosure_m = scene.phase_misclosure_m - known_m - delay_m - final.ambiguities[narrow.cluster[arc]]
    misclosure_m -= quantile_by(scene.rows.group, misclosure_m)[scene.rows.group]

    fixed &= steady
    usable = fixed | (steady & (sum_by(arc, steady)[arc] >= min(LEAST_ARC_EPOCHS, len(scene.time_ns))))
    if not usable.any():
        raise InputError(
            "No satellite has two bands and an orbit for three epochs in a row. Give orbits that cover the "
            "observations, or choose the short model."
        )
    sigma_m = np.sqrt(np.diag(final.covariance(np.arange(3))) + orbit_error_m**2 / 3) * (not fixed.any())
    if fixed.any():
        resolution = (
            "Ionosphere-free. Of the differences between arcs that were sure enough to test, "
            f"{wide.agreed} of {wide.tested} lie near an integer on the wide lane, and then "
            f"{narrow.agreed} of {narrow.tested} on the narrow lane."
        )
    else:
        resolution = "Ionosphere-free and float: no set of integers passed the tests."
        warnings.append(
            "No integer ambiguities could be validated, so this is a float solution, uncertain by about "
            f"{np.linalg.norm(sigma_m):.2g} m or more. Longer data and SP3 orbits help."
        )
    resolved = Resolved(2 * arc + fixed, misclosure_m, fixed, usable)
    return Control(
        scene, resolved, np.tile(sigma_m, (len(scene.time_ns), 1)), resolution, tuple(warnings)
    ), delay_m


def _elevation_weight(scene: Scene) -> Floats:
    elevation_rad = np.array([site.view.elevation_rad for site in (scene.base, scene.rover)], dtype=float)
    return 1 / np.mean(np.sin(np.maximum(elevation_rad, 0.02)) ** -2, axis=0)[scene.rows.link]


def _position_and_delays(scene: Scene) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Their columns and prior. The default settings, since the user's must not change the integers."""
    session = np.zeros(len(scene.rows), dtype=int)
    nuisance = delays(
        np.array([scene.base.centre_xyz_m, scene.rover.centre_xyz_m]),
        baseline_ends(*receptions(scene)),
        scene.time_ns[scene.rows.epoch],
        session,
        scene.interval_s,
        {parameter.name: parameter.default for parameter in NUISANCE_PARAMETERS},
    ).nuisance
    design = full_design(Equations(scene.design.T, scene.rows.group, session, nuisance))
    return design, sparse.block_diag([np.eye(3) / CODE_POSITION_SIGMA_M**2, nuisance.prior], "csr")


def _fix_wide_lane(model: _Model, cycles: Floats, counted: Bools) -> tuple[Clusters, Floats]:
    """The clusters, and each arc's N₁ − N₂ up to a constant of its cluster."""
    arc = model.arc
    known = np.isfinite(cycles)
    rough = np.nan_to_num(np.round(quantile_by(arc[known], cycles[known], count=int(arc.max()) + 1)))
    nothing = sparse.csr_array((len(arc), 0)), sparse.csr_array((0, 0))
    solution = model.adjust(cycles - rough[arc], arc, *nothing, WIDE_LANE_SIGMA_CYCLES)
    fixable = sum_by(arc, known & counted) >= LEAST_ARC_EPOCHS
    clusters = fix_differences(
        model.candidates(
            solution.ambiguities,
            lambda arcs: solution.ambiguity_covariance(arcs, WIDE_LANE_BIAS_CYCLES),
            np.where(fixable, model.per_arc(model.scene.rows.clock), -1),
        ),
        WIDE_LANE,
    )
    return clusters, rough + clusters.integer


def _fix_narrow_lane(
    model: _Model, floating: _Solution, wide: Clusters, narrow_m: Floats, orbit_error_m: float
) -> tuple[Clusters, Bools]:
    """The clusters, and the rows that count as fixed."""
    bias_m = float(np.hypot(ARC_BIAS_M, orbit_error_m))
    candidates = model.candidates(
        floating.ambiguities / narrow_m,
        lambda arcs: floating.ambiguity_covariance(arcs, bias_m) / np.outer(narrow_m[arcs], narrow_m[arcs]),
        np.where(np.bincount(wide.cluster)[wide.cluster] > 1, wide.cluster, -1),
    )
    for search in (False, True):
        clusters = fix_differences(candidates, NARROW_LANE, search)
        fixed = _in_leading_cluster(model.scene.rows.group, clusters.cluster[model.arc])
        if np.average(fixed, weights=model.weight) >= LEAST_FIXED_SHARE:
            return clusters, fixed
    return Clusters.apart(len(narrow_m)), np.zeros(len(model.arc), dtype=bool)


def _in_leading_cluster(group: Ints, cluster: Ints) -> Bools:
    """Rows that share a clock are whole against one another in one cluster only: the largest there."""
    order = np.lexsort((cluster, group))
    run = run_labels(group[order], cluster[order])
    size = np.bincount(run)[run]
    leader = argmax_by_run(group, size + np.bincount(cluster)[cluster[order]] / (len(cluster) + 1))
    return (cluster == cluster[order][leader][group]) & (size[leader][group] > 1)
