"""Optimise the rest: a quick search for the plan, and then the proof of its gap, each in a process."""

import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import sourceplan as sp
from sourceplan.page.runs import Job, Phase, Run
from sourceplan.page.work import Work
from sourceplan.runtime.processes import Failure, Worker
from sourceplan.runtime.threads import core_count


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
        progress=job.log_progress,
    )


def prove(plan: sp.Plan, job: Job) -> sp.Result:
    return sp.prove(
        job.case,
        plan,
        hold=job.locks,
        seed=job.seed,
        jobs=job.jobs,
        budget=job.seconds,
        progress=job.log_progress,
    )


class Optimiser:
    """The latest run of the optimiser. Its methods, and the callback `found`, are called with `mutex` held."""

    def __init__(self, mutex: threading.RLock, seed: int, jobs: int | None, seconds: float | None) -> None:
        self._mutex, self._seed, self._time_allowed = mutex, seed, seconds
        self._jobs = jobs or max(core_count() - 1, 1)  # One core stays free for the edits.
        # Starting a process takes seconds. Each phase has its own, so that stopping a proof spares the searcher.
        self._workers = {Phase.SEARCHING: Worker(), Phase.PROVING: Worker()}
        self._folder = TemporaryDirectory(prefix="sourceplan-", ignore_cleanup_errors=True)
        self._asked: Work | None = None
        self.run: Run | None = None

    @property
    def is_running(self) -> bool:
        return self.run is not None and self.run.phase in self._workers

    def start(self, work: Work, found: Callable[[Run], None]) -> None:
        self.stop()
        log = Path(self._folder.name, f"{time.time_ns()}.log")
        self.run = Run(Job(work.case, work.locks, self._seed, self._jobs, self._time_allowed, log))
        self._asked = work
        steps = partial(self._carry_out, self.run, dict(self._workers), found)
        threading.Thread(target=steps, name="optimising", daemon=True).start()

    def follow(self, work: Work) -> list[str]:
        """Stop a run that the work has left behind, and say so.

        A search's plan would overwrite any edit. A proof changes nothing, so it needs only its case and locks.
        """
        if self.run is None or not self.is_running:
            return []
        if self.run.phase is Phase.SEARCHING and work is not self._asked:
            self.stop(" to keep your edit")
        elif not self.run.is_for(work.case, work.locks):
            self.stop(f" by the change to the {'locks' if work.case is self.run.job.case else 'case'}")
        return [] if self.is_running else [self.run.ending]

    def stop(self, reason: str = "") -> None:
        if (run := self.run) and self.is_running:
            self._workers[run.phase].stop()
            self._workers[run.phase], run.phase = Worker(), Phase.STOPPED
            run.ending = f"The search was stopped{reason}, and changed nothing."
            if run.result:
                run.ending = f"The proof was stopped{reason}, so no gap is claimed."

    def close(self) -> None:
        self.stop()
        for worker in self._workers.values():
            worker.stop()
        self._folder.cleanup()

    def _carry_out(self, run: Run, workers: dict[Phase, Worker], found: Callable[[Run], None]) -> None:
        best = _outcome(workers[Phase.SEARCHING], search, run.job)
        with self._mutex:
            if not _record(run, best, Phase.PROVING):
                return
            assert isinstance(best, sp.Result)
            run.job.log_progress("Starting", 0, 1)
            found(run)
        proven = _outcome(workers[Phase.PROVING], partial(prove, (best.plain or best).plan), run.job)
        with self._mutex:
            _record(run, _with_proof(best, proven) if isinstance(proven, sp.Result) else proven, Phase.DONE)


def _record(run: Run, outcome: sp.Result | Failure, following: Phase) -> bool:
    """Keep an outcome, unless its run was stopped meanwhile. Tell whether the run goes on."""
    if run.phase is Phase.STOPPED:
        return False
    if isinstance(outcome, Failure):
        run.phase, run.ending = Phase.FAILED, outcome.reason
        return False
    run.phase, run.result = following, outcome
    return True


def _with_proof(best: sp.Result, proven: sp.Result) -> sp.Result:
    """Join a search's plan and the proof, which is of the plain plan if levers were sought."""
    if best.plain is None:  # The proof's rows may differ from the plan on the page in their last digit.
        return proven.replace(rows=best.rows, limits=best.limits)  # Only the search knows their prices.
    warnings = tuple(dict.fromkeys([*best.warnings, *proven.warnings]))
    return best.replace(bound=proven.bound, replications=proven.replications, warnings=warnings)


def _outcome(worker: Worker, function: Callable[[Job], sp.Result], job: Job) -> sp.Result | Failure:
    try:
        return worker.call(function, job)
    except sp.SolveError as error:
        return Failure(str(error))
