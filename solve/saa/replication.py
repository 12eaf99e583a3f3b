"""One replication: draw a sample and solve it. This is what a worker runs."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

from sourceplan.data.arrays import Array
from sourceplan.data.errors import SolveError
from sourceplan.data.types.case import Case
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.proof import Replication
from sourceplan.runtime.budget import deadline, is_past, time_budget
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.bounds.pieces import solve_in_pieces
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.saa.stratification import draw_pool, stratified_sample
from sourceplan.solve.settings import Settings
from sourceplan.solve.sizes import is_split

Method = Callable[[Task], Solved]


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
    """What the pilot plan costs on this sample, if its pieces do not each have their own."""
    hurried: bool = False
    """Whether the budget stopped any part of the work."""


def replicate(job: Job) -> tuple[int, Attempt]:
    """A sample's time is set before it is drawn, and it reports whatever bound it has by then.

    Waiting only for those that finish first would choose samples by their outcome, and bias the bound.
    """
    problem, settings, count = job.problem, job.settings, job.settings.samples or 1
    start = job.pilot if settings.sampling == "stratified" else None
    _method(settings)  # A new worker's imports take seconds, which are not its first sample's to pay.
    with time_budget((job.until - time.time()) / job.turns):
        if is_split(problem, settings):
            pool = draw_pool(job.case, problem, job.stream, count)
            outcome = attempt(problem, pool, settings, start, partial(solve_in_pieces, stream=job.stream))
            return job.stream.replication, replace(outcome, record=outcome.record.replace(scenarios=count))
        if start is None:
            sample = draw_sample(job.case, problem, job.stream, count)
        else:
            sample = stratified_sample(job.case, problem, job.stream, count, start)
        outcome = attempt(problem, sample, settings, start)
    cost = None if job.pilot is None else problem.objective(sample, job.pilot) * problem.money
    return job.stream.replication, replace(outcome, pilot_cost=cost)


def _method(settings: Settings) -> Method:
    solve: Method = import_module(f"sourceplan.solve.methods.{settings.method}").solve
    return solve


def attempt(
    problem: Problem,
    sample: Sample,
    settings: Settings,
    start: Array | None = None,
    method: Method | None = None,
) -> Attempt:
    """Solve one sample, by the settings' method unless one is given, and cost its plan by the exact rules."""
    method = method or _method(settings)
    began, allowed = time.monotonic(), deadline()
    record = partial(Replication, validation_cost=None, scenarios=len(sample))
    try:
        with time_budget(settings.time_limit):
            by_budget = deadline() == allowed < math.inf
            solved = method(Task(problem, sample, settings, start, deadline()))
    except SolveError as error:
        failed = record(objective=None, bound=None, status="failed", seconds=time.monotonic() - began)
        return Attempt(failed, None, str(error), hurried=is_past())
    cost = problem.objective(sample, solved.x) if solved.cost is None else solved.cost
    done = record(
        objective=cost * problem.money,
        bound=None if solved.bound is None else solved.bound * problem.money,
        status=solved.status,
        seconds=time.monotonic() - began,
    )
    return Attempt(done, solved, hurried=is_past() or (by_budget and solved.status == "time limit"))
