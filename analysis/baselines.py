"""The plans that a search finds with something held or known, against which a saving is stated."""

from dataclasses import replace

import numpy as np

from sourceplan.analysis.effort import TimeShare
from sourceplan.data.arrays import Array
from sourceplan.model.choices import using
from sourceplan.model.levers import holding_levers
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.runtime.budget import time_share
from sourceplan.solve.search.local_search import search

_STEP = "the search for the simple plans, which may overstate the saving"


def with_best_stocks(problem: Problem, sample: Sample, x: Array, quick: bool = False) -> Array:
    """Keep the sources, shares, offers and levers of `x`, whatever limits they break, and find the cheapest stocks.

    A `quick` search starts from the stocks of `x`, which must then be nearly right.
    """
    space, share = problem.space, x[problem.space.shares]
    pricing = replace(problem.pricing, unit_cost=problem.pricing.prices(space, x), contracts=None)
    held = using(space.with_shares(share, share), space.used(x)).holding(space.flags, x[space.flags])
    held = held.holding(space.offers, x[space.offers])
    fixed = holding_levers(replace(problem, space=held, pricing=pricing), x)
    with time_share(TimeShare.BEST_STOCKS, _STEP):
        found = search(fixed, sample, x if quick else None, quick=True).x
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
