"""Fixing the differences between arcs one by one, the surest first (Dong & Bock 1989; Blewitt 1989).

Only differences are whole. Arcs whose differences are fixed form a cluster, so no single arc is the datum
and a bad one spoils nothing but itself.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.preparation.ambiguities.integer_search import fix_partially

LEAST_AGREEING_SHARE = 0.7  # of the differences tested
CHUNK_ARCS = 400
MOST_SEARCHED, LEAST_SEARCHED = 30, 4


class Limits(NamedTuple):
    """A difference is tested once its σ is this small, and is fixed if it lies this near an integer."""

    sigma_cycles: float
    tolerance_cycles: float


@dataclass
class Clusters:
    """ambiguity[arc] − ambiguity[cluster[arc]] = integer[arc]."""

    cluster: Ints
    integer: Floats
    tested: int = 0
    agreed: int = 0

    @classmethod
    def apart(cls, count: int) -> Self:
        return cls(np.arange(count), np.zeros(count))

    def join(self, one: int, other: int, difference: float) -> None:
        """ambiguity[one] − ambiguity[other] = difference."""
        members = self.cluster == self.cluster[one]
        self.integer[members] += self.integer[other] + difference - self.integer[one]
        self.cluster[members] = self.cluster[other]

    @property
    def is_valid(self) -> bool:
        return self.agreed >= LEAST_AGREEING_SHARE * self.tested


@dataclass(frozen=True)
class Candidates:
    """Real-valued ambiguities in cycles, a value per arc."""

    cycles: Floats
    covariance: Callable[[Ints], Floats]  # of some arcs
    family: Ints  # only arcs of one family differ by whole cycles; −1 for an arc that is not to be fixed
    first_epoch: Ints
    last_epoch: Ints


def fix_differences(candidates: Candidates, limits: Limits, search: bool = False) -> Clusters:
    """By rounding. `search` starts with LAMBDA, for short spans: no single difference is sure there."""
    clusters = Clusters.apart(len(candidates.cycles))
    for arcs in _chunks(candidates):
        cycles, covariance = candidates.cycles[arcs], candidates.covariance(arcs)
        family, first, last = (
            part[arcs] for part in (candidates.family, candidates.first_epoch, candidates.last_epoch)
        )
        if search:
            for one, other, whole in _searched(cycles, covariance, family, last - first):
                _condition(cycles, covariance, one, other, whole)
                clusters.join(arcs[one], arcs[other], whole)
        together = (family[:, None] == family) & (first[:, None] <= last) & (last[:, None] >= first)
        ones, others = np.nonzero(np.triu(together, 1))
        while True:
            cluster = clusters.cluster[arcs]
            ones, others = ones[apart := cluster[ones] != cluster[others]], others[apart]
            variance = covariance[ones, ones] + covariance[others, others] - 2 * covariance[ones, others]
            if not len(variance) or variance.min() > limits.sigma_cycles**2:
                break
            one, other = ones[np.argmin(variance)], others[np.argmin(variance)]
            whole = float(np.round(cycles[one] - cycles[other]))
            clusters.tested += 1
            if abs(cycles[one] - cycles[other] - whole) < limits.tolerance_cycles:
                clusters.agreed += 1
                _condition(cycles, covariance, one, other, whole)
                clusters.join(arcs[one], arcs[other], whole)
            else:  # no second try through other members of the same two clusters
                both = (cluster == cluster[one]) | (cluster == cluster[other])
                ones, others = ones[left := ~(both[ones] & both[others])], others[left]
    return clusters if clusters.is_valid else Clusters.apart(len(candidates.cycles))


def _chunks(candidates: Candidates) -> Iterator[Ints]:
    """The arcs in order of time, a few hundred at once, with the earlier ones that reach into them."""
    arcs = np.flatnonzero(candidates.family >= 0)
    arcs = arcs[np.argsort(candidates.first_epoch[arcs], kind="stable")]
    for start in range(0, len(arcs), CHUNK_ARCS):
        earlier = arcs[:start][candidates.last_epoch[arcs[:start]] >= candidates.first_epoch[arcs[start]]]
        yield np.concatenate([earlier, arcs[start : start + CHUNK_ARCS]])


def _condition(cycles: Floats, covariance: Floats, one: int, other: int, whole: float) -> None:
    """Update both in place, given that the difference of two ambiguities is whole."""
    coupling = covariance[one] - covariance[other]
    gain = coupling / max(coupling[one] - coupling[other], 1e-12)
    cycles -= gain * (cycles[one] - cycles[other] - whole)
    covariance -= np.outer(gain, coupling)


def _searched(cycles: Floats, covariance: Floats, family: Ints, length: Ints) -> list[tuple[int, int, float]]:
    """LAMBDA on the longest arcs, each against the longest of its family."""
    order = np.argsort(-length, kind="stable")
    _, first, label = np.unique(family[order], return_index=True, return_inverse=True)
    datum = order[first[label]]
    ones, others = order[order != datum][:MOST_SEARCHED], datum[order != datum][:MOST_SEARCHED]
    between = covariance[ones] - covariance[others]
    fix = fix_partially(cycles[ones] - cycles[others], between[:, ones] - between[:, others], LEAST_SEARCHED)
    return list(zip(ones.tolist(), others.tolist(), fix.integers.tolist(), strict=False)) if fix else []
