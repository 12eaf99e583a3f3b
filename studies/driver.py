"""Running a study: solving the runs that its folder still lacks, and keeping its table up to date."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

from sourceplan.data.atomic import FileInUse, together
from sourceplan.data.errors import InputError
from sourceplan.data.tables.writing import write_csv
from sourceplan.runtime.budget import deadline
from sourceplan.runtime.processes import Failure
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import core_count
from sourceplan.runtime.workers import pool_for
from sourceplan.solve.settings import settings_of
from sourceplan.studies import store
from sourceplan.studies.expansion import Study, StudyRun
from sourceplan.studies.job import RunJob, solve_run
from sourceplan.studies.outcome import StudyResult

TABLE_SECONDS = 5.0
"""The least time between rewrites of `results.csv` while runs are coming in."""


def survey(study: Study, folder: Path) -> StudyResult:
    """Find the runs of this study that the folder holds already, and change nothing."""
    store.check_folder(folder, study.files)
    figures = {
        run.id: found
        for run in study.runs
        if (found := store.load(store.run_folder(folder, run.id), study.settings(run)))
    }
    return StudyResult(study, folder, figures, {}, sum(run.id in figures for run in study.runs))


def complete(
    study: Study,
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    finish: Callable[[StudyResult], object] = lambda result: None,
) -> StudyResult:
    """Solve the runs that are missing, damaged or failed, until the budget ends.

    `finish` is called while the folder is still locked.
    """
    jobs = settings_of(jobs=study.design.settings.get("jobs") if jobs is None else jobs).jobs
    store.check_folder(folder, study.files)
    with store.lock_folder(folder), ExitStack() as stack:
        before = survey(study, folder)
        figures, failures = dict(before.figures), dict[str, str]()
        result = StudyResult(study, folder, figures, failures, before.reused)
        missing = _missing(before)
        if scheduler is None:
            check_solvers(before)
        clock = _Clock(len(figures), len(figures) + len(missing), progress)
        due = _write_table(result)
        work = (RunJob(run.id, study.case(run), study.settings(run), run.locks) for run in missing)
        processes = max(min(jobs or core_count(), len(missing)), 1)
        pool = stack.enter_context(pool_for(scheduler if missing else None, processes, clock.say))
        clock.show(0)
        try:
            with suppress(TimeoutError), closing(pool.spread(solve_run, work, deadline())) as outcomes:
                for job, outcome in outcomes:
                    place = store.run_folder(folder, job.id)
                    if isinstance(outcome, Failure):
                        store.save_failure(place, outcome.reason)
                        failures[job.id] = outcome.reason
                    else:
                        store.save(place, outcome, job.settings)
                        figures[job.id] = outcome.figures
                    clock.tick(len(failures), figures[job.id].seconds if job.id in figures else math.inf)
                    if time.monotonic() >= due:
                        due = _write_table(result)
        except BaseException:
            with suppress(InputError):  # The first error is the one to report.
                _write_table(result)
            raise
        try:
            with together():
                write_csv(folder / store.TABLE, result.header, result.rows())
                finish(result)
        except FileInUse as error:
            return replace(result, in_use=tuple(map(str, error.problems)))
    return result


def check_solvers(result: StudyResult) -> None:
    """Refuse a solver that this machine lacks, if a run that is still to be done names it."""
    design = result.study.design
    if "solver" in design.grid or "solver" in design.settings:
        from sourceplan.solve.solvers.linear import check_solver

        wanted = map(result.study.settings, _missing(result))
        for solver, method in dict.fromkeys((settings.solver, settings.method) for settings in wanted):
            check_solver(solver, method)


def _missing(result: StudyResult) -> list[StudyRun]:
    """List the runs to do, seed by seed, so that the whole grid is seen early and the time left is soon known."""
    order = {seed: rank for rank, seed in enumerate(result.study.design.seeds)}
    distinct: dict[str, StudyRun] = {}
    for run in result.study.runs:
        if run.id not in result.figures:
            distinct.setdefault(run.id, run)
    return sorted(distinct.values(), key=lambda run: order[run.seed])


def _write_table(result: StudyResult) -> float:
    """Write `results.csv`, and return when it is next due. Even a huge table then takes only 1% of the time."""
    began = time.monotonic()
    try:
        write_csv(result.folder / store.TABLE, result.header, result.rows())
    except FileInUse as error:  # The study's last write warns of this, if the file is still open then.
        for spare in error.spares:
            spare.unlink(missing_ok=True)
    return began + max(TABLE_SECONDS, 100 * (time.monotonic() - began))


class _Clock:
    """A reporter of how far the study is, and of how long the rest will take at the pace so far."""

    def __init__(self, done: int, total: int, progress: Progress) -> None:
        self.reused, self.done, self.total, self.progress = done, done, total, progress
        self.began = time.monotonic()

    def say(self, text: str) -> None:
        self.progress(text, self.done, self.total)

    def tick(self, failed: int, seconds: float) -> None:
        """Count one more run as done. It took `seconds` to solve."""
        if self.done == self.reused:  # The workers start only once, so that time says nothing of the pace.
            self.began = max(self.began, time.monotonic() - seconds)
        self.done += 1
        self.show(failed)

    def show(self, failed: int) -> None:
        text = f"{self.done:,} of {self.total:,} runs done" + (f", {failed:,} failed" if failed else "")
        if self.reused < self.done < self.total:
            pace = (time.monotonic() - self.began) / (self.done - self.reused)
            text += f", about {_duration(pace * (self.total - self.done))} left"
        self.say(text)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
