"""The `nlp` method: the smoothed rules on IPOPT, sharpened in stages."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.thesis.equations import hold_plan
from sourceplan.model.thesis.network import Network
from sourceplan.model.thesis.smooth_form import WIDTHS, fill_in, set_width, smooth_form
from sourceplan.solve.methods.task import Solved, Task
from sourceplan.solve.search.local_search import even_start
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.solvers.failures import failed_solve
from sourceplan.solve.solvers.ipopt import local_solver
from sourceplan.solve.solvers.pyomo import Ending

TRIES = 3
"""A stage that loses its way among the kinks does better to simulate its plan afresh than to go on."""


class Stage(NamedTuple):
    width: float
    plan: Array
    ending: Ending


def solve(task: Task) -> Solved:
    """Of the plans on the stages' path, the one that the exact rules find cheapest, with the last status."""
    network, sample = task.network, task.sample
    start = nearest_allowed(network, even_start(network) if task.start is None else task.start)
    model = smooth_form(network, sample, start, WIDTHS[0])
    stages = list(sharpen(model, task.settings.solver, task.deadline))
    sharp = _foreseen(network, stages, 0.0)
    plans = [*(stage.plan for stage in stages), start if sharp is None else sharp]
    ending = stages[-1].ending
    status = "local optimum" if ending.status == "optimal" else ending.status
    return Solved(min(plans, key=lambda plan: network.objective(sample, plan)), status, ending.solver)


def sharpen(model: pyo.ConcreteModel, solver: str | None, deadline: float) -> Iterator[Stage]:
    """Solve at each width in turn, from simulated values. Yields with the stage's solution loaded."""
    run, first = local_solver(model, solver), model.first_stage
    stages: list[Stage] = []
    for width in WIDTHS:
        if (start := _foreseen(model.network, stages, width)) is not None:
            hold_plan(first, start)
        set_width(model, width)
        for _ in range(TRIES):
            fill_in(model)
            ending = run(deadline)
            if ending.status != "iteration limit" or time.monotonic() >= deadline:
                break
        if ending.status != "time limit" and ending.objective is None:
            raise failed_solve(model, ending.solver, ending.status, suffix=".nl")
        unfinished = width != WIDTHS[-1] or ending.status != "optimal"
        if unfinished and time.monotonic() >= deadline:
            ending = Ending("time limit", ending.solver, ending.objective)
        stages.append(Stage(width, nearest_allowed(model.network, first.vector()), ending))
        yield stages[-1]
        if ending.status == "time limit":
            return


def _foreseen(network: Network, stages: Sequence[Stage], width: float) -> Array | None:
    """Where the optimum at `width` should lie: it keeps a distance from each kink in proportion to `eps`."""
    solved = [stage for stage in stages if stage.ending.status == "optimal"]
    if len(solved) < 2:
        return solved[0].plan if solved else None
    before, last = solved[-2:]
    further = (last.width - width) / (before.width - last.width)
    return nearest_allowed(network, last.plan + further * (last.plan - before.plan))
