"""Least squares on single differences with their clocks eliminated.

With a diagonal covariance C of the single differences, double differences with their full covariance J C Jᵀ
give the same estimates as single differences less their weighted mean, because
Jᵀ (J C Jᵀ)⁻¹ J = W − w wᵀ / Σw. That costs O(n) and needs no reference satellite.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints, run_labels, run_starts

if TYPE_CHECKING:
    from scipy import sparse  # slow to import, and most adjustments do without


class OtherUnknowns(Protocol):
    """Unknowns beside the position, which bring their own way of solving."""

    @property
    def design(self) -> "sparse.csr_array": ...

    @property
    def session(self) -> Ints: ...

    def weighted_prior(self, weight: Floats) -> "sparse.csr_array": ...

    def solve(self, equations: "Equations", weight: Floats) -> "Estimate": ...


@dataclass(frozen=True)
class Equations:
    """Observation equations, sorted by session and, within it, by the group that shares a clock."""

    columns: Floats  # (4, rows): the design for east, north and up, then the misclosure
    group: Ints  # 0, 1, ...
    session: Ints  # 0, 1, ...
    nuisance: OtherUnknowns | None = None

    def __post_init__(self) -> None:
        # Stacking a transposed design leaves the rows interleaved, which makes every sum over them slow.
        object.__setattr__(self, "columns", np.ascontiguousarray(self.columns))

    @cached_property
    def group_starts(self) -> Ints:
        return np.flatnonzero(run_starts(self.group))

    @cached_property
    def group_sizes(self) -> Ints:
        return np.diff(self.group_starts, append=len(self.group))

    @cached_property
    def session_starts(self) -> Ints:
        return np.flatnonzero(run_starts(self.session))

    @cached_property
    def session_sizes(self) -> Ints:
        return np.diff(self.session_starts, append=len(self.session))

    @cached_property
    def redundancy(self) -> Floats:
        """Double differences less unknowns, per session."""
        count = len(self.session_starts)
        clocks = np.bincount(self.session[self.group_starts], minlength=count)
        others = np.bincount(self.nuisance.session, minlength=count) if self.nuisance else 0
        return np.maximum(self.session_sizes - clocks - 3.0 - others, 0)

    def of_sessions(self, keep: Bools) -> tuple[Self, Ints]:
        """The equations of some sessions, without nuisance parameters, and their rows."""
        rows = np.flatnonzero(np.repeat(keep, self.session_sizes))
        group, session = run_labels(self.group[rows]), run_labels(self.session[rows])
        return type(self)(self.columns.take(rows, axis=1), group, session), rows

    def centred(self, values: Floats, weight: Floats) -> Floats:
        """Values (rows,) or (columns, rows) less the weighted mean of their group: the clock is gone."""
        total = np.add.reduceat(weight, self.group_starts)
        centred = np.empty(values.shape)
        for column, result in zip(
            np.atleast_2d(values), np.atleast_2d(centred), strict=True
        ):  # stays in cache
            mean = np.add.reduceat(column * weight, self.group_starts) / total
            np.subtract(column, np.repeat(mean, self.group_sizes), out=result)
        return centred

    def per_session(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(values, self.session_starts, axis=-1)


@dataclass(frozen=True)
class Estimate:
    """The least-squares solution of each session."""

    offset_enu_m: Floats  # (sessions, 3), from the control solution
    cofactor_m2: Floats  # (sessions, 3, 3), with the a priori variance factor
    residual_m: Floats  # per row: observed − adjusted single difference
    nuisance: Floats | None = None  # the values of Equations.nuisance's parameters


def normal_equations(equations: Equations, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """N = AᵀWA and b = AᵀWy of each session's position, and the centred columns."""
    centred = equations.centred(equations.columns, weight)
    weighted = centred[:3] * weight
    products = np.empty((len(equations.session_starts), 3, 4))
    for i in range(3):
        for j in range(i, 4):
            products[:, i, j] = equations.per_session(weighted[i] * centred[j])
        products[:, i, :i] = products[:, :i, i]
    return products[:, :, :3], products[:, :, 3], centred


def solve(equations: Equations, variance_m2: Floats) -> Estimate:
    """Adjust every session with the given single-difference variances."""
    weight = 1 / variance_m2
    if equations.nuisance:
        return equations.nuisance.solve(equations, weight)
    normal, right, centred = normal_equations(equations, weight)
    cofactor = invert(normal)
    offset = np.einsum("sij,sj->si", cofactor, right)
    adjusted = np.einsum("ir,ir->r", centred[:3], np.repeat(offset.T, equations.session_sizes, axis=1))
    return Estimate(offset, cofactor, centred[3] - adjusted)


def invert(normal: Floats) -> Floats:
    """Inverses of symmetric 3×3 matrices by L D Lᵀ, several times faster than LAPACK on many small ones.

    A singular matrix gives a huge inverse, never an error: one bad epoch must not stop the others.
    """
    (a, b, c), (_, d, e), (_, _, f) = normal.transpose(1, 2, 0)
    least = 1e-15 * (a + d + f) + 1e-100
    first = np.maximum(a, least)
    l21, l31 = b / first, c / first
    second = np.maximum(d - l21 * b, least)
    l32 = (e - l21 * c) / second
    third = np.maximum(f - l31 * c - l32 * l32 * second, least)
    m31 = l21 * l32 - l31
    xz, yz = m31 / third, -l32 / third
    xy = m31 * yz - l21 / second
    xx = 1 / first + l21 * l21 / second + m31 * xz
    return np.stack([xx, xy, xz, xy, 1 / second - l32 * yz, yz, xz, yz, 1 / third], axis=1).reshape(-1, 3, 3)


def dilution(equations: Equations, keep: Bools | None = None) -> Floats:
    """Position dilution of precision of each session, from the rows in `keep`."""
    weight = np.ones(len(equations.group)) if keep is None else keep + 1e-12
    return np.sqrt(np.einsum("sii->s", invert(normal_equations(equations, weight)[0])))
