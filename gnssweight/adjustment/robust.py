"""The Danish method (Wieser & Brunner 2000, eqs. 3 to 11), with Huber's and the IGG-III weights beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np

from gnssweight.adjustment.normals import Equations, Estimate
from gnssweight.adjustment.readjustment import Readjustment
from gnssweight.core.arrays import Floats, Ints, argmax_by_run, blocks, quantile_by, run_starts, spans
from gnssweight.core.parameters import Parameter, Values

MAX_ITERATIONS = 60
FACTOR_TOLERANCE = 1e-3
LEAST_FACTOR = 1e-8  # keeps a session solvable when all its double differences are flagged
REFERENCE_ITERATIONS = 3  # later changes of the reference would only make the iteration circle
PICKING_SHARE = 0.4  # picking the unsettled rows out costs more than it saves while there are more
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
    equations: Equations, variance_m2: Floats, cofactor_m2: Floats, rows: Ints | None, reference: Ints
) -> Floats:
    """σ of the DD residuals of `rows`, or all, against `reference`: diag(Q_yy − A Q_xx Aᵀ) (eqs. 7, 8).

    Only the position enters A: an ambiguity or a zenith delay takes next to nothing from a single epoch.
    """
    cofactors = np.ascontiguousarray(cofactor_m2.transpose(1, 2, 0) * (2 - np.eye(3))[:, :, None])
    sigma_m = np.empty(len(reference))
    for part in blocks(len(reference)):
        own, other = part if rows is None else rows[part], reference[part]
        session = equations.session[own] if len(cofactor_m2) > 1 else 0
        design = [column[own] - column.take(other) for column in equations.columns[:3]]
        observed = variance_m2[own] + variance_m2.take(other)
        left = observed.astype(float)
        for i in range(3):
            left -= design[i] * sum(design[j] * cofactors[i, j].take(session) for j in range(i, 3))
        if equations.nuisance:  # a float position is far less certain than its residuals
            left = np.maximum(left, observed / 2)
        sigma_m[part] = np.sqrt(np.where(left > LEAST_REDUNDANCY * observed, left, np.inf))
    return sigma_m


def reweight(
    equations: Equations, variance_m2: Floats, reference: Ints, values: Values, products: Floats | None = None
) -> Reweighting:
    """Divide the initial DD variances by their factors, each time anew, until the factors settle.

    Dividing a diagonal element of Q_yy by f is the same as giving the single difference the variance
    (σ²_ref + σ²) / f − σ²_ref, so the fast form of the adjustment holds. Sessions that have settled drop out,
    and in the others only the groups whose factors moved are summed again.
    """
    limit = threshold(values)
    adjustment = Readjustment(equations, variance_m2, products)
    tests = _Tests(equations, variance_m2, adjustment.cofactor_m2.copy(), reference, limit)
    factor = np.ones(len(variance_m2))
    flagged: Ints = np.zeros(0, dtype=np.intp)  # the rows of unsettled sessions whose factor is below 1
    rows: Ints | slice = slice(None)
    for iteration in range(1, MAX_ITERATIONS + 1):
        found, normalised = tests.flag(rows, adjustment.residual_m(rows), iteration <= REFERENCE_ITERATIONS)
        concerned = _union(flagged, found)
        update = np.ones(len(concerned))
        update[np.searchsorted(concerned, found)] = weight_factor(
            normalised, limit, values["robust_function"]
        )
        moving = np.zeros(len(equations.session_starts), dtype=bool)
        moving[equations.session[concerned[np.abs(update - factor[concerned]) > FACTOR_TOLERANCE]]] = True
        if not moving.any() or iteration == MAX_ITERATIONS:
            break
        unsettled = moving[equations.session[concerned]]
        changed, flagged = concerned[unsettled], found[moving[equations.session[found]]]
        factor[changed] = update[unsettled]
        own_m2, reference_m2 = variance_m2[changed], variance_m2[tests.reference[changed]]
        adjustment.change(changed, own_m2 + (reference_m2 + own_m2) * (1 / factor[changed] - 1), moving)
        starts, sizes = equations.session_starts[moving], equations.session_sizes[moving]
        rows = spans(starts, sizes) if sizes.sum() < PICKING_SHARE * len(factor) else slice(None)
        tests.active = moving
    shown = factor.astype(np.float32)  # nothing is computed from it
    return Reweighting(adjustment.estimate(), adjustment.variance_m2, shown, iteration, int(moving.sum()))


def _union(some: Ints, others: Ints) -> Ints:
    merged = np.sort(np.concatenate([some, others]), kind="stable")
    return merged[run_starts(merged)]


class _Tests:
    """The double differences, and the standard deviations of their residuals in the first iteration."""

    def __init__(
        self, equations: Equations, variance_m2: Floats, cofactor_m2: Floats, reference: Ints, limit: float
    ) -> None:
        self.equations, self.limit = equations, limit
        self.sigma_of = partial(residual_sigma_m, equations, variance_m2, cofactor_m2)
        self.reference, self.sigma_m = reference.copy(), self.sigma_of(None, reference)
        self.residual_m: Floats = np.empty(len(reference))
        self.active = np.ones(len(equations.session_starts), dtype=bool)  # by session

    def flag(self, rows: Ints | slice, residual_m: Floats, check_references: bool) -> tuple[Ints, Floats]:
        """Those of the rows whose normalised DD residual is above the limit, and that residual."""
        if isinstance(rows, slice):
            self.residual_m = residual_m
        else:
            self.residual_m[rows] = residual_m
        reference, sigma_m = self.reference[rows], self.sigma_m[rows]
        is_large = np.empty(len(reference), dtype=bool)
        for part in blocks(len(reference)):
            size_m = np.abs(residual_m[part] - self.residual_m.take(reference[part]))
            np.greater(size_m, self.limit * sigma_m[part], out=is_large[part])
        found: Ints = np.flatnonzero(is_large)
        found = found if isinstance(rows, slice) else rows[found]
        found = found[self.active[self.equations.session[found]]]
        if check_references:
            found = _union(found, self._replace_faulty_references(found))
        normalised = (self.residual_m[found] - self.residual_m[self.reference[found]]) / self.sigma_m[found]
        return found, normalised

    def _replace_faulty_references(self, flagged: Ints) -> Ints:
        """Where most of an epoch's DDs are flagged, try its most typical satellite as the reference.

        The change stands if it flags fewer. The result is the rows of those epochs.
        """
        starts, sizes = self.equations.group_starts, self.equations.group_sizes
        count = np.bincount(self.equations.group[flagged], minlength=len(starts))
        suspect = np.flatnonzero((2 * count >= sizes) & (sizes > 2))
        rows, group = (
            spans(starts[suspect], sizes[suspect]),
            np.repeat(np.arange(len(suspect)), sizes[suspect]),
        )
        if not len(rows):
            return rows
        residual_m = self.residual_m[rows]
        distance_m = np.abs(residual_m - quantile_by(group, residual_m)[group])
        candidate = rows[argmax_by_run(group, -distance_m)][group]
        sigma_m = self.sigma_of(rows, candidate)
        then_flagged = np.abs(residual_m - self.residual_m[candidate]) > self.limit * sigma_m
        better = (np.bincount(group, then_flagged) < count[suspect])[group]
        self.reference[rows[better]], self.sigma_m[rows[better]] = candidate[better], sigma_m[better]
        return rows[better]
