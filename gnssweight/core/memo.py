"""A cache with a memory bound, for results made of arrays."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


def size_bytes(value: Any, seen: set[int] | None = None) -> int:
    """Bytes of the arrays that a value holds, each counted once."""
    seen = set() if seen is None else seen
    if id(value) in seen or callable(value):
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        value = list(value.values())
    elif hasattr(value, "__dict__"):
        value = list(vars(value).values())
    return sum(size_bytes(part, seen) for part in list(value)) if isinstance(value, list | tuple) else 0


class Memo:
    """Forgets the least recently used values first, and always keeps the newest. Safe across threads."""

    MAX_ENTRIES = 256

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast(T, self._entries[key][0])
        value = compute()  # outside the lock: it may ask for other entries
        size = size_bytes(value)
        with self._lock:
            self._entries[key] = (value, size)
            total = sum(size for _, size in self._entries.values())
            while len(self._entries) > (1 if total > self.limit_bytes else self.MAX_ENTRIES):
                total -= self._entries.popitem(last=False)[1][1]
        return value
