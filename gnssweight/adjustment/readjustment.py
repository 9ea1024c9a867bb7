"""An adjustment whose variances change in a few rows at a time."""

import numpy as np

from gnssweight.adjustment.normals import (
    Equations,
    Estimate,
    estimate_of,
    group_products,
    solve,
    solve_products,
)
from gnssweight.core.arrays import Bools, Floats, Ints, run_starts, spans


class Readjustment:
    """Keeps each group's normal equations, and redoes only those that a change touches.

    Nuisance parameters tie a session's epochs together, so with them every change is a whole adjustment.
    """

    def __init__(self, equations: Equations, variance_m2: Floats, products: Floats | None = None) -> None:
        self.equations, self.variance_m2 = equations, variance_m2.astype(float)
        self._whole = solve(equations, self.variance_m2) if equations.nuisance else None
        if self._whole:
            return
        if products is None:
            products = group_products(equations.columns, equations.group_starts, variance_m2)
        self._products = products.copy()
        self._solved = solve_products(np.add.reduceat(products, equations.first_groups, axis=1))

    @property
    def cofactor_m2(self) -> Floats:
        return self._whole.cofactor_m2 if self._whole else self._solved[1]

    def residual_m(self, rows: Ints | slice) -> Floats:
        """A new array. It is right for double differences, but may still hold the clocks."""
        if self._whole:
            return self._whole.residual_m[rows].copy()
        return self.equations.with_clocks_m(self._solved[0], rows)

    def change(self, rows: Ints, variance_m2: Floats, sessions: Bools) -> None:
        """Give some rows, ascending and all in these sessions, other variances, and adjust again."""
        equations = self.equations
        self.variance_m2[rows] = variance_m2
        if self._whole:
            self._whole = solve(equations, self.variance_m2)
            return
        groups = equations.group[rows]
        groups = groups[run_starts(groups)]
        sizes = equations.group_sizes[groups]
        members = spans(equations.group_starts[groups], sizes)
        columns = equations.columns.take(members, axis=1)
        self._products[:, groups] = group_products(
            columns, np.cumsum(sizes) - sizes, self.variance_m2[members]
        )

        counts = np.diff(equations.first_groups, append=len(equations.group_starts))[sessions]
        own = self._products
        if not sessions.all():
            own = own.take(spans(equations.first_groups[sessions], counts), axis=1)
        solved = solve_products(np.add.reduceat(own, np.cumsum(counts) - counts, axis=1))
        for kept, new in zip(self._solved, solved, strict=True):
            kept[sessions] = new

    def estimate(self) -> Estimate:
        return self._whole or estimate_of(self.equations, self.variance_m2, self._solved)
