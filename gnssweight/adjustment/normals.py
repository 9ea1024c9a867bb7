"""Least squares on single differences with their clocks eliminated.

With a diagonal covariance C of the single differences, double differences with their full covariance J C Jᵀ
give the same estimates as single differences less their weighted mean, because
Jᵀ (J C Jᵀ)⁻¹ J = W − w wᵀ / Σw. That costs O(n) and needs no reference satellite.

The normal equations of a session are the sum of those of its groups, the rows that share a clock. So the rows
are read once for a set of weights, however the time is then cut, and reweighting redoes only some groups.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from gnssweight.core.arrays import BLOCK_ROWS, Bools, Floats, Ints, blocks, run_labels, run_starts

if TYPE_CHECKING:
    from scipy import sparse  # slow to import, and most adjustments do without

TRIANGLE = [(i, j) for i in range(4) for j in range(i, 4)]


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
    def first_groups(self) -> Ints:
        """Each session's first group."""
        return np.searchsorted(self.group_starts, self.session_starts)

    @cached_property
    def redundancy(self) -> Floats:
        """Double differences less unknowns, per session."""
        count = len(self.session_starts)
        clocks = np.diff(self.first_groups, append=len(self.group_starts))
        others = np.bincount(self.nuisance.session, minlength=count) if self.nuisance else 0
        return np.maximum(self.session_sizes - clocks - 3.0 - others, 0)

    def of_sessions(self, keep: Bools) -> tuple[Self, Ints]:
        """The equations of some sessions, without nuisance parameters, and their rows."""
        rows = np.flatnonzero(np.repeat(keep, self.session_sizes))
        group, session = run_labels(self.group[rows]), run_labels(self.session[rows])
        return type(self)(self.columns.take(rows, axis=1), group, session), rows

    def with_clocks_m(self, offset_enu_m: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The residuals of some rows, still with their clocks, for each session's offset."""
        session = self.session[rows]
        columns = self.columns[:, rows] if isinstance(rows, slice) else self.columns.take(rows, axis=1)
        if len(offset_enu_m) == 1:
            return np.append(-offset_enu_m[0], 1.0) @ columns
        left_m, by_axis_m = np.empty(len(session)), np.ascontiguousarray(offset_enu_m.T)
        for part in blocks(len(session)):
            left_m[part] = columns[3, part]
            for design, axis_m in zip(columns[:3, part], by_axis_m, strict=True):
                left_m[part] -= design * axis_m.take(session[part])
        return left_m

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
    residuals: Floats | Callable[[], Floats]  # `residual_m`, or how to get it: most solutions are never asked
    nuisance: Floats | None = None  # the values of Equations.nuisance's parameters
    square: Floats | None = None  # eᵀWe per session, where it is known without the residuals

    @cached_property
    def residual_m(self) -> Floats:
        """Per row: observed − adjusted single difference."""
        return self.residuals() if callable(self.residuals) else self.residuals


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


def group_products(columns: Floats, starts: Ints, variance_m2: Floats) -> Floats:
    """(10, groups): the upper triangle of each group's [A y]ᵀ W [A y], with its clock eliminated."""
    products, ends = np.empty((10, len(starts))), np.append(starts[1:], len(variance_m2))
    for groups in blocks(len(starts), max(1, BLOCK_ROWS * len(starts) // max(len(variance_m2), 1))):
        rows = slice(starts[groups.start], ends[groups.stop - 1])
        own, weight = starts[groups] - rows.start, np.divide(1, variance_m2[rows], dtype=float)
        means = np.add.reduceat(columns[:, rows] * weight, own, axis=1) / np.add.reduceat(weight, own)
        centred = columns[:, rows] - np.repeat(means, ends[groups] - starts[groups], axis=1)
        weighted = centred * weight
        for place, (i, j) in enumerate(TRIANGLE):
            np.add.reduceat(weighted[i] * centred[j], own, out=products[place, groups])
    return products


def solve_products(products: Floats) -> tuple[Floats, Floats, Floats]:
    """The offsets, cofactors and eᵀWe of sessions, from the sums of their `group_products`."""
    cofactor_m2 = _inverse(*products[[0, 1, 2, 4, 5, 7]])
    right = products[[3, 6, 8]].T
    offset_m = np.einsum("sij,sj->si", cofactor_m2, right)
    return offset_m, cofactor_m2, np.maximum(products[9] - np.einsum("si,si->s", offset_m, right), 0)


def estimate_of(equations: Equations, variance_m2: Floats, solved: Sequence[Floats]) -> Estimate:
    """From what `solve_products` gave."""
    offset_m, cofactor_m2, square = solved

    def residual_m() -> Floats:
        return equations.centred(equations.with_clocks_m(offset_m), np.divide(1, variance_m2, dtype=float))

    return Estimate(offset_m, cofactor_m2, residual_m, square=square)


def solve(equations: Equations, variance_m2: Floats, products: Floats | None = None) -> Estimate:
    """Adjust every session with the given single-difference variances, or their known `group_products`."""
    if equations.nuisance:
        return equations.nuisance.solve(equations, 1 / variance_m2)
    if products is None:
        products = group_products(equations.columns, equations.group_starts, variance_m2)
    sums = np.add.reduceat(products, equations.first_groups, axis=1)
    return estimate_of(equations, variance_m2, solve_products(sums))


def invert(normal: Floats) -> Floats:
    """Inverses of symmetric 3×3 matrices by L D Lᵀ, several times faster than LAPACK on many small ones.

    A singular matrix gives a huge inverse, never an error: one bad epoch must not stop the others.
    """
    (a, b, c), (_, d, e), (_, _, f) = normal.transpose(1, 2, 0)
    return _inverse(a, b, c, d, e, f)


def _inverse(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats, f: Floats) -> Floats:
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
