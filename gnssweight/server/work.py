"""Long computations: each runs once in a thread of its own, and its result is kept within a memory bound."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar, cast

from gnssweight.core.errors import InputError
from gnssweight.core.progress import Progress

T = TypeVar("T")

PATIENCE_S = 1.5  # work that nobody has waited for in this long stops at its next step
GLANCE_S = 0.05
MOST_ENTRIES = 4096


class Cancelled(Exception):
    """Raised from a progress report, to end work that nobody waits for."""


class _Job:
    def __init__(self) -> None:
        self.future: Future[Any] = Future()
        self.share, self.step, self.wanted = 0.0, "", time.monotonic()
        self.waiters = 0

    def report(self, share: float, step: str) -> None:
        if not self.waiters and time.monotonic() - self.wanted > PATIENCE_S:
            raise Cancelled
        self.share, self.step = share, step


class Work:
    """Results by key. The least recently used are forgotten first; the newest always stays."""

    def __init__(self, limit_bytes: float) -> None:
        self.limit_bytes = limit_bytes
        self._results: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._jobs: dict[Hashable, _Job] = {}
        self._lock = threading.Lock()

    def has(self, key: Hashable) -> bool:
        with self._lock:
            return key in self._results and not isinstance(self._results[key][0], InputError)

    @property
    def held_bytes(self) -> int:
        return sum(size for _, size in list(self._results.values()))

    def get(
        self, key: Hashable, compute: Callable[[Progress], T], size: Callable[[T], int], progress: Progress
    ) -> T:
        """The result, computed if need be. Meanwhile `progress` is called, and may raise to leave."""
        while True:
            with self._lock:
                if key in self._results:
                    self._results.move_to_end(key)
                    return cast(T, _unwrapped(self._results[key][0]))
                job = self._jobs.get(key)
                if job is None:
                    job = self._jobs[key] = _Job()
                    threading.Thread(target=self._run, args=(key, job, compute, size), daemon=True).start()
                job.waiters += 1
            try:
                while not wait([job.future], GLANCE_S).done:
                    progress(job.share, job.step)
            finally:
                with self._lock:
                    job.waiters, job.wanted = job.waiters - 1, time.monotonic()
            if not isinstance(job.future.exception(), Cancelled):
                return cast(T, _unwrapped(job.future.result()))
            progress(0.0, job.step)  # it stopped just as this caller came: start it again

    def _run(
        self, key: Hashable, job: _Job, compute: Callable[[Progress], Any], size: Callable[[Any], int]
    ) -> None:
        try:
            try:
                value = compute(job.report)
                entry = value, size(value)
            except InputError as error:  # kept too: the same input would only be refused again
                entry = InputError(str(error)), 0
        except Exception as error:
            with self._lock:
                del self._jobs[key]
            job.future.set_exception(error)
            return
        with self._lock:
            del self._jobs[key]
            self._results[key] = entry
            held_bytes = self.held_bytes
            while len(self._results) > (1 if held_bytes > self.limit_bytes else MOST_ENTRIES):
                held_bytes -= self._results.popitem(last=False)[1][1]
        job.future.set_result(entry[0])


def _unwrapped(value: Any) -> Any:
    if isinstance(value, InputError):
        raise InputError(str(value))
    return value
