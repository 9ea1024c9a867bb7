"""The one cache: a study's results and the server's work are both kept in it, within a memory bound."""

import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")

_MISSING = object()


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

    MAX_ENTRIES = 1024

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.held_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, Mapping[Any, int]]] = OrderedDict()
        self._holders: Counter[Hashable] = Counter()  # of each buffer
        self._computing: dict[Hashable, threading.Event] = {}
        self._lock = threading.Lock()

    def has(self, key: Hashable) -> bool:
        return key in self._entries

    def peek(self, key: Hashable, default: Any = None) -> Any:
        """The value if it is kept, which counts as a use."""
        with self._lock:
            if key not in self._entries:
                return default
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value, computed if need be. A thread that asks meanwhile waits for it."""
        while (value := self.peek(key, _MISSING)) is _MISSING:
            own = threading.Event()
            with self._lock:
                if key in self._entries:
                    continue
                finished = self._computing.setdefault(key, own)
            if finished is not own:
                finished.wait()
                continue
            try:
                value = compute()  # outside the lock: it may ask for other entries
                self.put(key, value)
                break
            finally:
                del self._computing[key]
                finished.set()
        return cast(T, value)

    def put(self, key: Hashable, value: Any, size_bytes: int | None = None) -> None:
        """Keep a value. It counts with the size of its arrays, unless another is given."""
        buffers: Mapping[Any, int] = _buffers(value) if size_bytes is None else {object(): size_bytes}
        with self._lock:
            self.held_bytes += sum(size for buffer, size in buffers.items() if not self._holders[buffer])
            self._holders.update(buffers.keys())
            if key in self._entries:
                self._forget(key)
            self._entries[key] = value, buffers
            while len(self._entries) > self.MAX_ENTRIES:
                self._forget(next(iter(self._entries)))
            self._shrink(self.limit_bytes)

    def shrink(self, most_bytes: float) -> None:
        """Forget the least recently used values now, ahead of work that needs their memory."""
        with self._lock:
            self._shrink(most_bytes)

    def discard(self, key: Hashable) -> None:
        with self._lock:
            if key in self._entries:
                self._forget(key)

    def _shrink(self, most_bytes: float) -> None:
        """A value whose arrays others hold goes last: that would free nothing, and it would be made twice."""
        while self.held_bytes > most_bytes and len(older := list(self._entries)[:-1]):
            self._forget(next(filter(self._frees_memory, older), older[0]))

    def _frees_memory(self, key: Hashable) -> bool:
        buffers = self._entries[key][1]
        return any(size for buffer, size in buffers.items() if self._holders[buffer] == 1)

    def _forget(self, key: Hashable) -> None:
        for buffer, size in self._entries.pop(key)[1].items():
            self._holders[buffer] -= 1
            if not self._holders[buffer]:
                del self._holders[buffer]
                self.held_bytes -= size
