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
from sourceplan.results.proof import Replication
from sourceplan.results.status import Status
from sourceplan.runtime.budget import deadline, is_past, time_budget
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Effort, Way
from sourceplan.solve.stratification import pick_from
from sourceplan.solve.task import Solved, Task


@dataclass(frozen=True, eq=False)
class Job:
    """A sample that is yet to be drawn from `case`, and solved for the effort's scaled problem."""

    case: Case
    effort: Effort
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
    """What the pilot plan costs on this sample, unless each piece had a sample of its own."""
    hurried: bool = False
    """Whether the budget stopped any of the work."""


def replicate(job: Job) -> tuple[int, Attempt]:
    """Solve a sample in the time that was set before it was drawn, and report whatever bound it has by then.

    Waiting only for those that finish first would choose samples by their outcome, and bias the bound.
    """
    effort, problem, stream = job.effort, job.effort.problem, job.stream
    start = job.pilot if effort.settings.sampling == "stratified" else None
    count = effort.samples if start is None else effort.pool_scenarios
    # A new worker's imports take seconds, which must not come out of its first sample's time.
    _method(effort.settings.method)
    with time_budget((job.until - time.time()) / job.turns):
        sample = draw_sample(job.case, problem, stream, count)
        if start is not None and effort.way is not Way.PIECES:
            generator = stream.generator(("", ""), "strata", 0)
            sample = pick_from(sample, problem, effort.samples, start, generator)
        outcome = attempt(Task(effort, sample, start, stream=stream))
    if job.pilot is not None and effort.way is not Way.PIECES:
        outcome = replace(outcome, pilot_cost=problem.objective(sample, job.pilot) * problem.pricing.money)
    return stream.replication, outcome


def attempt(task: Task) -> Attempt:
    """Solve one sample by the settings' method, within their time limit, and cost its plan by the exact rules."""
    method, money = _method(task.settings.method), task.problem.pricing.money
    began, allowed = time.monotonic(), deadline()
    record = partial(Replication, validation_cost=None, scenarios=task.effort.samples)
    try:
        with time_budget(task.settings.time_limit):
            by_budget = deadline() == allowed < math.inf
            solved = method(replace(task, deadline=deadline()))
    except SolveError as error:
        failed = record(objective=None, bound=None, status=Status.FAILED, seconds=time.monotonic() - began)
        return Attempt(failed, None, str(error), hurried=is_past())
    cost = task.problem.objective(task.sample, solved.x) if solved.cost is None else solved.cost
    done = record(
        objective=cost * money,
        bound=None if solved.bound is None else solved.bound * money,
        status=solved.status,
        seconds=time.monotonic() - began,
    )
    return Attempt(done, solved, hurried=is_past() or (by_budget and solved.status is Status.TIME_LIMIT))


def _method(name: str) -> Callable[[Task], Solved]:
    solve: Callable[[Task], Solved] = import_module(f"sourceplan.solve.methods.{name}").solve
    return solve
