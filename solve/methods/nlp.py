"""The `nlp` method: the smoothed rules on IPOPT, sharpened in steps."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.thesis.equations import hold_plan
from sourceplan.model.thesis.problem import ThesisProblem, as_thesis
from sourceplan.model.thesis.smooth_form import WIDTHS, fill_in, set_width, smooth_form
from sourceplan.results.status import Status
from sourceplan.solve.effort import Search
from sourceplan.solve.search.local_search import starts
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.solvers.failures import failed_solve
from sourceplan.solve.solvers.ipopt import local_solver
from sourceplan.solve.solvers.pyomo import Ending
from sourceplan.solve.task import Solved, Task


class Sharpening(NamedTuple):
    """The solve at one width of the smoothing."""

    width: float
    plan: Array
    ending: Ending


def solve(task: Task) -> Solved:
    """Give the plan along the way that the exact rules find cheapest, with the status of the last step."""
    problem, sample = as_thesis(task.problem), task.sample
    start = nearest_allowed(problem, starts(problem)[0] if task.start is None else task.start)
    model = smooth_form(problem, sample, start, WIDTHS[0])
    steps = list(sharpen(model, task.settings.solver, task.deadline))
    sharp = _foreseen(problem, steps, 0.0)
    plans = [*(step.plan for step in steps), start if sharp is None else sharp]
    ending = steps[-1].ending
    status = Status.LOCAL_OPTIMUM if ending.status == Status.OPTIMAL else Status(ending.status)
    return Solved(min(plans, key=lambda plan: problem.objective(sample, plan)), status, ending.solver)


def sharpen(model: pyo.ConcreteModel, solver: str | None, deadline: float) -> Iterator[Sharpening]:
    """Solve at each width in turn, from simulated values. Each step is yielded with its solution loaded."""
    run, first = local_solver(model, solver), model.first_stage
    steps: list[Sharpening] = []
    for width in WIDTHS:
        if (start := _foreseen(model.problem, steps, width)) is not None:
            hold_plan(first, start)
        set_width(model, width)
        for _ in range(Search.NLP_TRIES):
            fill_in(model)
            ending = run(deadline)
            if ending.status != Status.ITERATION_LIMIT or time.monotonic() >= deadline:
                break
        if ending.status != Status.TIME_LIMIT and ending.objective is None:
            raise failed_solve(model, ending.solver, ending.status, suffix=".nl")
        unfinished = width != WIDTHS[-1] or ending.status != Status.OPTIMAL
        if unfinished and time.monotonic() >= deadline:
            ending = Ending(Status.TIME_LIMIT, ending.solver, ending.objective)
        steps.append(Sharpening(width, nearest_allowed(model.problem, first.vector()), ending))
        yield steps[-1]
        if ending.status == Status.TIME_LIMIT:
            return


def _foreseen(problem: ThesisProblem, steps: Sequence[Sharpening], width: float) -> Array | None:
    """Predict the optimum at `width`, which keeps a distance from each kink in proportion to the width."""
    solved = [step for step in steps if step.ending.status == Status.OPTIMAL]
    if len(solved) < 2:
        return solved[0].plan if solved else None
    before, last = solved[-2:]
    further = (last.width - width) / (before.width - last.width)
    return nearest_allowed(problem, last.plan + further * (last.plan - before.plan))
