"""Learning a site model from some of a baseline's phases, and from nothing else."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gnssweight.adjustment.normals import Equations, solve
from gnssweight.adjustment.selection import paired
from gnssweight.core.arrays import Bools, Floats, Ints, dense_labels, run_labels, sum_by
from gnssweight.core.baseline import Baseline
from gnssweight.sitemodel.cells import Cells, cell_of, direction_deg
from gnssweight.sitemodel.features import BANDS, Features
from gnssweight.sitemodel.kriging import CHI_SQUARE_MEDIAN, SkyMap, fit_covariance
from gnssweight.sitemodel.movement import BLOCK_S, resting_places
from gnssweight.sitemodel.prediction import Learned
from gnssweight.sitemodel.regression import clock_redundancy, fit_regression, student_factor

LEAST_INTERVAL_S = 10.0  # closer epochs repeat each other's errors
MOST_ROWS = 200_000
REGRESSION_ROWS = 8000
LEAST_DURATION_S, LEAST_ROWS = 1800.0, 300
ROBUST_ITERATIONS, MAPPED_ITERATIONS = 2, 3
PATCH_DEG = 2.0
PATCH_PRIOR_PHASES = 15.0  # a patch with one pass, of about as many phases, is half believed


@dataclass(frozen=True)
class Training:
    """The phases that can be learned from: fixed ones, thinned in time."""

    time_ns: Ints
    interval_s: float
    group: Ints
    columns: Floats  # as in Equations; the misclosure is for a rover at `enu_m`
    enu_m: Floats
    features: Features
    satellite: Ints
    entry: Ints  # 0, 1, ...: the row's cell, band and satellite
    patch: Ints  # the same for a larger cell, and all satellites
    direction_deg: Floats  # (3, rows)

    @classmethod
    def of(cls, baseline: Baseline, features: Features) -> Self:
        phases = baseline.phases
        stride = max(round(LEAST_INTERVAL_S / baseline.interval_s), len(phases) // MOST_ROWS + 1)
        rows = np.flatnonzero(paired(baseline, phases.fixed & (phases.epoch % stride == 0)))
        features, satellite, epoch = features.select(rows), phases.satellite[rows], phases.epoch[rows]
        design, enu_m = phases.design[rows].astype(float), np.median(baseline.control_enu_m, axis=0)
        moved_m = np.einsum("ri,ri->r", design, baseline.control_enu_m[epoch] - enu_m)
        cell = cell_of(features.azimuth_rad, features.elevation_rad)
        key = (cell * len(BANDS) + features.band) * 1000 + satellite
        return cls(
            baseline.time_ns[epoch],
            stride * baseline.interval_s,
            phases.group[rows],
            np.vstack([design.T, phases.misclosure_m[rows] + moved_m]),
            enu_m,
            features,
            satellite,
            np.unique(key, return_inverse=True)[1],
            cell_of(features.azimuth_rad, features.elevation_rad, PATCH_DEG) * len(BANDS) + features.band,
            direction_deg(features.azimuth_rad, features.elevation_rad).T.copy(),
        )

    def equations(self, rows: Ints, session: Ints) -> Equations:
        return Equations(self.columns.take(rows, axis=1), run_labels(self.group[rows]), session)


def learn(training: Training, allowed: Bools) -> Learned | None:
    """Position, variances, biases and their covariance from the allowed epochs; None if these are too few."""
    rows = np.flatnonzero(allowed)
    if len(rows) < LEAST_ROWS:
        return None
    epoch = run_labels(training.time_ns[rows])
    if (epoch[-1] + 1) * training.interval_s < LEAST_DURATION_S:
        return None
    stride = len(rows) // REGRESSION_ROWS + 1
    blocks = max(1, int((epoch[-1] + 1) * training.interval_s // BLOCK_S))
    block = run_labels((epoch // stride) * blocks // (epoch[-1] // stride + 1))
    sampled = epoch % stride == 0

    sample = training.equations(rows[sampled], block[sampled])
    place, places_m = resting_places(sample)
    sample.columns[3] -= np.einsum("ir,ri->r", sample.columns[:3], places_m[place[sample.session]])
    regression = fit_regression(sample, training.features.select(rows[sampled]))

    equations, features = training.equations(rows, place[block]), training.features.select(rows)
    equations.columns[3] -= regression.bias(features)
    variance_m2 = regression.variance_m2(features)
    scale_m = regression.slow_scale_m(variance_m2)
    error_m, weight, offset_m = _errors(equations, variance_m2, scale_m, training.patch[rows])
    cells = _cells(training, rows, error_m / scale_m, weight * scale_m**2)
    repeats = max(float(np.median(cells.mean**2 / cells.noise)) / CHI_SQUARE_MEDIAN, 1)
    sky = SkyMap(cells, fit_covariance(cells))
    return Learned(regression, sky, repeats * training.interval_s, training.enu_m + offset_m)


def _errors(equations: Equations, variance_m2: Floats, scale_m: Floats, patch: Ints) -> tuple[Floats, ...]:
    """Each phase against the clock of the others in its group, its robust weight, and the last position.

    A clock passes one satellite's bias on to all the others, and a robust weight takes a large bias for an
    outlier. A rough map, made of the mean in each patch of sky, is therefore taken out while both are found.
    """
    weight = 1 / variance_m2
    rough_m: Floats = np.zeros(len(patch))
    for iteration in range(ROBUST_ITERATIONS + MAPPED_ITERATIONS):
        if iteration < ROBUST_ITERATIONS:
            estimate = solve(equations, 1 / weight)
        redundancy = clock_redundancy(equations, weight)
        left_m = equations.centred(estimate.residual_m - rough_m, weight) / redundancy
        error_m = left_m + rough_m
        weight = student_factor(left_m**2 * redundancy / variance_m2) / variance_m2
        if ROBUST_ITERATIONS - 1 <= iteration < ROBUST_ITERATIONS + MAPPED_ITERATIONS - 1:
            share = weight * redundancy * scale_m
            total = sum_by(patch, share * scale_m) + PATCH_PRIOR_PHASES
            rough_m = scale_m * (sum_by(patch, share * error_m) / total)[patch]
    return error_m, weight * redundancy, estimate.offset_enu_m[-1]


def _cells(training: Training, rows: Ints, value: Floats, weight: Floats) -> Cells:
    entry = dense_labels(training.entry[rows])
    total = sum_by(entry, weight)
    one = np.empty(len(total), dtype=np.int64)
    one[entry] = rows
    directions = np.column_stack(
        [sum_by(entry, weight * axis[rows]) / total for axis in training.direction_deg]
    )
    mean = sum_by(entry, weight * value) / total
    return Cells(directions, training.features.band[one], training.satellite[one], mean, 1 / total)
