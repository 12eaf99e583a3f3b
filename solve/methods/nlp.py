"""The `nlp` method: the smoothed rules on IPOPT, sharpened in stages."""

import time
from collections.abc import Iterator

import pyomo.environ as pyo

from sourceplan.model.first_stage import first_stage_of
from sourceplan.model.simulation import expected_cost
from sourceplan.model.smooth_form import WIDTHS, set_width, smooth_form
from sourceplan.solve.allowed import nearest_allowed
from sourceplan.solve.failure import failed_solve
from sourceplan.solve.ipopt import local_solver
from sourceplan.solve.methods.search import even_start
from sourceplan.solve.named_solver import Ending
from sourceplan.solve.task import Solved, Task


def solve(task: Task) -> Solved:
    """Of the stages' plans, the one that the exact rules find cheapest, with the last stage's status."""
    network, sample = task.network, task.sample
    start = nearest_allowed(network, task.start or even_start(network))
    model = smooth_form(network, sample, start, WIDTHS[0])
    plans = []
    for ending in sharpen(model, task.settings.solver, task.deadline):
        status = "local optimum" if ending.status == "optimal" else ending.status
        plans.append(nearest_allowed(network, first_stage_of(model).decision()))
    return Solved(min(plans, key=lambda plan: expected_cost(network, sample, plan)), status, ending.solver)


def sharpen(model: pyo.ConcreteModel, solver: str | None, deadline: float) -> Iterator[Ending]:
    """Solve at each width in turn, from where the last one ended. Yields with the stage's values loaded."""
    run = local_solver(model, solver)
    for width in WIDTHS:
        set_width(model, width)
        ending = run(deadline)
        if ending.status != "time limit" and ending.objective is None:
            raise failed_solve(model, ending.solver, ending.status, suffix=".nl")
        unfinished = width != WIDTHS[-1] or ending.status != "optimal"
        if ending.status == "time limit" or (unfinished and time.monotonic() >= deadline):
            yield Ending("time limit", ending.solver, ending.objective)
            return
        yield ending
