"""Whether one series of errors is smaller than another by more than chance, when both are correlated in time.

The series are cut into blocks longer than their correlation time. If two schemes are equally good, the
logarithm of the ratio of their mean squares in a block is as likely to be positive as negative. So the signs
are drawn at random, the same for all pairs, and each pair is held against the largest t of each draw: picking
the best of many schemes then gives no false winner (Westfall & Young's max-t).
"""

import numpy as np

from gnssweight.core.arrays import Floats

MOST_BLOCKS = 24
LEAST_BLOCKS = 6  # five blocks that all agree would still do so by chance once in 16
MOST_SAMPLES = 2048  # for the correlation time; a block is always far longer than one of these
DRAWS = 2000
LEAST_SQUARE_M2 = 1e-12
SAME_RATIO = 1e-6  # schemes that differ by less differ by rounding


def correlation_length(errors: Floats) -> float:
    """After how many rows the errors (rows, axes) are as good as new: their integrated autocorrelation."""
    stride = len(errors) // MOST_SAMPLES + 1
    centred = errors[::stride] - errors[::stride].mean(axis=0)
    power = (np.abs(np.fft.rfft(centred, 2 * len(centred), axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power)[: len(centred)]
    if covariance[0] <= 0:
        return 1.0
    correlation = covariance[1:] / covariance[0]
    return stride * (1 + 2 * float(correlation[np.cumprod(correlation > 0.05) > 0].sum()))


def chance_of_lead(errors: Floats, leader: int) -> Floats:
    """For each series of (series, rows, axes), the probability that the leader is ahead of it by chance."""
    count, rows, _ = errors.shape
    if rows < LEAST_BLOCKS:
        return np.ones(count)
    blocks = int(np.clip(rows / correlation_length(errors[leader]), LEAST_BLOCKS, MOST_BLOCKS))
    starts = np.arange(blocks) * rows // blocks
    level = np.log(np.add.reduceat((errors**2).sum(axis=2), starts, axis=1) + LEAST_SQUARE_M2)
    behind = level - level[leader]
    # For a given sum of squares, t grows with this cosine, which is all that the comparison needs.
    size = np.linalg.norm(behind, axis=1, keepdims=True)
    behind = np.where(size > SAME_RATIO, behind / np.maximum(size, SAME_RATIO), 0)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (blocks, DRAWS))
    by_chance = np.abs(behind @ signs).max(axis=0)
    return (by_chance >= behind.sum(axis=1)[:, None] - 1e-9).mean(axis=1)


def deciding_row(errors: Floats, rival: Floats) -> int | None:
    """Where one short stretch gives most of the lead over the rival, the row at which it is largest."""
    own, other = (errors**2).sum(axis=1), (rival**2).sum(axis=1)
    lead = other - own
    width = max(3, len(lead) // 10)
    total = np.concatenate([[0.0], np.cumsum(lead)])
    start = int(np.argmax(total[width:] - total[:-width]))
    rows = slice(start, start + width)
    if lead[rows].sum() < 2 / 3 * lead.sum() or other[rows].sum() < 4 * own[rows].sum():
        return None
    return start + int(np.argmax(lead[rows]))
