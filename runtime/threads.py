"""Threads for array work that releases the interpreter lock. Their number never changes a result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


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
    with ThreadPoolExecutor(threads, initializer=_limit.set, initargs=(1,)) as pool:
        for job in jobs:
            pending.append(pool.submit(function, job))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
