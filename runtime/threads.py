"""Threads for array work that releases the interpreter lock. Their number never changes a result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from sourceplan.runtime.budget import budget_for_thread, stop_if_late

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def core_count() -> int:
    """Count the cores that this process may use, allowing for affinity and container limits."""
    from joblib import cpu_count

    return int(cpu_count()) if (os.cpu_count() or 1) > 1 else 1


def thread_count() -> int:
    """Give the present limit on threads, which is the number of cores unless it has been set."""
    if _limit.get() is None:
        _limit.set(core_count())
    return _limit.get() or 1


@contextmanager
def thread_limit(count: int | None) -> Iterator[None]:
    """Use at most `count` threads for the enclosed work. `None` keeps the present limit."""
    token = _limit.set(count or thread_count())
    try:
        yield
    finally:
        _limit.reset(token)


def in_threads(
    function: Callable[[Job], Outcome], jobs: Iterable[Job], most: int | None = None
) -> Iterator[Outcome]:
    """Yield what `map` would, working only a little ahead of the consumer so that memory stays bounded."""
    threads = min(thread_count(), most or thread_count())
    if threads == 1:
        yield from map(function, jobs)
        return
    pending: deque[Future[Outcome]] = deque()
    abandoned, join_budget = threading.Event(), budget_for_thread()

    def prepare_thread() -> None:
        _limit.set(1)
        _abandoned.set(abandoned)
        join_budget()

    pool = ThreadPoolExecutor(threads, initializer=prepare_thread)
    try:
        for job in jobs:
            pending.append(pool.submit(function, job))
            if len(pending) > threads:
                yield _outcome(pending.popleft())
        while pending:
            yield _outcome(pending.popleft())
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """End work whose outcome is no longer wanted. Ctrl-C and the budget themselves reach only the main thread."""
    stop_if_late()
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise CancelledError


def interruptibly(work: Callable[[], Outcome], cancel: Callable[[], None] | None = None) -> Outcome:
    """Do a long call of compiled code in a thread, since Python hears Ctrl-C only between its own statements.

    On Ctrl-C, `cancel` asks the work to stop. Without that it goes on unseen, and the exit waits for it, as a library
    that is unloaded while at work may crash.
    """
    ended: Future[Outcome] = Future()

    def run() -> None:
        try:
            ended.set_result(work())
        except BaseException as error:
            ended.set_exception(error)

    try:
        threading.Thread(target=run, daemon=cancel is not None).start()
        return _outcome(ended)
    finally:
        if cancel and not ended.done():
            cancel()
            with suppress(KeyboardInterrupt):
                wait([ended], timeout=1)


def _outcome(future: Future[Outcome]) -> Outcome:
    """Wait for a future in short spells, since on Windows Ctrl-C cannot break into a wait."""
    while not wait([future], timeout=0.1).done:
        stop_if_abandoned()
    return future.result()
