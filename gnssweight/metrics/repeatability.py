"""Short-term repeatability (Collins & Langley 1999, eq. 2)."""

import numpy as np

from gnssweight.adjustment.fit import Solutions
from gnssweight.core.arrays import Floats

COMPONENTS = ("east", "north", "up", "length")


def components(solutions: Solutions) -> tuple[Floats, Floats]:
    """East, north, up and length of each solution, and their formal errors; both (solutions, 4), in m."""
    length_m = np.linalg.norm(solutions.enu_m, axis=1)
    along = solutions.enu_m / np.maximum(length_m, 1e-12)[:, None]
    along[length_m == 0] = (1, 0, 0)
    sigma_m = np.sqrt(np.einsum("si,sij,sj->s", along, solutions.covariance_m2, along))
    return np.column_stack([solutions.enu_m, length_m]), np.column_stack([solutions.sigma_enu_m, sigma_m])


def short_term_repeatability(values: Floats, sigmas: Floats) -> Floats:
    """STR of each column: STR² = n/(n−1) · Σ(cᵢ − c̄)²/σᵢ² / Σ1/σᵢ², c̄ the weighted mean."""
    weight = 1 / (sigmas * sigmas)
    deviation = values - np.average(values, axis=0, weights=weight)
    return np.sqrt(len(values) / (len(values) - 1) * np.average(deviation**2, axis=0, weights=weight))


def cumulative_repeatability(values: Floats, sigmas: Floats) -> Floats:
    """STR of the first 2, 3, ... rows."""
    weight = sigmas**-2.0
    values = values - np.median(values, axis=0)  # or the sums would lose the millimetres
    total = np.cumsum(weight, axis=0)
    mean = np.cumsum(weight * values, axis=0) / total
    spread = np.maximum(np.cumsum(weight * values**2, axis=0) / total - mean**2, 0)[1:]
    count = np.arange(2, len(values) + 1).reshape(-1, *[1] * (values.ndim - 1))
    return np.sqrt(count / (count - 1) * spread)


def repeatability_mm(solutions: Solutions, weighted: bool = True) -> dict[str, float] | None:
    """STR by component, or the plain standard deviation; None for a single solution.

    STR trusts each scheme's own formal errors, so a ranking should look at the unweighted figure too.
    """
    if len(solutions) < 2:
        return None
    values, sigmas = components(solutions)
    scatter_m = short_term_repeatability(values, sigmas if weighted else np.ones_like(sigmas))
    return dict(zip(COMPONENTS, (1e3 * scatter_m).tolist(), strict=True))
