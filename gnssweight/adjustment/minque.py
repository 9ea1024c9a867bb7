"""MINQUE and SMINQUE (Lo & El-Mowafy, eqs. 6 to 19): DD covariance matrices estimated from the residuals.

The components are all elements of a stretch's matrix Σ. MINQUE's equations, tr(R Vᵢ R Vⱼ) θⱼ = εᵀ W Vᵢ W ε,
hold at the end of their iteration exactly when

    MINQUE    n Σ = Σₜ (εₜ εₜᵀ + Hₜ)                      Hₜ = Aₜ N⁻¹ Aₜᵀ
    SMINQUE   n Σ = Σₜ (εₜ εₜᵀ + 2 Hₜ − Hₜ Σ⁻¹ Hₜ)        (only R's diagonal blocks)

for its n epochs t. Iterating these reaches the same estimates without R, in memory linear in the epochs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gnssweight.adjustment.fit import Fit, scaled
from gnssweight.adjustment.normals import Equations, Estimate, invert, normal_equations
from gnssweight.adjustment.nuisance import reduced_normals
from gnssweight.adjustment.sessions import Sessions
from gnssweight.adjustment.stretches import equivalent_variances_m2, find_stretches, stretch_of
from gnssweight.core.arrays import Floats, Ints, run_labels, sum_by
from gnssweight.core.baseline import Phases
from gnssweight.core.errors import InputError
from gnssweight.core.notices import Notice

MAX_ITERATIONS = 150
TOLERANCE = 1e-4  # of the matrices' relative change
LEAST_EIGENVALUE = 1e-5  # of the largest: below it a combination of DDs would count as free of error
MAX_UNKNOWNS = 2000  # per session, whose normal matrix is inverted in full
LEAST_REST = 10  # double differences, to estimate a factor of their own
IN_SAMPLE = Notice(
    "minque-in-sample",
    "Single epochs take the covariance matrices that MINQUE or SMINQUE fitted to those very epochs with the "
    "rover held still, so their scatter is flattering. Compare these schemes by sessions.",
)


@dataclass(frozen=True)
class _Block:
    """A stretch's double differences."""

    unknowns: Ints  # the session's unknowns that it touches
    design: Floats  # (epochs, DDs, unknowns)
    misclosure_m: Floats  # (epochs, DDs)


@dataclass(frozen=True)
class _Rest:
    """The epochs outside long stretches. They keep their a priori variances, times one estimated factor."""

    normal: Floats
    right: Floats
    square: float  # yᵀWy
    count: int  # of double differences

    def residual_square(self, unknowns: Floats) -> float:
        return max(float(self.square - 2 * unknowns @ self.right + unknowns @ self.normal @ unknowns), 0.0)


@dataclass(frozen=True)
class _Outcome:
    unknowns: Floats
    cofactor: Floats
    covariances_m2: list[Floats]
    rest_factor: float
    square: float
    iterations: int
    settled: bool
    repaired: int


def minque_fit(
    phases: Phases, sessions: Sessions, variance_m2: Floats, reference: Ints, simplified: bool
) -> Fit:
    """Each session estimates the matrices of its own stretches, starting from the given variances."""
    equations, nuisance = sessions.equations, sessions.equations.nuisance
    found = find_stretches(phases, sessions, reference)
    by_session: dict[int, list[Ints]] = {}
    for rows in found:
        by_session.setdefault(int(equations.session[rows[0, 0]]), []).append(rows)

    outcomes, stretches = [], []
    final_m2, left_m = variance_m2.copy(), equations.columns[3].copy()
    others = np.zeros(len(nuisance.session) if nuisance else 0)
    priors = nuisance.weighted_prior(1 / variance_m2) if nuisance else sparse.csr_array((0, 0))
    for session, (start, size) in enumerate(
        zip(equations.session_starts, equations.session_sizes, strict=True)
    ):
        span, own = slice(start, start + size), by_session.get(session, [])
        design, prior, places = _session_design(equations, priors, session, span)
        local = [rows - start for rows in own]
        outcome = _iterate(
            [_block(design, left_m[span], rows) for rows in local],
            [_propagated_m2(variance_m2[rows].mean(axis=0)) for rows in own],
            _rest(equations.group[span], design, left_m[span], variance_m2[span], local),
            prior,
            simplified,
        )
        outcomes.append(outcome)
        others[places] = outcome.unknowns[3:]
        left_m[span] -= design @ outcome.unknowns
        final_m2[span] *= outcome.rest_factor
        for rows, covariance_m2 in zip(own, outcome.covariances_m2, strict=True):
            stretches.append(stretch_of(phases, sessions, rows, covariance_m2))
            final_m2[rows] = equivalent_variances_m2(stretches[-1], reference)

    estimate = Estimate(
        np.array([outcome.unknowns[:3] for outcome in outcomes]),
        np.array([outcome.cofactor for outcome in outcomes]),
        equations.centred(left_m, 1 / final_m2),
        others if nuisance else None,
    )
    return Fit(
        sessions,
        estimate,
        *scaled(sessions, estimate, final_m2, np.array([outcome.square for outcome in outcomes])),
        iterations=max(outcome.iterations for outcome in outcomes),
        warnings=_notices(outcomes, sum(rows.size for rows in found) / len(variance_m2), simplified),
        stretches=tuple(sorted(stretches, key=lambda stretch: (stretch.first_epoch, stretch.signal))),
    )


def epochwise_fit(phases: Phases, whole: Fit, epochs: Sessions) -> Fit:
    """An epoch cannot estimate its own matrix, so it takes the one that the whole span found."""
    columns = whole.sessions.equations.columns
    epoch = phases.epoch[whole.rows]
    outside = np.ones(len(epoch))
    products = np.zeros((int(epoch[-1]) + 1, 3, 4))
    for stretch in whole.stretches:
        outside[stretch.rows] = 1e-20
        differences = _differenced(columns.T[stretch.rows])
        weighted = np.linalg.inv(stretch.covariance_m2) @ differences
        products[epoch[stretch.rows[:, 0]]] += differences[:, :, :3].transpose(0, 2, 1) @ weighted
    by_epoch = Equations(columns, whole.sessions.equations.group, run_labels(epoch))
    normal, right, _ = normal_equations(by_epoch, outside / whole.variance_m2)
    products[epoch[by_epoch.session_starts]] += np.concatenate([normal, right[:, :, None]], axis=2)

    equations = epochs.equations
    products = products[phases.epoch[epochs.rows[equations.session_starts]]]
    cofactor_m2 = invert(products[:, :, :3])
    offset_m = np.einsum("sij,sj->si", cofactor_m2, products[:, :, 3])
    variance_m2 = whole.variance_m2[np.searchsorted(whole.rows, epochs.rows)]
    left_m = equations.columns[3] - np.einsum("ir,ri->r", equations.columns[:3], offset_m[equations.session])
    estimate = Estimate(offset_m, cofactor_m2, equations.centred(left_m, 1 / variance_m2))
    square = equations.redundancy * whole.variance_factor[0]
    solutions, _, variance_factor = scaled(epochs, estimate, variance_m2, square)
    return replace(
        whole, sessions=epochs, estimate=estimate, solutions=solutions, variance_m2=variance_m2,
        variance_factor=variance_factor, stretches=(), warnings=(*whole.warnings, IN_SAMPLE),
    )  # fmt: skip


def _session_design(
    equations: Equations, priors: sparse.csr_array, session: int, span: slice
) -> tuple[sparse.csr_array, Floats, Ints]:
    """The session's own columns, their prior, and which of the nuisance parameters they are."""
    position = sparse.csr_array(equations.columns[:3, span].T)
    if not (nuisance := equations.nuisance):
        return position, np.zeros((3, 3)), np.zeros(0, dtype=int)
    places = np.flatnonzero(nuisance.session == session)
    if len(places) > MAX_UNKNOWNS:
        raise InputError(
            f"MINQUE takes at most {MAX_UNKNOWNS} float ambiguities and delays in a solution, and these "
            f"data have {len(places)}. Narrow the time window, or choose another scheme."
        )
    prior = np.pad(priors[places][:, places].toarray(), (3, 0))
    return sparse.hstack([position, nuisance.design[span][:, places]], "csr"), prior, places


def _differenced(values: Floats) -> Floats:
    return values[:, 1:] - values[:, :1]


def _propagated_m2(single_m2: Floats) -> Floats:
    return np.diag(single_m2[1:]) + single_m2[0]


def _block(design: sparse.csr_array, misclosure_m: Floats, rows: Ints) -> _Block:
    part = design[rows.ravel()]
    unknowns = np.unique(part.indices)
    dense = part[:, unknowns].toarray().reshape(*rows.shape, -1)
    return _Block(unknowns, _differenced(dense), _differenced(misclosure_m[rows]))


def _rest(
    group: Ints, design: sparse.csr_array, misclosure_m: Floats, variance_m2: Floats, taken: list[Ints]
) -> _Rest:
    free = np.ones(len(group), dtype=bool)
    for rows in taken:
        free[rows] = False
    if not free.any():
        return _Rest(np.zeros((design.shape[1],) * 2), np.zeros(design.shape[1]), 0.0, 0)
    group, weight = run_labels(group[free]), 1 / variance_m2[free]
    equations = Equations(np.broadcast_to(misclosure_m[free], (4, len(group))), group, np.zeros_like(group))
    normal, right = reduced_normals(equations, design[np.flatnonzero(free)], weight)
    square = float(weight @ equations.centred(misclosure_m[free], weight) ** 2)
    return _Rest(normal.toarray(), right, square, len(group) - len(sum_by(group, weight)))


def _iterate(
    blocks: list[_Block], covariances_m2: list[Floats], rest: _Rest, prior: Floats, simplified: bool
) -> _Outcome:
    factor = 1.0
    for iteration in range(1, MAX_ITERATIONS + 1):
        weights = [np.linalg.inv(covariance_m2) for covariance_m2 in covariances_m2]
        normal, right = prior + rest.normal / factor, rest.right / factor
        for block, weight in zip(blocks, weights, strict=True):
            weighted = (weight @ block.design).reshape(-1, len(block.unknowns))
            normal[np.ix_(block.unknowns, block.unknowns)] += weighted.T @ block.design.reshape(
                weighted.shape
            )
            right[block.unknowns] += weighted.T @ block.misclosure_m.ravel()
        cofactor = np.linalg.inv(normal)
        unknowns = cofactor @ right

        square, change, repaired, updates = rest.residual_square(unknowns) / factor, 0.0, 0, []
        for block, weight in zip(blocks, weights, strict=True):
            residual_m = block.misclosure_m - block.design @ unknowns[block.unknowns]
            square += float(np.sum((residual_m @ weight) * residual_m))
            own = cofactor[np.ix_(block.unknowns, block.unknowns)]
            update, helped = _definite(_moment(block.design, residual_m, own, weight if simplified else None))
            change = max(change, float(np.abs(weight @ update - np.eye(len(update))).max()))
            repaired += helped
            updates.append(update)
        new_factor = factor
        if blocks and rest.count >= LEAST_REST:
            new_factor = (rest.residual_square(unknowns) + float(np.sum(cofactor * rest.normal))) / rest.count
        settled = max(change, abs(new_factor / factor - 1)) < TOLERANCE
        if settled or iteration == MAX_ITERATIONS:
            break
        covariances_m2, factor = updates, new_factor
    return _Outcome(unknowns, cofactor[:3, :3], covariances_m2, factor, square, iteration, settled, repaired)


def _moment(design: Floats, residual_m: Floats, cofactor: Floats, simplified_weight: Floats | None) -> Floats:
    """The right-hand side of the module's equations, over n."""
    absorbed = design @ cofactor @ design.transpose(0, 2, 1)
    if simplified_weight is not None:
        absorbed = 2 * absorbed - absorbed @ simplified_weight @ absorbed
    return (residual_m.T @ residual_m + absorbed.sum(axis=0)) / len(residual_m)


def _definite(covariance_m2: Floats) -> tuple[Floats, bool]:
    values, vectors = np.linalg.eigh(covariance_m2)
    least = max(LEAST_EIGENVALUE * values[-1], 1e-14)
    return (vectors * np.maximum(values, least)) @ vectors.T, bool(values[0] < least)


def _notices(outcomes: list[_Outcome], estimated_share: float, simplified: bool) -> tuple[Notice, ...]:
    name, notices = "SMINQUE" if simplified else "MINQUE", []
    if estimated_share < 0.9:
        text = (
            f"{name}: {100 * (1 - estimated_share):.0f} % of the phases lie in stretches too short for a "
            "covariance matrix, and keep cosecant weights."
        )
        notices.append(Notice("minque-short-stretches", text, share=1 - estimated_share))
    if repaired := sum(outcome.repaired for outcome in outcomes):
        text = f"{name}: {repaired} matrices were nearly singular, and had their least eigenvalues raised."
        notices.append(Notice("minque-repaired", text, matrices=int(repaired)))
    if unsettled := sum(not outcome.settled for outcome in outcomes):
        text = f"{name} had not converged in {unsettled} solutions after {MAX_ITERATIONS} iterations."
        notices.append(Notice("minque-unsettled", text, solutions=unsettled))
    return tuple(notices)
