"""Worker processes that fail alone, and end when their parent does.

A process pool gives neither: one crash breaks all its jobs, and its workers outlive a killed parent.
Each worker here is a fresh interpreter that shares only two pipes with its parent, so it holds no lock.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import IO, Any, TypeVar

from sourceplan.data.errors import InputError, SolveError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Failure:
    """In place of the outcome of a job that raised an error, or took its process down."""

    reason: str


class Worker:
    """One single-threaded process, started on first use and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._guard = threading.Lock()

    def call(self, function: Callable[[Job], Outcome], job: Job) -> Outcome | Failure:
        with self._guard:
            if self._stopped:
                return Failure("It was stopped.")
            if self._process is not None and self._process.poll() is not None:
                _close(self._process)
                self._process = None
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            _send(pickle.dumps((function, job)), process.stdin)
            outcome: Outcome | Failure = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return Failure(_cause_of_death(_close(process)))
        return outcome

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
            if self._process is not None:
                _close(self._process, patience=0)


def in_processes(
    function: Callable[[Job], Outcome], jobs: Iterable[Job], count: int
) -> Generator[tuple[Job, Outcome | Failure], None, None]:
    """Each job with its outcome, as they finish. Jobs are drawn only a little ahead of the workers."""
    workers, waiting = [Worker() for _ in range(count)], iter(jobs)
    idle, running = list(workers), dict[Future[Outcome | Failure], Job]()

    def call(job: Job) -> Outcome | Failure:
        worker = idle.pop()  # The latest to finish, so that no more start than are needed.
        try:
            return worker.call(function, job)
        finally:
            idle.append(worker)

    with ThreadPoolExecutor(count) as threads:
        try:
            while True:
                running |= {
                    threads.submit(call, job): job for job in islice(waiting, 2 * count - len(running))
                }
                if not running:
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for worker in workers:
                worker.stop()


def serve() -> None:
    """A worker's whole life."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Solvers may read and print as they like without touching the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        # The parent is gone. Leave at once, even in mid-solve, with any solver that was started.
        _kill_group(os.getpid())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            _send(_attempt(inbox.get()), replies)
    os._exit(0)


def _attempt(request: bytes) -> Any:
    from sourceplan.runtime.threads import thread_limit

    try:
        function, job = pickle.loads(request)
        with thread_limit(1):
            return function(job)
    except (InputError, SolveError) as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("Out of memory. Use fewer samples or jobs.")
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()


def _start() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
        )
    except OSError as error:
        raise SolveError(
            f"A worker process could not be started ({error.strerror}). Use fewer jobs."
        ) from None


def _kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _close(process: "subprocess.Popen[bytes]", patience: float = 1) -> int:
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
    hint = " It may have run out of memory: use fewer samples or jobs." if -status == signal.SIGKILL else ""
    return f"Its worker process died of signal {-status} ({signal.strsignal(-status)}).{hint}"
