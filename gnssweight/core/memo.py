"""A cache with a memory bound, for results made of arrays."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


def size_bytes(value: Any) -> int:
    """Bytes of the arrays that a value holds, each counted once."""
    return sum(_buffers(value).values())


def _buffers(value: Any) -> dict[int, int]:
    """The size of each array in a value, by its id. A view stands for the array that it keeps alive."""
    sizes: dict[int, int] = {}
    seen, pending = set(), [value]
    while pending:
        part = pending.pop()
        if isinstance(part, np.ndarray):
            owner = part.base if isinstance(part.base, np.ndarray) else part
            sizes[id(owner)] = owner.nbytes
        elif id(part) not in seen and not callable(part):
            seen.add(id(part))
            if isinstance(part, dict):
                pending += list(part.values())
            elif isinstance(part, list | tuple):
                pending += part
            elif hasattr(part, "__dict__"):
                pending += list(vars(part).values())
    return sizes


class Memo:
    """Forgets the least recently used values first, and always keeps the newest. Safe across threads.

    An array that several values share counts once.
    """

    MAX_ENTRIES = 256

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self._entries: OrderedDict[Hashable, tuple[Any, dict[int, int]]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast(T, self._entries[key][0])
        value = compute()  # outside the lock: it may ask for other entries
        buffers = _buffers(value)
        with self._lock:
            self._entries[key] = (value, buffers)
            self._entries.move_to_end(key)
            for _ in range(len(self._entries) - self._fitting()):
                self._entries.popitem(last=False)
        return value

    def _fitting(self) -> int:
        """How many of the newest entries fit."""
        sizes: dict[int, int] = {}
        for _, buffers in self._entries.values():
            sizes.update(buffers)
        if sum(sizes.values()) <= self.limit_bytes:
            return min(len(self._entries), self.MAX_ENTRIES)
        held: set[int] = set()
        total_bytes = 0
        for count, (_, buffers) in enumerate(reversed(self._entries.values())):
            total_bytes += sum(buffers[array] for array in buffers.keys() - held)
            held.update(buffers)
            if count == self.MAX_ENTRIES or (count and total_bytes > self.limit_bytes):
                return count
        return len(self._entries)
