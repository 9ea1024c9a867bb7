"""Stretches with the same satellites, whose epochs share one covariance matrix of the double differences."""

from dataclasses import dataclass

import numpy as np

from gnssweight.adjustment.sessions import Sessions
from gnssweight.core.arrays import Floats, Ints, run_starts
from gnssweight.core.baseline import Phases, stable_order

SPARE_EPOCHS = 8


@dataclass(frozen=True)
class Stretch:
    """An estimated covariance matrix of double differences."""

    signal: int  # index into Baseline.signals
    first_epoch: int
    last_epoch: int
    reference_satellite: int
    satellites: Ints  # the others, in the matrix's order
    covariance_m2: Floats
    rows: Ints  # (epochs, 1 + satellites) among the sessions' rows; the reference comes first

    @property
    def correlation(self) -> Floats:
        sigma_m = np.sqrt(np.diag(self.covariance_m2))
        return self.covariance_m2 / np.outer(sigma_m, sigma_m)


def find_stretches(phases: Phases, sessions: Sessions, reference: Ints) -> list[Ints]:
    """`Stretch.rows` of each stretch that is long enough for a stable matrix: twice its size in epochs."""
    equations = sessions.equations
    starts, sizes = equations.group_starts, equations.group_sizes
    fingerprints = np.random.default_rng(0).integers(2**50, size=int(phases.satellite.max()) + 1)
    members = np.add.reduceat(fingerprints[phases.satellite[sessions.rows]], starts)
    clock = phases.clock[sessions.rows[starts]]
    order = stable_order(clock)
    first = np.flatnonzero(run_starts(clock[order], equations.session[starts][order], members[order]))
    epochs, differences = np.diff(first, append=len(order)), sizes[order[first]] - 1
    long_enough = epochs >= differences + np.maximum(differences, SPARE_EPOCHS)
    found = []
    for begin, count in zip(first[long_enough], epochs[long_enough], strict=True):
        groups = order[begin : begin + count]
        middle = starts[groups[count // 2]]
        places = np.arange(sizes[groups[0]])
        found.append(
            starts[groups, None] + places[np.argsort(places != reference[middle] - middle, kind="stable")]
        )
    return found


def stretch_of(phases: Phases, sessions: Sessions, rows: Ints, covariance_m2: Floats) -> Stretch:
    first, last = sessions.rows[rows[0]], sessions.rows[rows[-1, 0]]
    satellites = phases.satellite[first]
    epochs = int(phases.epoch[first[0]]), int(phases.epoch[last])
    return Stretch(int(phases.signal[last]), *epochs, int(satellites[0]), satellites[1:], covariance_m2, rows)


def equivalent_variances_m2(stretch: Stretch, reference: Ints) -> Floats:
    """Single-difference variances, shaped like `stretch.rows`, that add up to the estimated σ²_DD."""
    padded = np.pad(stretch.covariance_m2, (1, 0))
    between_m2 = np.diag(padded)[:, None] + np.diag(padded) - 2 * padded
    is_reference = stretch.rows == reference[stretch.rows]
    against_m2 = between_m2[np.argmax(is_reference, axis=1)]
    own_m2 = np.where(is_reference, np.inf, against_m2).min(axis=1, keepdims=True) / 2
    return np.where(is_reference, own_m2, against_m2 - own_m2)
