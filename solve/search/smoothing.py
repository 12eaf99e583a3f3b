"""Descent on the compiled simulation, with the choice of suppliers, price tiers and offers held as it is.

The cost has kinks that no sample size smooths, as where a reliable supplier reaches its capacity or
several components are equally scarce. So the descent works on the mean cost of a cloud of plans around
the current one, and the cloud shrinks to nothing in steps.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.blocks import Kind
from sourceplan.model.choices import within_choice_of
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
from sourceplan.results.status import Status
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Descent, Search
from sourceplan.solve.search.lbfgs import Objective, Region, descend, is_wide, item_spending
from sourceplan.solve.search.projection import nearest_allowed

CRUMB = 1e-4
"""An entry that lies within this fraction of its unit above its lower limit is too small to order."""
CHEAP = 1e-2
"""An item that costs less than this fraction of another is lost in the other's last digits."""


class Found(NamedTuple):
    """A plan, its objective on the sample, and how the search for it ended."""

    x: Array
    value: float
    status: Status


def polish(
    problem: Problem,
    sample: Sample,
    start: Array,
    deadline: float = math.inf,
    descents: Sequence[Descent] = Search.THOROUGH,
    *,
    held: Mask | None = None,
    penalty: Objective | None = None,
) -> Found:
    """Find a local optimum on `sample` that is never dearer there than the allowed plan nearest to `start`.

    The entries `held` keep their values. If only cheap items are left, the tolerances shrink to match.
    A `penalty` on the point is added to the objective.
    """
    start, unit = nearest_allowed(problem, start), problem.space.unit

    def value(x: Array) -> float:
        return problem.objective(sample, x) + (penalty(x / unit)[0] if penalty else 0.0)

    at_start, fineness = value(start), 1.0
    if is_past(deadline):
        return Found(start, at_start, Status.TIME_LIMIT)
    chosen = within_choice_of(problem, start)
    spending = item_spending(chosen)
    if held is not None:
        spending *= problem.sources.item_totals((~held[problem.space.shares]).astype(float)) > 0
    region, point, status = Region(chosen, spending), start / unit, Status.LOCAL_OPTIMUM
    if held is not None:
        region.lower[held] = region.upper[held] = point[held]
        if 0 < spending.sum() < CHEAP * at_start:
            fineness = spending.sum() / (CHEAP * at_start)
    for blur, tolerance, scenarios in descents:
        cost = _blurred(chosen, sample.thinned(int(min(scenarios, len(sample)))), blur, penalty)
        finer = fineness * tolerance
        point, status = descend(cost, region, point, reach=2 * blur, tolerance=finer, deadline=deadline)
        if status is Status.TIME_LIMIT:
            break
    # The cloud's plans hold a little more stock than its centre, which may therefore run just short.
    x, stocks = point * unit, problem.space.stocks
    fuller = changed(x, stocks, np.minimum(point + descents[-1].blur, region.upper)[stocks] * unit[stocks])
    plans = _without_crumbs(chosen, x), x, fuller
    tidy, *others = (Found(plan, value(plan), status) for plan in plans)
    best = min(*others, Found(start, at_start, status), key=lambda each: each.value)
    return tidy if tidy.value <= min(best.value * (1 + 1e-6 * fineness), at_start) else best


def polish_cheap_items(
    problem: Problem, sample: Sample, found: Found, deadline: float, descents: Sequence[Descent]
) -> Found:
    """Polish the cheap items with the others held, then those that are cheap beside them, and so on.

    A wide problem needs this only if some items are far cheaper still, as each has a direction of its own.
    """
    worth = _worth(problem)
    if is_wide(problem) and np.all((worth == 0) | (worth >= CHEAP**2 * worth.max())):
        return found
    while len(cheaper := worth[(worth > 0) & (worth < CHEAP * worth.max())]):
        held = _entries_unlike(problem, cheaper.max())
        x, value, _ = polish(problem, sample, found.x, deadline, descents, held=held)
        found, worth = Found(x, value, found.status), cheaper
    return found


def held_around(problem: Problem, item: int) -> Mask | None:
    """If the item is a cheap one, find the entries to hold so that changes to it can be told apart."""
    worth = _worth(problem)
    return _entries_unlike(problem, worth[item]) if worth[item] < CHEAP * worth.max() else None


def _entries_unlike(problem: Problem, worth: float) -> Mask:
    """Find the entries of the items that are dearer than `worth`, or cheap beside it."""
    own = _worth(problem)[problem.sources.item_of[problem.space.owner]]
    unlike: Mask = (own > worth) | (own < CHEAP * worth)
    return unlike


def _worth(problem: Problem) -> Array:
    """Give each item's spending. Plants hold whole products, so they are never cheap, whatever they charge."""
    spending, rows = item_spending(problem), problem.case.rows
    plants = [rows[n].is_plant for n in problem.sources.case_row[problem.sources.cheapest]]
    return np.where(plants, spending.max(), spending)


def _blurred(problem: Problem, sample: Sample, blur: float, penalty: Objective | None) -> Objective:
    """Make the objective in which each lane of the simulation follows a slightly different, valid plan."""
    space, sources = problem.space, problem.sources
    noise, offset = np.random.default_rng(0).random((len(space), LANES)), np.zeros((len(space), LANES))
    shrink = np.ones(len(space))
    for entries in space.entries(Kind.SIMPLEX):
        split = -np.log1p(-noise[entries]) * (space.upper[entries] > 0)[:, None]
        offset[entries] = split * (blur / sources.item_totals(split)[sources.item_of])
        shrink[entries] = 1 - blur
    for block, entries in space.blocks.items():
        if block.kind is Kind.BOX and not block.months:  # The lanes share their tables by month.
            offset[entries] = noise[entries] * np.clip(space.upper, 0, blur * space.unit)[entries, None]
    factor = shrink * space.unit
    if space.offers.stop:
        problem = replace(problem, pricing=replace(problem.pricing, ramp=Search.REBATE_RAMP + blur))

    def cost(point: Array) -> tuple[float, Array]:
        value, slope = problem.objective_and_gradient(sample, (factor * point)[:, None] + offset)
        charge, its_slope = penalty(point) if penalty else (0.0, 0.0)
        return value + charge, shrink * slope + its_slope

    return cost


def _without_crumbs(problem: Problem, x: Array) -> Array:
    """Drop shares and stocks far too small to order, by moving them to where they are projected on to their limit."""
    space = problem.space
    return nearest_allowed(
        problem, np.where(x < space.lower + CRUMB * space.unit, np.minimum(space.lower, -1), x)
    )
