"""Several schemes' adjustments, side by side: NumPy lets threads run at once."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

from gnssweight.core.progress import Progress
from gnssweight.result import Result, Span

WORKERS = 2
MOST_ROWS = 1_000_000  # beyond, two adjustments at once would need too much memory


def adjust_all(results: Sequence[Result], progress: Progress) -> None:
    """The first scheme makes what all share. Then a task is one scheme, the reweighted ones first."""
    first, *others = results
    done = 0

    def adjust(result: Result) -> None:
        nonlocal done
        for span in get_args(Span):
            progress(done / (3 * len(results)), f"Adjusting with {result.scheme.name}")
            result.fit(span)
            done += 1

    adjust(first)
    with ThreadPoolExecutor(WORKERS if len(first.baseline.phases) < MOST_ROWS else 1) as pool:
        list(pool.map(adjust, sorted(others, key=lambda result: not result.is_robust)))
