"""The α of SIGMA-Δ that suits a site: the one under which the control solution's residuals are most likely.

Single differences with variances k·σ² and a clock in each group have the restricted likelihood

    −2 ln L = Σ ln σ² + Σ_groups ln Σw + f · ln(Σ w e² / f)

once the factor k is fitted, here for each signal with its f double differences. So α is judged on how it
shares the variance out among the phases. No outlier is screened: large errors are what α is there for.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from gnssweight.core.arrays import Floats, mean_by, run_starts, sum_by
from gnssweight.core.baseline import Phases
from gnssweight.weighting.calibration import MIN_ROWS
from gnssweight.weighting.constants import ALPHA

COARSE_TENTHS = 5


def fitted_alpha(phases: Phases, variance_m2: Callable[[float], Floats]) -> float:
    """To a tenth. `variance_m2` gives the phases' single-difference variances for an α."""
    if len(phases) < MIN_ROWS:
        return float(ALPHA.default)
    group = phases.group
    freedom = sum_by(phases.signal, ~run_starts(group))

    @cache
    def misfit(tenths: int) -> float:
        weight = 1 / variance_m2(tenths / 10)
        residual_m = phases.misclosure_m - mean_by(group, phases.misclosure_m, weight)[group]
        square = np.maximum(sum_by(phases.signal, weight * residual_m**2), 1e-30)
        return float(np.log(sum_by(group, weight)).sum() - np.log(weight).sum() + freedom @ np.log(square))

    most = round(10 * ALPHA.maximum)
    near = min(range(0, most + 1, COARSE_TENTHS), key=misfit)
    return min(range(max(near - COARSE_TENTHS, 0), min(near + COARSE_TENTHS, most) + 1), key=misfit) / 10
