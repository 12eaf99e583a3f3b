"""The simple plans that a planner would make, against which a saving is stated."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sourceplan.analysis.effort import TimeShare
from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import time_share
from sourceplan.solve.search.local_search import search

MOST_SERVICE_FACTOR = 10.0
_STEP = "the search for the simple plans, which may overstate the saving"


def all_to_cheapest(problem: Problem, capacity: Array) -> Array:
    """Give each item's whole order to its cheapest source that has any capacity, and hold no stock."""
    return _cheapest_first(problem, _usable(problem, capacity).astype(float))


def equal_split(problem: Problem, capacity: Array) -> Array:
    """Split each item's order equally among its sources that have any capacity, and hold no stock."""
    return _split(problem, _usable(problem, capacity).astype(float))


def textbook(problem: Problem, capacity: Array, sample: Sample) -> tuple[Array, float] | None:
    """Fill the cheapest sources to their mean capacity, and set stocks by the safety-stock formula.

    The plan comes with its service factor, which is the one for all items that costs least on `sample`.
    There is no such plan under rules that have no safety-stock formula.
    """
    reach = np.where(capacity > 0, capacity / problem.sources.whole_order, _usable(problem, capacity))
    x = _cheapest_first(problem, reach)
    if (deviations := problem.rules.use_deviations(x)) is None:
        return None

    def plan_at(factor: float) -> Array:
        return changed(x, problem.space.stocks, np.minimum(factor * deviations, problem.space.max_stock))

    best = cheapest_along(problem, sample, plan_at, MOST_SERVICE_FACTOR) if deviations.any() else 0.0
    return plan_at(best), best


def cheapest_along(problem: Problem, sample: Sample, plan_at: Callable[[float], Array], most: float) -> float:
    """Find the number from 0 to `most` whose plan costs least on `sample`, to about 1/500 of that range."""
    from scipy.optimize import minimize_scalar

    def cost(number: float) -> float:
        return problem.objective(sample, plan_at(number))

    found = minimize_scalar(cost, bounds=(0, most), method="bounded", options={"xatol": most / 500})
    return float(found.x) if found.fun < cost(0.0) else 0.0


def with_best_stocks(problem: Problem, sample: Sample, x: Array, quick: bool = False) -> Array:
    """Keep the sources and shares of `x`, whatever limits they break, and find the cheapest stocks on `sample`.

    A `quick` search starts from the stocks of `x`, which must then be nearly right.
    """
    space, share = problem.space, x[problem.space.shares]
    pricing = replace(problem.pricing, unit_cost=problem.pricing.prices(space, x), contracts=None)
    fixed = replace(problem, space=space.with_shares(share, share).using(space.used(x)), pricing=pricing)
    with time_share(TimeShare.BEST_STOCKS, _STEP):
        found = search(fixed, sample, x if quick else None, quick=quick).x
    return min(x, found, key=lambda plan: fixed.objective(sample, plan))


def best_for_certain(problem: Problem, certain: Sample) -> Array:
    """Find the best plan for one known future: fill the cheapest sources first, then let the search improve on that."""
    space, sources = problem.space, problem.sources
    reach = np.clip(certain.capacity[0, 0, :, 0] / sources.whole_order, space.min_share, space.max_share)
    share = space.min_share.copy()
    for own in sources.items:
        for i in own:
            share[i] += min(reach[i] - share[i], max(1 - share[own].sum(), 0))
    with time_share(TimeShare.MEAN_CAPACITY_PLAN, _STEP):
        return search(problem, certain, space.point(share)).x


def _cheapest_first(problem: Problem, reach: Array) -> Array:
    """Give each source up to the share `reach`, starting with the one that charges least for the whole order."""
    space, sources, share = problem.space, problem.sources, np.zeros(len(reach))
    bill = sources.whole_order * problem.pricing.prices(space, space.point(share + 1))
    bill += problem.contracts.fixed_cost if problem.contracts else 0
    for own in sources.items:
        for i in own.start + np.argsort(bill[own], kind="stable"):
            share[i] = min(reach[i], max(round(1 - share[own].sum(), 12), 0))
    return _split(problem, share)


def _split(problem: Problem, weights: Array) -> Array:
    """Make a plan with shares in proportion to `weights`, and no stock.

    A source with no share stands by only if it must.
    """
    space, share = problem.space, weights / problem.sources.item_totals(weights)[problem.sources.item_of]
    x = space.point(share)
    for entries in space.source_blocks.values():
        x[entries] = np.where(share > 0, x[entries], space.lower[entries])
    return x


def _usable(problem: Problem, capacity: Array) -> Array:
    """Mark the sources that have any capacity. If none of an item's sources has any, all of them count."""
    usable: Array = (capacity > 0) | (problem.sources.item_totals(capacity) == 0)[problem.sources.item_of]
    return usable
