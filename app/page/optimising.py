"""Optimise the rest: a quick search for the plan, and then the proof of its gap, each in a process."""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import sourceplan as sp
from sourceplan.page.work import Work
from sourceplan.runtime.processes import Failure, Worker
from sourceplan.runtime.progress import Step
from sourceplan.runtime.threads import core_count


class Phase(StrEnum):
    SEARCHING = "searching"
    PROVING = "proving"
    DONE = "done"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Job:
    case: sp.Case
    locks: tuple[sp.Lock, ...]
    seed: int
    jobs: int
    seconds: float | None
    log: Path
    """The file to which the process writes its progress, a line at a time."""


def search(job: Job) -> sp.Result:
    return sp.optimize(
        job.case,
        hold=job.locks,
        method="search",
        replications=1,
        seed=job.seed,
        jobs=job.jobs,
        budget=job.seconds,
        analyses=False,
        progress=partial(_log_progress, job.log),
    )


def prove(plan: sp.Plan, job: Job) -> sp.Result:
    progress = partial(_log_progress, job.log)
    return sp.prove(
        job.case, plan, hold=job.locks, seed=job.seed, jobs=job.jobs, budget=job.seconds, progress=progress
    )


def _log_progress(log: Path, step: str, done: int, total: int) -> None:
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        text = f"{step}: {step.detail}" if isinstance(step, Step) and step.detail else step
        print(json.dumps([text, done, total]), file=file)


class Optimiser:
    """The latest run of the optimiser. Its methods, and the callback `found`, are called with `mutex` held."""

    def __init__(self, mutex: threading.RLock, seed: int, jobs: int | None, seconds: float | None) -> None:
        self._mutex, self._seed, self._time_allowed = mutex, seed, seconds
        self._jobs = jobs or max(core_count() - 1, 1)  # One core stays free for the edits.
        # Starting a process takes seconds. Each phase has its own, so that stopping a proof spares the searcher.
        self._workers = {Phase.SEARCHING: Worker(), Phase.PROVING: Worker()}
        self._folder = TemporaryDirectory(prefix="sourceplan-", ignore_cleanup_errors=True)
        self._job: Job | None = None
        self._locks: list[tuple[sp.Lock, ...]] = []
        """The locks as they were asked for, and as they read in the plan found. A last digit may differ."""
        self._began = 0.0
        self.phase: Phase | None = None
        self.result: sp.Result | None = None
        self.failure = ""

    @property
    def is_running(self) -> bool:
        return self.phase in self._workers

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def progress(self) -> tuple[str, int, int]:
        assert self._job is not None
        with suppress(OSError, IndexError):
            step, done, total = json.loads(self._job.log.read_text("utf-8").split("\n")[-2])
            return step, done, total
        return "Starting", 0, 1

    def is_about(self, work: Work | None) -> bool:
        """Tell whether the run is for this work's case and locks."""
        return bool(work and self._job and self._job.case is work.case and work.locks in self._locks)

    def start(self, work: Work, found: Callable[[sp.Plan], Work]) -> None:
        self.stop()
        self._began = time.monotonic()
        log = Path(self._folder.name, f"{time.time_ns()}.log")
        self._job = job = Job(work.case, work.locks, self._seed, self._jobs, self._time_allowed, log)
        self.phase, self.result, self._locks = Phase.SEARCHING, None, [work.locks]
        run = partial(self._run, job, dict(self._workers), found)
        threading.Thread(target=run, name="optimising", daemon=True).start()

    def stop(self) -> None:
        if self.phase in self._workers:
            self._workers[self.phase].stop()
            self._workers[self.phase], self.phase = Worker(), Phase.STOPPED

    def close(self) -> None:
        self.stop()
        for worker in self._workers.values():
            worker.stop()
        self._folder.cleanup()

    def _run(self, job: Job, workers: dict[Phase, Worker], found: Callable[[sp.Plan], Work]) -> None:
        best = _outcome(workers[Phase.SEARCHING], search, job)
        with self._mutex:
            if not self._record(job, best, Phase.PROVING):
                return
            assert isinstance(best, sp.Result)
            _log_progress(job.log, "Starting", 0, 1)
            self._locks.append(found(best.plan).locks)
        proven = _outcome(workers[Phase.PROVING], partial(prove, (best.plain or best).plan), job)
        with self._mutex:
            self._record(
                job, _with_proof(best, proven) if isinstance(proven, sp.Result) else proven, Phase.DONE
            )

    def _record(self, job: Job, outcome: sp.Result | Failure, following: Phase) -> bool:
        """Keep an outcome, unless its run was stopped meanwhile. Tell whether the run goes on."""
        if job is not self._job or not self.is_running:
            return False
        if isinstance(outcome, Failure):
            self.phase, self.failure = Phase.FAILED, outcome.reason
            return False
        self.phase, self.result = following, outcome
        return True


def _with_proof(best: sp.Result, proven: sp.Result) -> sp.Result:
    """Join a search's plan and the proof, which is of the plain plan if levers were sought."""
    if best.plain is None:  # The proof's rows may differ from the plan on the page in their last digit.
        return proven.replace(rows=best.rows)
    warnings = tuple(dict.fromkeys([*best.warnings, *proven.warnings]))
    return best.replace(bound=proven.bound, replications=proven.replications, warnings=warnings)


def _outcome(worker: Worker, function: Callable[[Job], sp.Result], job: Job) -> sp.Result | Failure:
    try:
        return worker.call(function, job)
    except sp.SolveError as error:
        return Failure(str(error))
