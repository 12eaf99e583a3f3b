"""Fitting a plan together with the levers that it sets. A lever that is off stays off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.model.levers import ahead_by_month, lever_entries, rests_on_shares, set_levers
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.effort import Descent, Levers
from sourceplan.solve.search.lbfgs import Objective
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.smoothing import polish


def fitted(problem: Problem, sample: Sample, start: Array, descents: Sequence[Descent]) -> Array:
    opened, x = _opened(problem, start)
    x = polish(opened, sample, x, descents=descents, penalty=_roughness(opened)).x
    return _steady_part_in_stock(problem, x)


def nearest_with_levers(problem: Problem, x: Array) -> Array:
    """Find the closest allowed plan that sets the same levers."""
    return _steady_part_in_stock(problem, nearest_allowed(*_opened(problem, x)))


def monthly_holding(problem: Problem) -> Array:
    """Give what it costs a month to hold a month's use of each item."""
    items = chain_of(problem.case).items
    return (
        np.array([each.holding_rate / 12 * each.value * each.mean_use for each in items])
        / problem.pricing.money
    )


def _opened(problem: Problem, start: Array) -> tuple[Problem, Array]:
    """Free the levers that the plan sets. Limits that join two entries are split between them, where the plan is."""
    space, sources, x = problem.space, problem.sources, start.copy()
    lower, upper, on_terms = space.lower.copy(), space.upper.copy(), rests_on_shares(problem)
    for (lever, j), own in set_levers(space, x).items():
        stock, free = space.stocks.start + j, np.setdiff1d(own, list(problem.locked))
        most = Levers.MOST * space.unit[free]
        lower[free], upper[free] = -most * (lever is Lever.EXPEDITE), np.minimum(most, space.stated[free])
        if lever is Lever.CAP and on_terms[j]:
            # A cap must stay above the share's own order, so each of the two keeps to its side of a point between.
            i = space.owner[free]
            between = np.clip((x[i] + x[free] / sources.use[j]) / 2, x[i], upper[i])
            upper[i], lower[free] = between, between * sources.use[j]
        if lever is Lever.AHEAD and len(free):
            if stock in problem.locked or len(free) < len(own):
                upper[free[np.argmin(x[free])]] = 0  # Or else it would raise a stock that is held.
                upper[stock] = x[stock]
            elif np.isfinite(space.stated[stock]):
                x[free] += x[
                    stock
                ]  # With all the stock counted as built ahead, its limit is one on each month.
                upper[stock] = x[stock] = 0
            upper[free] = np.minimum(upper[free], max(space.stated[stock] - x[stock], 0))
    return replace(problem, space=replace(space, lower=lower, upper=upper)), x


def _roughness(problem: Problem) -> Objective | None:
    """Charge a little for each change in what is held ahead from month to month, so that noise moves nothing."""
    space, entries = problem.space, lever_entries(problem.space).get(Lever.AHEAD)
    if entries is None:
        return None
    rate = Levers.ROUGHNESS * monthly_holding(problem) * len(space.sources.items) / len(entries)

    def charge(point: Array) -> tuple[float, Array]:
        ahead = ahead_by_month(space, point)
        step = ahead - np.roll(ahead, 1, axis=0)
        size = np.hypot(step, Levers.SLIGHT_STEP)
        slope = rate * (step / size - np.roll(step / size, -1, axis=0))
        return float(np.sum(rate * (size - Levers.SLIGHT_STEP))), changed(0 * point, entries, slope.ravel())

    return charge


def _steady_part_in_stock(problem: Problem, x: Array) -> Array:
    """Move into each safety stock the part of what is built ahead that never changes."""
    space, x = problem.space, x.copy()
    for (lever, j), own in set_levers(space, x).items():
        if lever is Lever.AHEAD and problem.locked.isdisjoint([*own, space.stocks.start + j]):
            x[space.stocks.start + j] += x[own].min()
            x[own] -= x[own].min()
    return x


def levelled(problem: Problem, x: Array) -> Array:
    """Give months that follow one another the same `ahead` where they barely differ, and none where it is slight."""
    x = x.copy()
    for (lever, j), own in set_levers(problem.space, x).items():
        if lever is Lever.AHEAD and problem.locked.isdisjoint(own):
            slight = min(Levers.SAME_OF_USE * problem.sources.use[j], Levers.SAME_OF_PEAK * x[own].max())
            run: list[int] = []
            for n in np.roll(own, -np.argmin(x[own])):
                run = [*run, n] if run and abs(x[n] - x[run[0]]) < slight else [n]
                x[run] = x[run].mean()
            x[own] *= x[own] >= slight
    return x
