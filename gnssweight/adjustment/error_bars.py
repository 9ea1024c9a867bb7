"""Realistic errors of positions, from how each satellite's residuals are correlated in time.

A position's error is Σ gᵢ εᵢ, where gᵢ is the influence of phase i. Formal errors take all εᵢ as independent.
Here only different satellites are, and products of residuals e stand in for the covariances within one
satellite, at every lag and between its signals:

    variance = Σ_satellites Σᵢ Σⱼ gᵢ gⱼ eᵢ eⱼ / (1 − h)^1.5

h is the share of a satellite's error that the position and the clocks absorb. No position enters the sum, so
a rover that moves between sessions cannot change it.
"""

import numpy as np

from gnssweight.adjustment.normals import Equations, invert, normal_equations
from gnssweight.core.arrays import Floats, Ints, dense_labels, sum_by

# 1 is exact if the weights are right and too small if not. 2 is the jackknife, which is too large.
LEVERAGE_POWER = 1.5
LEAST_UNABSORBED = 0.1  # a satellite that fixes the position alone has no residual to scale up
OWN_SHARE = 0.3  # a dozen satellites give a noisy variance, so the rest comes from all sessions together


def realistic_variance_m2(
    equations: Equations, satellite: Ints, variance_m2: Floats, residual_m: Floats, formal_m2: Floats
) -> Floats:
    """(sessions, 3), never below the formal variances. The other arrays have a value per row."""
    ratio = _clustered_m2(equations, satellite, 1 / variance_m2, residual_m) / np.maximum(formal_m2, 1e-30)
    return formal_m2 * np.maximum(OWN_SHARE * ratio + (1 - OWN_SHARE) * ratio.mean(axis=0), 1)


def _clustered_m2(equations: Equations, satellite: Ints, weight: Floats, residual_m: Floats) -> Floats:
    design, influence = _influence(equations, weight)
    satellite = dense_labels(satellite)
    satellites = int(satellite.max()) + 1
    place = equations.session.astype(np.int64) * satellites + satellite
    cluster = dense_labels(place)
    session = np.flatnonzero(np.bincount(place)) // satellites

    clock_share = weight / np.repeat(np.add.reduceat(weight, equations.group_starts), equations.group_sizes)
    absorbed = sum_by(cluster, np.einsum("ir,ir->r", design, influence))
    absorbed += sum_by(cluster, weight * clock_share) / sum_by(cluster, weight)
    scale = np.maximum(1 - absorbed, LEAST_UNABSORBED) ** -LEVERAGE_POWER
    shifts_m = (sum_by(cluster, axis * residual_m) for axis in influence)
    return np.column_stack([sum_by(session, scale * shift_m**2) for shift_m in shifts_m])


def _influence(equations: Equations, weight: Floats) -> tuple[Floats, Floats]:
    """The design with clocks and nuisance parameters eliminated, and g = N⁻¹ Aᵀ W; both (3, rows)."""
    normal, _, centred = normal_equations(equations, weight)
    design = centred[:3]
    if nuisance := equations.nuisance:
        from gnssweight.adjustment.nuisance import reduced_normals, solve_symmetric  # SciPy is slow to import

        others = reduced_normals(equations, nuisance.design, weight)[0] + nuisance.weighted_prior(weight)
        explained = nuisance.design @ solve_symmetric(others, nuisance.design.T @ (design * weight).T)
        design = design - equations.centred(explained.T, weight)
        normal = np.stack([equations.per_session(design * (axis * weight)).T for axis in centred[:3]], axis=1)
    cofactor = np.repeat(invert(normal).transpose(1, 2, 0), equations.session_sizes, axis=2)
    return design, np.einsum("ijr,jr->ir", cofactor, design) * weight
