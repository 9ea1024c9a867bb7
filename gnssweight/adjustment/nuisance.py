"""Unknowns beside the position, as more columns of the same normal equations."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gnssweight.adjustment.normals import Equations, Estimate
from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import Phases

# The control solution's float ambiguities hold the code's information. This keeps a session near them,
# and settles the ambiguity that a clock would otherwise absorb.
FLOAT_AMBIGUITY_SIGMA_M = 1.0


@dataclass(frozen=True)
class Nuisance:
    """Corrections to the control solution's values. Each belongs to one session."""

    design: sparse.csr_array  # (rows, parameters)
    prior: sparse.csr_array  # (parameters, parameters), added to the normal matrix
    session: Ints  # per parameter
    balanced_at_m2: float | None = None  # the median variance at which `prior` has its right strength

    def weighted_prior(self, weight: Floats) -> sparse.csr_array:
        """The prior in step with the weights, so that a factor on all variances moves no estimate."""
        if self.balanced_at_m2 is None:
            return self.prior
        return self.prior * (self.balanced_at_m2 * float(np.median(weight)))

    def beside(self, other: Self) -> Self:
        """These parameters, then the other's."""
        return type(self)(
            sparse.hstack([self.design, other.design], "csr"),
            sparse.block_diag([self.prior, other.prior], "csr"),
            np.concatenate([self.session, other.session]),
            self.balanced_at_m2,
        )

    def normals(
        self, equations: Equations, design: sparse.csr_array, weight: Floats
    ) -> tuple[sparse.csr_array, Floats]:
        """The normal equations of `full_design`, with the prior."""
        normal, right = reduced_normals(equations, design, weight)
        positions = sparse.csr_array((3 * len(equations.session_starts),) * 2)
        return normal + sparse.block_diag([positions, self.weighted_prior(weight)]), right

    def solve(self, equations: Equations, weight: Floats) -> Estimate:
        design = full_design(equations)
        normal, right = self.normals(equations, design, weight)
        positions = 3 * len(equations.session_starts)

        # Sessions are independent, so three right-hand sides give the cofactors of all their positions.
        sides = np.zeros((len(right), 4))
        sides[:positions, :3] = np.tile(np.eye(3), (positions // 3, 1))
        sides[:, 3] = right
        solved = solve_symmetric(normal, sides)
        unknowns = solved[:, 3]
        return Estimate(
            unknowns[:positions].reshape(-1, 3),
            solved[:positions, :3].reshape(-1, 3, 3),
            equations.centred(equations.columns[3] - design @ unknowns, weight),
            unknowns[positions:],
        )


def solve_symmetric(normal: sparse.csr_array, sides: Floats) -> Floats:
    """Solve sparse positive definite equations; they need no pivoting, which would fill them in."""
    factor = splu(normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(factor.solve(sides))


def full_design(equations: Equations) -> sparse.csr_array:
    """Three columns for each session's position, then the nuisance parameters."""
    rows = len(equations.session)
    columns = (3 * equations.session[:, None] + np.arange(3)).ravel()
    position = sparse.csr_array((equations.columns[:3].T.ravel(), columns, 3 * np.arange(rows + 1)))
    return sparse.hstack([position, equations.nuisance.design], "csr") if equations.nuisance else position


def reduced_normals(
    equations: Equations, design: sparse.csr_array, weight: Floats
) -> tuple[sparse.csr_array, Floats]:
    """AᵀWA and AᵀWy with the clocks eliminated."""
    rows = np.arange(len(weight))
    total = np.add.reduceat(weight, equations.group_starts)
    by_group = sparse.csr_array((weight / np.sqrt(total)[equations.group], (equations.group, rows))) @ design
    weighted = (sparse.diags_array(weight) @ design).T.tocsr()
    right = weighted @ equations.centred(equations.columns[3], weight)
    return weighted @ design - by_group.T @ by_group, right


def float_ambiguities(phases: Phases, session: Ints) -> Nuisance:
    """An ambiguity in metres for each arc without an integer, in each session that it touches."""
    rows = np.flatnonzero(~phases.fixed)
    arcs = int(phases.arc.max()) + 1
    keys, column = np.unique(session[rows].astype(np.int64) * arcs + phases.arc[rows], return_inverse=True)
    design = sparse.csr_array((np.ones(len(rows)), (rows, column)), shape=(len(phases), len(keys)))
    prior = sparse.eye_array(len(keys), format="csr") / FLOAT_AMBIGUITY_SIGMA_M**2
    return Nuisance(design, prior, keys // arcs)
