"""The simple plans that a planner would make, against which a saving is stated."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.search.local_search import search


def all_to_cheapest(problem: Problem, capacity: Array) -> Array:
    """Each stage's whole order to the row, of those with any capacity, that charges least for it. No stock."""
    share = np.zeros(len(problem))
    bill = problem.whole_order * problem.prices(problem.space.point(share + 1))
    bill += problem.contracts.fixed_cost if problem.contracts else 0
    bill = np.where(_usable(problem, capacity), bill, np.inf)
    for stage in problem.stages:
        share[stage.start + np.argmin(bill[stage])] = 1
    return problem.space.point(share)


def equal_split(problem: Problem, capacity: Array) -> Array:
    """Equal shares among each stage's rows that have any capacity, and no stock."""
    usable = _usable(problem, capacity).astype(float)
    return problem.space.point(usable / problem.stage_totals(usable)[problem.stage_of])


def with_best_stocks(problem: Problem, sample: Sample, x: Array) -> Array:
    """The shares of `x`, whatever limits they break, with the stocks that cost least on `sample`.

    A source with no share stays out of the plan, and is no backup for the others.
    """
    share = problem.shares(x)
    space = problem.space.with_shares(share, share)
    space = replace(space, upper=changed(space.upper, space.tied, space.upper[space.tied] * (share > 0)))
    fixed = replace(problem, space=space, unit_cost=problem.prices(x), contracts=None)
    return min(space.point(share), search(fixed, sample).x, key=lambda plan: fixed.objective(sample, plan))


def best_for_certain(problem: Problem, certain: Sample) -> Array:
    """The best plan for one known future: fill the cheapest first, then let the search improve on that."""
    reach = np.clip(certain.capacity[0, 0, :, 0] / problem.whole_order, problem.min_share, problem.max_share)
    share = problem.min_share.copy()
    for stage in problem.stages:
        for i in stage:
            share[i] += min(reach[i] - share[i], max(1 - share[stage].sum(), 0))
    return search(problem, certain, problem.space.point(share)).x


def _usable(problem: Problem, capacity: Array) -> Array:
    """In a stage with no capacity at all, every row counts."""
    usable: Array = (capacity > 0) | (problem.stage_totals(capacity) == 0)[problem.stage_of]
    return usable
