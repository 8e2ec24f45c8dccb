"""Keeps a run responsive while a library is busy: Ctrl-C, the time limit and the line that shows progress.

Python sees a signal only between its own instructions. So a long call gets a thread, and the caller waits for that.
"""

import atexit
import contextlib
import contextvars
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

_Made = TypeVar("_Made")
_GLANCE = 0.1  # seconds between looks at the watcher; on Windows a wait without a limit is also deaf to Ctrl-C

_watcher = contextvars.ContextVar[Callable[[], bool]]("watcher")


@contextlib.contextmanager
def watched_by(watcher: Callable[[], bool]) -> Iterator[None]:
    """The watcher is called now and then during long work. It returns whether the work may go on."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def may_go_on() -> bool:
    return _watcher.get(lambda: True)()


class _Job(Generic[_Made]):
    """Its thread stays until it is released: SciPy frees SuperLU's memory only in the thread that allocated it."""

    def __init__(self, make: Callable[[], _Made]) -> None:
        self.made, self.failures, self._waiting = list[_Made](), list[Exception](), [make]
        self.done, self.released = threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._serve, daemon=True)

    def _serve(self) -> None:
        try:
            self.made.append(self._waiting.pop()())
        except Exception as failure:
            self.failures.append(failure)
        self.done.set()
        self.released.wait()
        self.made.clear()
        _jobs.discard(self)


_jobs = set[_Job[Any]]()


class Apart(Generic[_Made]):
    """What a long call has made, or None if the wait was given up. Keep this for as long as its value is in use."""

    def __init__(self, make: Callable[[], _Made]) -> None:
        self._job = job = _Job(make)
        weakref.finalize(self, job.released.set)
        job.thread.start()
        _jobs.add(job)
        while not job.done.wait(_GLANCE) and may_go_on():
            pass
        if job.failures:
            raise job.failures.pop()

    @property
    def value(self) -> _Made | None:
        return self._job.made[0] if self._job.made else None


def is_busy() -> bool:
    """Whether a call that was given up still runs. A process that will not wait for it must end by os._exit."""
    return any(not job.done.is_set() for job in _jobs.copy())


@atexit.register
def _end_jobs() -> None:
    """Python's own shutdown would free SuperLU's memory under it, and crash."""
    for job in _jobs.copy():
        job.released.set()
        job.thread.join()
