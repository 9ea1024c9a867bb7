"""Long computations: each runs in a thread of its own, reports its progress, and stops when nobody waits."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar, cast

from gnssweight.core.errors import InputError
from gnssweight.core.memo import Memo
from gnssweight.core.progress import Progress

T = TypeVar("T")

PATIENCE_S = 1.5  # work that nobody has waited for in this long stops at its next step
GLANCE_S = 0.05
_MISSING = object()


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
    """The running jobs, by the key under which `memo` will keep their results."""

    def __init__(self, limit_bytes: float) -> None:
        self.memo = Memo(round(limit_bytes))
        self._jobs: dict[Hashable, _Job] = {}
        self._lock = threading.Lock()

    def has(self, key: Hashable) -> bool:
        kept = self.memo.peek(key, _MISSING)
        return kept is not _MISSING and not isinstance(kept, InputError)

    def get(
        self, key: Hashable, compute: Callable[[Progress], T], size: Callable[[T], int], progress: Progress
    ) -> T:
        """The result, computed if need be. Meanwhile `progress` is called, and may raise to leave."""
        while True:
            with self._lock:
                if (kept := self.memo.peek(key, _MISSING)) is not _MISSING:
                    return cast(T, _unwrapped(kept))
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
            self.memo.put(key, *entry)
        job.future.set_result(entry[0])


def _unwrapped(value: Any) -> Any:
    if isinstance(value, InputError):
        raise InputError(str(value))
    return value
