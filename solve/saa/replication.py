"""One replication: draw a sample and solve it. This is what a worker runs."""

import math
import time
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import SolveError
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.runtime.budget import deadline, is_past, time_budget
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.results.proof import Replication
from sourceplan.solve.saa.piecewise import solve_in_pieces
from sourceplan.solve.saa.stratification import draw_pool, stratified_sample
from sourceplan.solve.settings import Settings
from sourceplan.solve.sizes import is_split


@dataclass(frozen=True, eq=False)
class Job:
    case: Case
    problem: Problem
    settings: Settings
    stream: Stream
    pilot: Array | None
    until: float = math.inf
    """When all the samples must be done, by the wall clock, which a worker on another machine shares."""
    turns: int = 1
    """How many samples, from this one on, its worker has to fit in before then."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """A sample's record, in the case's money, with the method's answer or else why there is none."""

    record: Replication
    solved: Solved | None
    failure: str = ""
    pilot_cost: float | None = None
    """What the pilot plan costs on this sample."""
    hurried: bool = False
    """Whether the budget stopped any part of the work."""


def replicate(job: Job) -> tuple[int, Attempt]:
    """A sample's time is set before it is drawn, and it reports whatever bound it has by then.

    Waiting only for those that finish first would choose samples by their outcome, and bias the bound.
    """
    problem, count = job.problem, job.settings.samples or 1
    start = job.pilot if job.settings.sampling == "stratified" else None
    _method(job.settings)  # A new worker's imports take seconds, which are not its first sample's to pay.
    with time_budget((job.until - time.time()) / job.turns):
        if start is not None and is_split(problem, job.settings):
            return job.stream.replication, _in_pieces(job, start)
        if start is None:
            sample = draw_sample(job.case, problem, job.stream, count)
        else:
            sample = stratified_sample(job.case, problem, job.stream, count, start)
        outcome = attempt(problem, sample, job.settings, start)
    cost = None if job.pilot is None else problem.objective(sample, job.pilot) * problem.money
    return job.stream.replication, replace(outcome, pilot_cost=cost)


def _method(settings: Settings) -> ModuleType:
    return import_module(f"sourceplan.solve.methods.{settings.method}")


def _in_pieces(job: Job, pilot: Array) -> Attempt:
    count, until = job.settings.samples or 1, deadline()
    pool = draw_pool(job.case, job.problem, job.stream, count)
    with time_budget(job.settings.time_limit):
        own = deadline() < until
        try:
            record, solved = solve_in_pieces(job.problem, pool, job.settings, job.stream, pilot)
        except SolveError as error:
            return _failed(error, 0.0, count)
    return Attempt(record, solved, hurried=record.status == "time limit" and not own)


def _failed(error: SolveError, seconds: float, count: int) -> Attempt:
    record = Replication(
        objective=None, bound=None, validation_cost=None, status="failed", seconds=seconds, scenarios=count
    )
    return Attempt(record, None, str(error), hurried=is_past())


def attempt(problem: Problem, sample: Sample, settings: Settings, start: Array | None = None) -> Attempt:
    """Solve one sample by the settings' method, and cost its plan by the exact rules."""
    method = _method(settings)
    began = time.monotonic()
    try:
        with time_budget(settings.time_limit):
            solved: Solved = method.solve(Task(problem, sample, settings, start, deadline()))
    except SolveError as error:
        return _failed(error, time.monotonic() - began, len(sample))
    record = Replication(
        objective=problem.objective(sample, solved.x) * problem.money,
        bound=None if solved.bound is None else solved.bound * problem.money,
        validation_cost=None,
        status=solved.status,
        seconds=time.monotonic() - began,
        scenarios=len(sample),
    )
    return Attempt(record, solved, hurried=is_past())
