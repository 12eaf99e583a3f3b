"""Optimise the rest: a quick search for the plan, and then the proof of its gap, each in a process."""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import sourceplan as sp
from sourceplan.page.work import Work
from sourceplan.runtime.processes import Failure, Worker
from sourceplan.runtime.progress import Step
from sourceplan.runtime.threads import core_count

Stage = Literal["searching", "proving", "done", "stopped", "failed"]


@dataclass(frozen=True)
class Job:
    case: sp.Case
    locks: tuple[sp.Lock, ...]
    seed: int
    jobs: int
    seconds: float | None
    log: Path
    """Where the process tells its progress, a line at a time."""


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
        progress=partial(_tell, job.log),
    )


def prove(plan: sp.Plan, job: Job) -> sp.Result:
    progress = partial(_tell, job.log)
    return sp.prove(
        job.case, plan, hold=job.locks, seed=job.seed, jobs=job.jobs, budget=job.seconds, progress=progress
    )


def _tell(log: Path, step: str, done: int, total: int) -> None:
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        text = f"{step}: {step.detail}" if isinstance(step, Step) and step.detail else step
        print(json.dumps([text, done, total]), file=file)


class Optimiser:
    """The latest run. Its methods, and `found`, are called with `guard` held."""

    def __init__(self, guard: threading.RLock, seed: int, jobs: int | None, seconds: float | None) -> None:
        self._guard, self._seed, self._allowed = guard, seed, seconds
        self._jobs = jobs or max(core_count() - 1, 1)  # One core stays free for the edits.
        # Starting a process takes seconds, so stopping a proof leaves the one that searches ready.
        self._workers = {"searching": Worker(), "proving": Worker()}
        self._folder = TemporaryDirectory(prefix="sourceplan-", ignore_cleanup_errors=True)
        self._job: Job | None = None
        self._locks: list[tuple[sp.Lock, ...]] = []
        """As they were asked for, and as they read in the plan that was found: a last digit may differ."""
        self._began = 0.0
        self.stage: Stage | None = None
        self.result: sp.Result | None = None
        self.failure = ""

    @property
    def is_running(self) -> bool:
        return self.stage in self._workers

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
        """Whether the run is for this case and these locks."""
        return bool(work and self._job and self._job.case is work.case and work.locks in self._locks)

    def start(self, work: Work, found: Callable[[sp.Plan], Work]) -> None:
        self.stop()
        self._began = time.monotonic()
        log = Path(self._folder.name, f"{time.time_ns()}.log")
        self._job = job = Job(work.case, work.locks, self._seed, self._jobs, self._allowed, log)
        self.stage, self.result, self._locks = "searching", None, [work.locks]
        run = partial(self._run, job, dict(self._workers), found)
        threading.Thread(target=run, name="optimising", daemon=True).start()

    def stop(self) -> None:
        if self.stage in self._workers:
            self._workers[self.stage].stop()
            self._workers[self.stage], self.stage = Worker(), "stopped"

    def close(self) -> None:
        self.stop()
        for worker in self._workers.values():
            worker.stop()
        self._folder.cleanup()

    def _run(self, job: Job, workers: dict[str, Worker], found: Callable[[sp.Plan], Work]) -> None:
        best = _outcome(workers["searching"], search, job)
        with self._guard:
            if not self._record(job, best, "proving"):
                return
            assert isinstance(best, sp.Result)
            _tell(job.log, "Starting", 0, 1)
            self._locks.append(found(best.plan).locks)
        proven = _outcome(workers["proving"], partial(prove, best.plan), job)
        with self._guard:
            # The proof's rows may differ from the plan on the page in their last digit.
            self._record(
                job, proven.replace(rows=best.rows) if isinstance(proven, sp.Result) else proven, "done"
            )

    def _record(self, job: Job, outcome: sp.Result | Failure, following: Stage) -> bool:
        """Keep an outcome, unless its run was stopped meanwhile. Tell whether the run goes on."""
        if job is not self._job or not self.is_running:
            return False
        if isinstance(outcome, Failure):
            self.stage, self.failure = "failed", outcome.reason
            return False
        self.stage, self.result = following, outcome
        return True


def _outcome(worker: Worker, function: Callable[[Job], sp.Result], job: Job) -> sp.Result | Failure:
    try:
        return worker.call(function, job)
    except sp.SolveError as error:
        return Failure(str(error))
