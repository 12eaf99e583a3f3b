"""What is each lever worth? The plan is scored without it, on the same scenarios."""

import numpy as np

from sourceplan.analysis.effort import TimeShare, effort_for
from sourceplan.data.arrays import Array
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.levers import ahead_by_month, lever_entries, set_levers, without_levers
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.results.levers import LeverWorth
from sourceplan.runtime.budget import affordable
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import FreshScenarios, at_most
from sourceplan.solve.scoring.scorer import score


def worths_of(
    problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> list[LeverWorth]:
    """Value each lever on each item, and list the most valuable first.

    Each takes a run of the whole chain, so in a large case only the levers of the dearest items are valued.
    """
    space, sources, effort = problem.space, problem.sources, effort_for(problem.cells)
    spend = sources.use * problem.rules.stock_figures(x).unit_value[sources.cheapest]
    fewest, most = effort.alternative_scenarios
    levers = sorted(set_levers(space, x).items(), key=lambda each: -spend[each[0][1]])
    runs = min(effort.alternative_runs, (len(levers) + 1) * min(most, len(scenarios)))
    runs = affordable(runs, TimeShare.LEVERS, "the worth of the levers")
    valued = dict(levers[: max(runs // min(fewest, len(scenarios)), effort.fewest_levers)])
    scenarios = at_most(scenarios, max(runs // (len(valued) + 1), fewest))
    plain = without_levers(space, x)
    if (built := lever_entries(space).get(Lever.AHEAD)) is not None:
        # The safety stock is only the lowest month's, so without this lever an item holds its mean all year.
        plain[built] = np.resize(ahead_by_month(space, x).mean(axis=0), len(built))
    plans = [x, *(changed(x, entries, plain[entries]) for entries in valued.values())]
    _, *scores = score([(problem, each) for each in plans], scenarios, "Valuing the levers", progress)
    worths = [
        LeverWorth(lever=lever, item=sources.item_name(j), worth=scored.change(COST))
        for (lever, j), scored in zip(valued, scores, strict=True)
    ]
    return sorted(worths, key=lambda each: -each.worth.value)
