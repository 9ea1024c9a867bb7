"""The Danish method (Wieser & Brunner 2000, eqs. 3 to 11), with Huber's and the IGG-III weights beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gnssweight.adjustment.normals import Equations, Estimate, solve
from gnssweight.core.arrays import Bools, Floats, Ints, argmax_by_run, quantile_by, run_labels
from gnssweight.core.parameters import Parameter, Values

MAX_ITERATIONS = 60
FACTOR_TOLERANCE = 1e-3
LEAST_FACTOR = 1e-8  # keeps a session solvable when all its double differences are flagged
REFERENCE_ITERATIONS = 3  # later changes of the reference would only make the iteration circle
LEAST_REDUNDANCY = 1e-6  # below it a residual is zero whatever the error, and cannot be tested

ROBUST = Parameter(
    "robust", "Reweight other schemes too",
    "Runs the Danish method on top of every scheme that is a formula. MINQUE, SMINQUE and the site model "
    "have their own fit, and stay as they are.",
    False, "switch",
)  # fmt: skip
ITERATION_PARAMETERS = (
    Parameter(
        "threshold", "Threshold",
        "Double differences whose normalised residual exceeds c lose weight. A smaller c flags more of them.",
        3.0, symbol="c", minimum=0.5, maximum=10, step=0.1,
    ),
    Parameter(
        "robust_function", "Weight function",
        "The Danish factor drops from 1 to 0.37 at c, which makes steps in the coordinates; the continuous "
        "one does not. Huber's is the mildest. IGG-III rejects whatever lies beyond 2.5 c.",
        "danish", "choice",
        choices={"danish": "Danish", "continuous": "Danish, continuous", "huber": "Huber", "igg3": "IGG-III"},
    ),
    Parameter(
        "threshold_probability", "Threshold from a probability",
        "Sets c so that a good double difference is flagged with this probability; 0.0027 gives c = 3.",
        None, symbol="p", minimum=1e-9, maximum=0.5, automatic="c as set",
    ),
)  # fmt: skip
ROBUST_PARAMETERS = (ROBUST, *ITERATION_PARAMETERS)

# Each takes |ẽ| / c, which is above 1.
FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "danish": lambda excess: np.exp(-excess),  # eq. 10
    "continuous": lambda excess: np.exp(1 - excess),
    "huber": lambda excess: 1 / excess,
    "igg3": lambda excess: (np.maximum(2.5 - excess, 0) / 1.5) ** 2 / excess,  # k₀ = c, k₁ = 2.5 c
}
FORMULAS = {
    "danish": "exp(−|ẽ| / c)",
    "continuous": "exp(1 − |ẽ| / c)",
    "huber": "c / |ẽ|",
    "igg3": "c / |ẽ| · (max(2.5 − |ẽ| / c, 0) / 1.5)²",
}


@dataclass(frozen=True)
class Reweighting:
    """The outcome of the iteration."""

    estimate: Estimate
    variance_m2: Floats  # of the single differences, as finally used
    factor: Floats  # f of each row's double difference; 1 for a reference satellite
    reference: Ints  # each row's reference row
    iterations: int
    unsettled: int  # sessions whose factors still moved at the last iteration


def threshold(values: Values) -> float:
    probability = values["threshold_probability"]
    return float(values["threshold"] if probability is None else NormalDist().inv_cdf(1 - probability / 2))


def weight_factor(normalised: Floats, limit: float, function: str) -> Floats:
    factor = np.ones(len(normalised))
    flagged = np.flatnonzero(np.abs(normalised) > limit)
    factor[flagged] = np.maximum(FUNCTIONS[function](np.abs(normalised[flagged]) / limit), LEAST_FACTOR)
    return factor


def residual_sigma_m(
    equations: Equations, variance_m2: Floats, cofactor_m2: Floats, rows: Ints, reference: Ints
) -> Floats:
    """σ of the DD residuals of `rows` against `reference`: the diagonal of Q_yy − A Q_xx Aᵀ (eqs. 7, 8).

    Only the position enters A: an ambiguity or a zenith delay takes next to nothing from a single epoch.
    """
    design = equations.columns[:3].take(rows, axis=1) - equations.columns[:3].take(reference, axis=1)
    session = equations.session[rows]
    observed = variance_m2[rows] + variance_m2[reference]
    left = observed.copy()
    for i in range(3):
        for j in range(i, 3):
            left -= (1 + (i != j)) * design[i] * design[j] * np.take(cofactor_m2[:, i, j], session)
    if equations.nuisance:  # a float position is far less certain than its residuals
        left = np.maximum(left, observed / 2)
    return np.sqrt(np.where(left > LEAST_REDUNDANCY * observed, left, np.inf))


def reweight(equations: Equations, variance_m2: Floats, reference: Ints, values: Values) -> Reweighting:
    """Divide the initial DD variances by their factors, each time anew, until the factors settle.

    Dividing a diagonal element of Q_yy by f is the same as giving the single difference the variance
    (σ²_ref + σ²) / f − σ²_ref, so the fast form of the adjustment holds.
    """
    limit = threshold(values)
    first = solve(equations, variance_m2)
    offset, cofactor, residual = first.offset_enu_m.copy(), first.cofactor_m2.copy(), first.residual_m.copy()
    nuisance = first.nuisance
    rows = np.arange(len(variance_m2))
    reference = reference.copy()
    sigma = residual_sigma_m(equations, variance_m2, first.cofactor_m2, rows, reference)
    factor, final_m2 = np.ones(len(rows)), variance_m2.copy()

    # Sessions that have settled drop out. `active` holds the others, `rows` and `sessions` their places.
    active, sessions = equations, np.arange(len(offset))
    for iteration in range(1, MAX_ITERATIONS + 1):
        at: Ints | slice = slice(None) if active is equations else rows
        if iteration <= REFERENCE_ITERATIONS:
            _replace_faulty_references(equations, variance_m2, first, residual, limit, reference, sigma)
        normalised = (residual[at] - residual[reference[at]]) / sigma[at]
        update = weight_factor(normalised, limit, values["robust_function"])
        moving = active.per_session(np.abs(update - factor[at]) > FACTOR_TOLERANCE) > 0
        if not moving.any() or iteration == MAX_ITERATIONS:
            break
        factor[at] = np.where(np.repeat(moving, active.session_sizes), update, factor[at])
        thin_out = iteration >= REFERENCE_ITERATIONS and not equations.nuisance
        if thin_out and active.session_sizes[moving].sum() < 0.7 * len(rows):
            active, kept = active.of_sessions(moving)
            at = rows = rows[kept]
            sessions = sessions[moving]
        reference_m2 = variance_m2[reference[at]]
        final_m2[at] = variance_m2[at] + (reference_m2 + variance_m2[at]) * (1 / factor[at] - 1)
        estimate = solve(active, final_m2[at])
        offset[sessions], cofactor[sessions] = estimate.offset_enu_m, estimate.cofactor_m2
        residual[at], nuisance = estimate.residual_m, estimate.nuisance
    estimate = Estimate(offset, cofactor, residual, nuisance)
    return Reweighting(estimate, final_m2, factor, reference, iteration, int(moving.sum()))


def _replace_faulty_references(
    equations: Equations,
    variance_m2: Floats,
    first: Estimate,
    residual_m: Floats,
    limit: float,
    reference: Ints,
    sigma_m: Floats,
) -> None:
    """Where most of an epoch's DDs are flagged, try its most typical satellite as the reference.

    The change stands if it flags fewer. `reference` and `sigma_m` are updated in place.
    """
    flagged = np.abs(residual_m - residual_m[reference]) > limit * sigma_m
    count = np.add.reduceat(flagged, equations.group_starts)
    suspect: Bools = (2 * count >= equations.group_sizes) & (equations.group_sizes > 2)
    rows = np.flatnonzero(np.repeat(suspect, equations.group_sizes))
    if not len(rows):
        return
    group = run_labels(equations.group[rows])
    distance_m = np.abs(residual_m[rows] - quantile_by(group, residual_m[rows])[group])
    candidate = rows[argmax_by_run(group, -distance_m)][group]
    sigma = residual_sigma_m(equations, variance_m2, first.cofactor_m2, rows, candidate)
    then_flagged = np.abs(residual_m[rows] - residual_m[candidate]) > limit * sigma
    better = (np.bincount(group, then_flagged) < count[suspect])[group]
    reference[rows[better]] = candidate[better]
    sigma_m[rows[better]] = sigma[better]
