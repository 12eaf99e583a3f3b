"""The plans that a planner would make without a search. A saving is stated against them, and no solve does worse."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError
from sourceplan.data.types.plan import current_plan
from sourceplan.model.choices import without_shares
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.search.projection import nearest_allowed

MOST_SERVICE_FACTOR = 10.0


def plans_at_hand(problem: Problem, sample: Sample) -> list[Array]:
    """List the allowed plans nearest to today's and to the textbook's, as far as there are such plans."""
    plans = []
    with suppress(InputError):  # The case's warnings say why its tables give no whole plan.
        if current := current_plan(problem.case):
            plans.append(problem.vector(current))
    if by_the_book := textbook(problem, problem.sources.mean_capacity, sample):
        plans.append(by_the_book[0])
    return [nearest_allowed(problem, x) for x in plans]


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
    reach = np.where(capacity > 0, capacity / problem.sources.whole_order, 1.0) * _usable(problem, capacity)
    x = _cheapest_first(problem, reach)
    if (deviations := problem.rules.use_deviations(x)) is None:
        return None

    def plan_at(factor: float) -> Array:
        return changed(x, problem.space.stocks, np.minimum(factor * deviations, problem.space.max_stock))

    best = cheapest_along(problem, sample, plan_at, MOST_SERVICE_FACTOR) if deviations.any() else 0.0
    return plan_at(best), best


def cheapest_along(problem: Problem, sample: Sample, plan_at: Callable[[float], Array], most: float) -> float:
    """Find the number from 0 to `most` whose plan costs least on `sample`, to about 1/500 of that range.

    If time is up, only a few numbers are tried.
    """
    from scipy.optimize import minimize_scalar

    def cost(number: float) -> float:
        return problem.objective(sample, plan_at(number))

    options = {"xatol": most / 500, "maxiter": 4 if is_past() else 500}
    found = minimize_scalar(cost, bounds=(0, most), method="bounded", options=options)
    return float(found.x) if found.fun < cost(0.0) else 0.0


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
    """Make a plan with shares in proportion to `weights`, and no stock."""
    space, share = problem.space, weights / problem.sources.item_totals(weights)[problem.sources.item_of]
    x, idle = space.point(share), without_shares(problem)
    for entries in space.source_blocks.values():
        x[entries] = np.where(share > 0, x[entries], idle[entries])
    if (
        problem.contracts and space.offers.stop
    ):  # A source that orders only under contract gets its first offer.
        x[space.offers] = np.where(share > 0, problem.contracts.signable.argmax(axis=1), x[space.offers])
    return x


def _usable(problem: Problem, capacity: Array) -> Array:
    """Mark the sources that can take an order. If none of an item's sources can, all of them count."""
    sources, able = problem.sources, (capacity > 0) & problem.space.used(problem.space.stated)
    usable: Array = able | (sources.item_totals(able.astype(float)) == 0)[sources.item_of]
    return usable
