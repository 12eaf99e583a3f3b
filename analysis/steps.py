"""How much of the saving over the user's own plan comes before any order is moved?"""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.results.comparisons import Comparisons, SavingSteps, with_rival
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.blocks import Fresh
from sourceplan.solve.scoring.scorer import score


def with_steps(
    comparisons: Comparisons, problem: Problem, x: Array, source: Fresh | Scenarios, progress: Progress
) -> Comparisons:
    """Score two plans on the way from the rival to `x`, on the scenarios that the comparisons were made on.

    Where each source has a stock of its own, stocks cannot change apart from the orders, and there are no steps.
    """
    rival, space = comparisons.rival, problem.space
    if rival is None or rival.kind != "given" or problem.stock_by_source:
        return comparisons
    start = problem.vector(rival.plan)
    backed = changed(start, space.tied, np.maximum(start[space.tied], x[space.tied]))
    stocked = changed(backed, space.stocks, problem.stocks(x))
    scores = score(
        [(problem, each) for each in (start, backed, stocked)], source, "Splitting the saving", progress
    )
    first, second = (-scored.change(COST).value for scored in scores[1:])
    steps = SavingSteps(backups=first, stocks=second - first, orders=rival.saving.value - second)
    return with_rival(comparisons, saving_steps=steps)
