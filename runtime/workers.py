"""Running independent jobs in local processes."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from sourceplan.data.errors import SolveError
from sourceplan.runtime.exiting import exit_quickly
from sourceplan.runtime.threads import thread_count, thread_limit

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


class Workers(Protocol):
    def __call__(self, function: Callable[[Job], Outcome], jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Apply a module-level function to each job, and yield the outcomes in any order."""


def local_workers(function: Callable[[Job], Outcome], jobs: Sequence[Job]) -> Iterator[Outcome]:
    """A joblib process for each thread that the caller may use, each of them single-threaded."""
    processes = min(thread_count(), len(jobs))
    if processes <= 1:
        yield from map(function, jobs)
        return
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1), _deaf_children():
        parallel = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        outcomes = parallel(delayed(_single_threaded)(function, job) for job in jobs)
    try:
        yield from outcomes
    except BrokenExecutor:
        raise SolveError(
            "A worker process died, most often for lack of memory. Use fewer --jobs or --samples."
        ) from None


def _single_threaded(function: Callable[[Job], Outcome], job: Job) -> Outcome:
    exit_quickly()
    with thread_limit(1):
        return function(job)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started in here ignore Ctrl-C: the parent stops them, and they print no tracebacks."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler: Any = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
