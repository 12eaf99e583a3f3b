"""The one way to run independent jobs: in a pool of worker processes, on this machine or on a cluster.

A `Pool` reports a failed job and goes on, as a study needs. `Workers` stop at the first, as a solve needs.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from typing import Protocol

from sourceplan.data.errors import InputError, SolveError
from sourceplan.runtime.cluster import connect
from sourceplan.runtime.processes import Failure, LocalPool
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import Job, Outcome, thread_count


class Pool(Protocol):
    def spread(
        self, function: Callable[[Job], Outcome], jobs: Iterable[Job], until: float = ...
    ) -> Generator[tuple[Job, Outcome | Failure], None, None]:
        """Yield each job with its outcome as it finishes. Jobs are drawn only a little ahead of the work.

        When the monotonic clock passes `until`, the unfinished ones are stopped, with a `TimeoutError`.
        """


class Workers(Protocol):
    """A function that runs the jobs of a solve, one for each sample. The built-in `map` is the simplest example."""

    def __call__(self, function: Callable[[Job], Outcome], jobs: Sequence[Job], /) -> Iterator[Outcome]:
        """Apply a module-level function to each job, and yield the outcomes in any order."""


def pool_for(
    scheduler: str | None, processes: int, notify: Callable[[str], None]
) -> AbstractContextManager[Pool]:
    """Open the Dask cluster at the address `scheduler`, or else a pool of this many local processes."""
    return nullcontext(LocalPool(processes)) if scheduler is None else connect(scheduler, notify)


def local_workers(function: Callable[[Job], Outcome], jobs: Sequence[Job]) -> Iterator[Outcome]:
    """Run the jobs in a process for each thread that the caller may use, or in this process if that is only one."""
    processes = min(thread_count(), len(jobs))
    return map(function, jobs) if processes <= 1 else _outcomes(LocalPool(processes), function, jobs)


@contextmanager
def workers_for(
    scheduler: str | None, workers: Workers = local_workers, progress: Progress = silent
) -> Iterator[Workers]:
    """Open workers on the Dask cluster at the address `scheduler`. Without an address, give `workers`."""
    if scheduler is None:
        yield workers
        return
    if workers is not local_workers:
        raise InputError("scheduler and workers both say where to solve. Leave out one of the two.")
    with connect(scheduler, lambda text: progress(text, 0, 1)) as cluster:
        yield partial(_outcomes, cluster)


def _outcomes(pool: Pool, function: Callable[[Job], Outcome], jobs: Sequence[Job]) -> Iterator[Outcome]:
    with closing(pool.spread(function, jobs)) as finished:
        for _, outcome in finished:
            if isinstance(outcome, Failure):
                raise outcome.error or SolveError(f"A sample could not be solved. {outcome.reason}")
            yield outcome
