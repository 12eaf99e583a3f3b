"""One replication: draw a sample and solve it. This is what a worker runs."""

import math
import time
from dataclasses import dataclass
from importlib import import_module

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import SolveError
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.results.proof import Replication
from sourceplan.solve.saa.stratification import stratified_sample
from sourceplan.solve.settings import Settings


@dataclass(frozen=True, eq=False)
class Job:
    case: Case
    problem: Problem
    settings: Settings
    stream: Stream
    pilot: Array | None


@dataclass(frozen=True, eq=False)
class Attempt:
    """A sample's record, in the case's money, with the method's answer or else why there is none."""

    record: Replication
    solved: Solved | None
    failure: str = ""


def replicate(job: Job) -> tuple[int, Attempt]:
    count = job.settings.samples or 1
    if job.pilot is None or job.settings.sampling == "plain":
        sample = draw_sample(job.case, job.problem, job.stream, count)
    else:
        sample = stratified_sample(job.case, job.problem, job.stream, count, job.pilot)
    return job.stream.replication, attempt(job.problem, sample, job.settings, job.pilot)


def attempt(problem: Problem, sample: Sample, settings: Settings, start: Array | None = None) -> Attempt:
    """Solve one sample by the settings' method, and cost its plan by the exact rules."""
    method = import_module(f"sourceplan.solve.methods.{settings.method}")
    began = time.monotonic()
    try:
        solved: Solved = method.solve(
            Task(problem, sample, settings, start, began + (settings.time_limit or math.inf))
        )
    except SolveError as error:
        seconds = time.monotonic() - began
        record = Replication(
            objective=None,
            bound=None,
            validation_cost=None,
            status="failed",
            seconds=seconds,
            scenarios=len(sample),
        )
        return Attempt(record, None, str(error))
    record = Replication(
        objective=problem.objective(sample, solved.x) * problem.money,
        bound=None if solved.bound is None else solved.bound * problem.money,
        validation_cost=None,
        status=solved.status,
        seconds=time.monotonic() - began,
        scenarios=len(sample),
    )
    return Attempt(record, solved)
