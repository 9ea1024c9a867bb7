import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gnssweight.core.memo import Memo


def test_threads_that_ask_at_once_share_one_computation():
    memo, runs = Memo(1000), []

    def compute():
        runs.append(1)
        time.sleep(0.05)
        return object()

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: memo.get("key", compute), range(4)))) == len(runs) == 1


def test_a_failure_is_not_kept():
    memo = Memo(1000)
    with pytest.raises(ZeroDivisionError):
        memo.get("key", lambda: 1 / 0)
    assert not memo.has("key") and memo.get("key", lambda: 2) == 2


def test_a_shared_array_counts_until_its_last_holder_is_forgotten():
    memo, shared = Memo(1000), np.zeros(600, np.uint8)
    memo.put("a", shared)
    memo.put("b", [shared[:10]])
    assert memo.held_bytes == 600
    memo.put("c", None, 500)
    assert (memo.has("a"), memo.has("b"), memo.held_bytes) == (False, False, 500)


def test_shrinking_forgets_the_oldest_and_leaves_the_limit():
    memo = Memo(1000)
    for key in "abc":
        memo.put(key, key, 100)
    memo.peek("a")
    memo.shrink(150)
    assert ([memo.has(key) for key in "abc"], memo.held_bytes, memo.limit_bytes) == (
        [True, False, False],
        100,
        1000,
    )


def test_a_value_that_another_holds_outlasts_one_whose_memory_can_be_freed():
    memo, shared = Memo(2500), np.zeros(100)
    memo.put("shared", shared)
    memo.put("own", np.zeros(100))
    memo.put("user", (shared, np.zeros(100)))
    memo.put("new", np.zeros(100))
    assert [memo.has(key) for key in ("shared", "own", "user", "new")] == [True, False, True, True]
