"""Running jobs on a Dask distributed cluster. Inputs and results travel with the jobs, never in files."""

import hashlib
import math
import os
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from sourceplan.data.errors import InputError, SolveError, flag, shown
from sourceplan.runtime.processes import Failure, Worker
from sourceplan.runtime.progress import muted_logger
from sourceplan.runtime.threads import Job, Outcome

CONNECT_SECONDS = 5
WORKER_SECONDS = 120
"""How long a cluster may be without workers."""

_this_thread = threading.local()
_LOST: Any = object()
"""Stands in for a result that was lost with its worker, and that Dask is computing again."""


@dataclass(frozen=True, eq=False)
class Cluster:
    address: str
    client: Any
    notify: Callable[[str], None]
    version: str
    """The `exact_version` that this process has, and that the workers must have."""

    def spread(
        self, function: Callable[[Job], Outcome], jobs: Iterable[Job], until: float = math.inf
    ) -> Generator[tuple[Job, Outcome | Failure], None, None]:
        """Yield each job with its outcome as it finishes. Dask gives a dead worker's jobs to the others."""
        waiting, running = iter(jobs), dict[Any, Job]()
        finished: SimpleQueue[Any] = SimpleQueue()
        upcoming = list(islice(waiting, 1))
        try:
            while upcoming or running:
                room = 2 * self._threads()
                while upcoming and len(running) < room:
                    job, upcoming = upcoming[0], list(islice(waiting, 1))
                    # A key of our own spares Dask from hashing the job.
                    key, parcel = f"sourceplan-{uuid.uuid4().hex}", _Parcel(self.version, function, job)
                    future = self._ask(self.client.submit, _on_worker, parcel, key=key)
                    future.add_done_callback(finished.put)
                    running[future] = job
                with suppress(Empty):
                    future = finished.get(timeout=1)
                    if (outcome := self._collect(future)) is _LOST:
                        future.add_done_callback(finished.put)
                    else:
                        future.release()
                        yield running.pop(future), outcome
                if running and time.monotonic() > until:
                    raise TimeoutError
        finally:
            if running and self.client.status == "running":
                with suppress(Exception):
                    self.client.cancel(list(running))

    def _collect(self, future: Any, patience: float = 1) -> Any:
        """Fetch the outcome of a finished job, or give `_LOST`."""
        from distributed import KilledWorker

        try:
            return future.result(timeout=patience)
        except TimeoutError:
            # The time-out covers the transfer too, so a result that is still there needs longer.
            return self._collect(future, 4 * patience) if future.status == "finished" else _LOST
        except KilledWorker:
            return Failure("Each Dask worker that took it died. See the workers' logs.")
        except InputError:
            raise
        except Exception as error:
            if future.status != "error":
                raise self._lost() from error
            return Failure(f"A Dask worker could not run it ({type(error).__name__}: {error}).")

    def _threads(self) -> int:
        """Count the jobs that the cluster can run at once. If there are none, wait for a worker to join."""
        began, told = time.monotonic(), False
        while not (threads := sum(self._ask(self.client.nthreads).values())):
            if time.monotonic() - began > WORKER_SECONDS:
                raise SolveError(
                    f"The Dask scheduler at {self.address} has had no workers for {WORKER_SECONDS} seconds. "
                    f"Start some with: dask worker {self.address}"
                )
            if not told:
                self.notify(f"The scheduler has no workers. Waiting up to {WORKER_SECONDS} seconds for one")
                told = True
            time.sleep(0.25)
        return int(threads)

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Make a request of the scheduler, and report any error as the loss of the scheduler."""
        try:
            if self.client.status == "running":
                return request(*arguments, **options)
        except Exception as error:  # Dask's type of error depends on how far its client has got in closing.
            raise self._lost() from error
        raise self._lost()

    def _lost(self) -> SolveError:
        return SolveError(f"Lost the Dask scheduler at {self.address}. Start it again, then run this again.")


@contextmanager
def connect(address: str, notify: Callable[[str], None] = lambda text: None) -> Iterator[Cluster]:
    """Connect to a cluster, and check that its scheduler and workers have this very code of sourceplan."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{flag('scheduler')} needs Dask. Install it with: pip install 'sourceplan[cluster]'"
        ) from None
    # Dask's client logs tracebacks for the faults that are reported here in a sentence.
    with muted_logger("distributed"):
        try:
            if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own.
                raise ValueError
            client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            if isinstance(error, ValueError | TypeError):
                text = f"{shown(address)} is not an address. Write one such as tcp://127.0.0.1:8786."
            else:
                text = f"no Dask scheduler answers at {shown(address)}. Check the address, and that it is running."
            raise InputError(f"{flag('scheduler')}: {text}") from error
        try:
            cluster = Cluster(address, client, notify, exact_version())
            _check_versions(cluster)
            yield cluster
        finally:
            with suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)


def exact_version() -> str:
    """Give the version with a digest of the installed code, since many states of the code share one version."""
    return f"{version('sourceplan')} (code {code_digest(Path(str(files('sourceplan'))))})"


def code_digest(package: Path) -> str:
    """Digest the names and text of a package's modules, alike on any system and with any line ends."""
    modules = {}
    for folder, _, names in os.walk(package, followlinks=True):
        for path in (Path(folder, name) for name in names if name.endswith(".py")):
            module = path.relative_to(package).with_suffix("").parts
            if all(part.isidentifier() for part in module):  # Editors leave copies that cannot be imported.
                modules[module] = hashlib.blake2b(path.read_bytes().replace(b"\r\n", b"\n")).digest()
    return hashlib.blake2b(repr(sorted(modules.items())).encode(), digest_size=6).hexdigest()


@dataclass(frozen=True, eq=False)
class _Parcel:
    """A job, and the version that sent it."""

    version: str
    function: Callable[[Any], Any]
    job: Any


def _on_worker(parcel: _Parcel) -> Any:
    """Run a job in a process of its own, so that a crash spares the Dask worker and solvers share no threads."""
    if (found := exact_version()) != parcel.version:  # A worker may join after the first check.
        raise InputError(_mismatch("A Dask worker", found, parcel.version))
    if getattr(_this_thread, "version", None) != found:
        if hasattr(_this_thread, "worker"):  # Its process still holds the code from before an update.
            _this_thread.worker.stop()
        _this_thread.worker, _this_thread.version = Worker(), found
    return _this_thread.worker.call(parcel.function, parcel.job)


def _check_versions(cluster: Cluster) -> None:
    def installed() -> str | None:
        """This function is nested so that Dask sends its code: the other side may have no sourceplan."""
        import importlib.metadata
        from contextlib import suppress

        with suppress(ImportError):
            from sourceplan.runtime.cluster import exact_version

            return exact_version()
        with suppress(ImportError):  # An older sourceplan has only its version.
            return importlib.metadata.version("sourceplan")
        return None

    client, wanted = cluster.client, cluster.version
    found = {"The Dask scheduler": cluster._ask(client.run_on_scheduler, installed)}
    for worker, theirs in cluster._ask(client.run, installed, on_error="ignore").items():
        found[f"The Dask worker at {worker}"] = theirs
    if others := [_mismatch(who, theirs, wanted) for who, theirs in found.items() if theirs != wanted]:
        raise InputError("\n".join(others))


def _mismatch(who: str, found: str | None, wanted: str) -> str:
    has = f"sourceplan {found}" if found else "no sourceplan"
    return f"{who} has {has}, but this is {wanted}. Install the same release or commit there, and start it again."
