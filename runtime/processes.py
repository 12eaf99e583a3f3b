"""Worker processes that fail alone, and end when their parent does.

The pools of joblib and the standard library give neither: one crash breaks all their jobs, and their workers
outlive a killed parent. Each worker here is a fresh interpreter that shares only two pipes with its parent,
so it holds none of its locks.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from subprocess import PIPE
from typing import IO, Any

from sourceplan.data.errors import InputError, SolveError, flag
from sourceplan.runtime.own_process import tune_own_process
from sourceplan.runtime.threads import Job, Outcome, thread_limit

_Surroundings = tuple[dict[str, str], list[str], str]
"""A process's environment variables, import path and working folder."""

IDLE_SECONDS = 300
"""How long a worker waits for more work. Starting one takes seconds, so the next solve reuses it."""

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Failure:
    """The outcome of a job that raised an error, or took its process down."""

    reason: str
    error: InputError | SolveError | None = None
    """The error itself, if it is one of those that callers expect."""


class Worker:
    """One single-threaded process, started on first use and again after a crash or a long rest."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._last_used = 0.0
        self._guard = threading.Lock()

    def call(self, function: Callable[[Job], Outcome], job: Job) -> Outcome | Failure:
        with self._guard:
            if self._stopped:
                return Failure("It was stopped.")
            # A process that may be about to end for lack of work is replaced, rather than sent a job.
            leaving = time.monotonic() - self._last_used > 0.9 * IDLE_SECONDS
            if self._process is not None and (leaving or self._process.poll() is not None):
                _close(self._process, patience=0)
                self._process = None
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        request = _surroundings(), pickle.dumps((function, job))
        try:
            _send(request, process.stdin)
            outcome: Outcome | Failure = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return Failure(_cause_of_death(_close(process)))
        self._last_used = time.monotonic()
        return outcome

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
            if self._process is not None:
                _close(self._process, patience=0)


_resting: list[Worker] = []
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_resting.clear)


@atexit.register
def _stop_resting() -> None:
    while _resting:
        _resting.pop().stop()


@dataclass(frozen=True)
class LocalPool:
    """At most `size` worker processes on this machine."""

    size: int

    def spread(
        self, function: Callable[[Job], Outcome], jobs: Iterable[Job], until: float = math.inf
    ) -> Generator[tuple[Job, Outcome | Failure], None, None]:
        """Yield each job with its outcome as it finishes. Closing this early stops the jobs under way."""
        workers, waiting = [_hire() for _ in range(self.size)], iter(jobs)
        idle, running = workers[::-1], dict[Future[Outcome | Failure], Job]()

        def call(job: Job) -> Outcome | Failure:
            worker = idle.pop()  # Take the latest to finish, so that no more start than are needed.
            try:
                return worker.call(function, job)
            finally:
                idle.append(worker)

        with ThreadPoolExecutor(self.size) as threads:
            try:
                while True:
                    for job in islice(waiting, 2 * self.size - len(running)):
                        running[threads.submit(call, job)] = job
                    if not running:
                        break
                    for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                        yield running.pop(future), future.result()
                    if running and time.monotonic() > until:
                        raise TimeoutError
            except BaseException:
                for worker in workers:
                    worker.stop()
                raise
        _resting.extend(idle)


def _hire() -> Worker:
    """Take a resting worker, or make a new one. Another thread may take the last, so nothing is checked first."""
    try:
        return _resting.pop()
    except IndexError:
        return Worker()


def serve() -> None:
    """Do the jobs that arrive on standard input, until the parent ends or sends none for a long time."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Solvers may read and print as they like without touching the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_own_process()
    inbox: SimpleQueue[tuple[_Surroundings, bytes]] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        # The parent is gone. Leave at once, even in mid-solve, with any solver that was started.
        _kill_group(os.getpid())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError, Empty):
        while True:
            _send(_attempt(*inbox.get(timeout=IDLE_SECONDS)), replies)
    os._exit(0)


def _surroundings() -> _Surroundings:
    """Gather what is sent with every job, so that a reused worker finds the solvers and files that its parent does."""
    folder = os.curdir
    with suppress(OSError):  # It may have been deleted.
        folder = os.path.realpath(folder)
    return {**os.environ, **_ONE_THREAD}, list(sys.path), folder


def _attempt(surroundings: _Surroundings, request: bytes) -> Any:
    try:
        environment, sys.path[:], folder = surroundings
        os.environ.clear()
        os.environ.update(environment)
        os.chdir(folder)
        function, job = pickle.loads(request)
        with thread_limit(1):
            return function(job)
    except (InputError, SolveError) as error:
        return Failure(str(error), error)
    except MemoryError:
        return Failure(f"Out of memory. {_use_less()}")
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()


def _start() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    # Ctrl-C is the parent's to act on. A session on POSIX, or a group on Windows, keeps it from the worker and
    # its solvers.
    new_group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    try:
        return subprocess.Popen(
            command, stdin=PIPE, stdout=PIPE, env=environment, start_new_session=True, creationflags=new_group
        )
    except OSError as error:
        raise SolveError(
            f"A worker process could not be started ({error.strerror}). Use fewer {flag('jobs')}."
        ) from None


def _kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _close(process: "subprocess.Popen[bytes]", patience: float = 1) -> int:
    """Give a process `patience` seconds to end, kill it if it has not, and return its exit status."""
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        _kill_group(process.pid)
        process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"Its worker process ended with status {status}."
    hint = f" It may have run out of memory. {_use_less()}" if -status == signal.SIGKILL else ""
    return f"Its worker process died of signal {-status} ({signal.strsignal(-status)}).{hint}"


def _use_less() -> str:
    return f"Use fewer {flag('samples')} or {flag('jobs')}."
