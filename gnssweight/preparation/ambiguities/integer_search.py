"""Integer least squares by LAMBDA (Teunissen 1995), with a ratio test, a success rate and partial fixing."""

import math
from dataclasses import dataclass

import numpy as np

from gnssweight.core.arrays import Floats, Ints

MAX_NODES = 30_000  # a search that needs more has no convincing winner
LEAST_SUCCESS_RATE = 0.99
LEAST_RATIO = 3.0
# With many ambiguities the two best candidates share most of their misfit, and the ratio tends to 1.
# A lower ratio then passes if the misfits differ by this many variance factors.
LEAST_DIFFERENCE, LEAST_RATIO_WITH_DIFFERENCE = 25.0, 1.8
MAX_VARIANCE_FACTOR = 6.0
SUBSET_SHARE = 0.75


@dataclass(frozen=True)
class Fix:
    """Validated integers for the first ambiguities of those that were offered."""

    integers: Floats
    ratio: float
    success_rate: float  # of bootstrapping, a lower bound of the search's


def fix_partially(
    ambiguities: Floats, covariance: Floats, least: int, least_rate: float = LEAST_SUCCESS_RATE
) -> Fix | None:
    """Fix all, else ever fewer, down to `least`. The most trusted ambiguities must come first."""
    count = len(ambiguities)
    while count >= least:
        if fix := fix_all(ambiguities[:count], covariance[:count, :count], least_rate):
            return fix
        count = max(int(SUBSET_SHARE * count), least) if count > least else -1
    return None


def fix_all(ambiguities: Floats, covariance: Floats, least_rate: float = LEAST_SUCCESS_RATE) -> Fix | None:
    try:
        lower, variances, transform = decorrelate(covariance)
    except np.linalg.LinAlgError:
        return None
    if success_rate(variances) < least_rate:
        return None
    whole = np.round(ambiguities)
    found = search(transform @ (ambiguities - whole), lower, variances)
    if found is None:
        return None
    best, misfit, second = found
    factor = max(1.0, misfit / len(ambiguities))
    ratio, rate = second / max(misfit, 1e-12), success_rate(variances * factor)
    clear = ratio >= LEAST_RATIO or (
        ratio >= LEAST_RATIO_WITH_DIFFERENCE and second - misfit >= LEAST_DIFFERENCE * factor
    )
    if not clear or rate < least_rate or factor > MAX_VARIANCE_FACTOR:
        return None
    return Fix(whole + np.round(np.linalg.solve(transform, best)), ratio, rate)


def success_rate(conditional_variances: Floats) -> float:
    """P = Π (2Φ(1 / 2σᵢ) − 1)."""
    return math.prod(math.erf(1 / math.sqrt(8 * variance)) for variance in conditional_variances.tolist())


def decorrelate(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """L, d and a unimodular Z with Z Q Zᵀ = L diag(d) Lᵀ, L nearly diagonal and the small d first."""
    order = np.argsort(np.diag(covariance))
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    count = len(order)
    both = np.hstack([root / np.diag(root), np.eye(count)[order]])  # row operations act on L and Z alike
    variances = (np.diag(root) ** 2).tolist()
    k = 1
    while k < count:
        _reduce(both, k, k - 1)
        coupling = both.item(k, k - 1)
        first = variances[k] + coupling**2 * variances[k - 1]  # of ambiguity k, were it taken before k − 1
        if first < 0.999 * variances[k - 1]:
            back, kept = coupling * variances[k - 1] / first, variances[k] / first
            variances[k - 1], variances[k] = first, kept * variances[k - 1]
            both[k - 1 : k + 1] = both[k - 1 : k + 1][::-1]
            both[k - 1 :, k - 1 : k + 1] = both[k - 1 :, k - 1 : k + 1] @ np.array(
                [[back, 1], [kept, -coupling]]
            )
            both[k - 1, k - 1 : k + 1] = 1, 0
            k = max(k - 1, 1)
        else:
            while (large := (np.abs(both[k, :k]) > 0.5).nonzero()[0]).size:
                _reduce(both, k, large[-1])
            k += 1
    return both[:, :count], np.array(variances), both[:, count:]


def _reduce(both: Floats, row: int, column: int | np.integer) -> None:
    if multiple := round(both.item(row, int(column))):
        both[row] -= multiple * both[column]


def search(ambiguities: Floats, lower: Floats, variances: Floats) -> tuple[Ints, float, float] | None:
    """The best integers, their misfit and the runner-up's: a depth-first search in a shrinking ellipsoid."""
    count = len(ambiguities)
    deviation = np.zeros(count)  # conditional estimate − integer, at each level above the current one
    centre, integer, stride, misfit = [0.0] * count, [0] * count, [0] * count, [0.0] * (count + 1)
    inverse = (1 / variances).tolist()
    best: list[int] = []
    least = second = math.inf
    level, entering = 0, True
    for _ in range(MAX_NODES):
        if entering:
            centre[level] = float(ambiguities[level] - lower[level, :level] @ deviation[:level])
            integer[level] = round(centre[level])
            stride[level] = 1 if centre[level] > integer[level] else -1
        else:  # the next nearest integer, on alternating sides
            integer[level] += stride[level]
            stride[level] = -stride[level] - (1 if stride[level] > 0 else -1)
        deviation[level] = gap = centre[level] - integer[level]
        total = misfit[level] + gap * gap * inverse[level]
        entering = total < second and level < count - 1
        if entering:
            level += 1
            misfit[level] = total
        elif total < least:
            best, least, second = integer.copy(), total, least
        elif total < second:
            second = total
        elif level == 0:
            return np.array(best), least, second
        else:
            level -= 1
    return None
