"""An adjustment as users know it: double differences against a reference satellite."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnssweight.adjustment.fit import Fit
from gnssweight.adjustment.normals import invert, normal_equations
from gnssweight.adjustment.robust import residual_sigma_m
from gnssweight.core.arrays import Floats, Ints, run_starts, sliding_mean
from gnssweight.core.baseline import Baseline, stable_order

WINDOW_EPOCHS = 30  # Wieser & Brunner (2000), Figure 1
LEAST_WINDOW_EPOCHS = 10


@dataclass(frozen=True)
class DoubleDifferences:
    """Satellite − reference satellite. Rows are sorted by satellite, then signal, then time."""

    row: Ints  # of the baseline's phases
    reference_row: Ints
    epoch: Ints
    satellite: Ints
    reference_satellite: Ints
    signal: Ints
    residual_m: Floats  # observed − adjusted
    sigma_m: Floats  # σ_DD of the model, after any reweighting
    residual_sigma_m: Callable[[], Floats]  # before reweighting; few views need it
    factor: Floats  # the robust weight factor f; 1 without reweighting

    @cached_property
    def normalised(self) -> Floats:
        """ẽ: the residual over its standard deviation."""
        return self.residual_m / self.residual_sigma_m()

    @cached_property
    def scatter_m(self) -> Floats:
        """Standard deviation of the residuals in a sliding window; NaN where a track is too short."""
        starts = run_starts(self.satellite, self.signal)
        starts[1:] |= np.diff(self.epoch) > WINDOW_EPOCHS
        run = np.cumsum(starts) - 1
        mean = sliding_mean(run, self.residual_m, WINDOW_EPOCHS)
        variance = np.maximum(sliding_mean(run, self.residual_m**2, WINDOW_EPOCHS) - mean**2, 0)
        scatter = np.sqrt(variance * WINDOW_EPOCHS / (WINDOW_EPOCHS - 1))
        return np.where(np.bincount(run)[run] >= LEAST_WINDOW_EPOCHS, scatter, np.nan)


def double_differences(
    baseline: Baseline, fit: Fit, a_priori_m2: Floats, reference: Ints
) -> DoubleDifferences:
    """`a_priori_m2` and `reference` follow `fit.rows`. All schemes share the reference, so pairs compare."""
    phases, equations = baseline.phases, fit.sessions.equations
    own = np.flatnonzero(reference != np.arange(len(reference)))
    own = own[stable_order(phases.track[fit.rows[own]])]
    other = reference[own]
    row, reference_row = fit.rows[own], fit.rows[other]
    residual_m = fit.residual_m[own] - fit.residual_m[other]

    def first_sigma_m() -> Floats:
        cofactor_m2 = fit.estimate.cofactor_m2
        if fit.iterations > 1:
            cofactor_m2 = invert(normal_equations(equations, 1 / a_priori_m2)[0])
        return residual_sigma_m(equations, a_priori_m2, cofactor_m2, own, other)

    return DoubleDifferences(
        row,
        reference_row,
        phases.epoch[row],
        phases.satellite[row],
        phases.satellite[reference_row],
        phases.signal[row],
        residual_m,
        np.sqrt(fit.variance_m2[own] + fit.variance_m2[other]),
        first_sigma_m,
        np.ones(len(own)) if fit.factor is None else np.minimum(fit.factor[own], fit.factor[other]),
    )
