"""Giving what is built ahead a shape that a planner would follow: no wiggles, and no aim that is out of reach."""

from collections.abc import Iterable

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.model.levers import ahead_by_month, lever_entries, set_levers
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Levers
from sourceplan.solve.search.lbfgs import Objective


def monthly_holding(problem: Problem) -> Array:
    """Give what it costs a month to hold a month's use of each item."""
    items, money = chain_of(problem.case).items, problem.pricing.money
    return np.array([each.holding_rate / 12 * each.value * each.mean_use / money for each in items])


def roughness(problem: Problem) -> Objective | None:
    """Charge a little for each change in what is held ahead from month to month, so that noise moves nothing."""
    space, entries = problem.space, lever_entries(problem.space).get(Lever.AHEAD)
    if entries is None:
        return None
    rate = Levers.ROUGHNESS * monthly_holding(problem) * len(space.sources.items) / len(entries)

    def charge(point: Array) -> tuple[float, Array]:
        ahead = ahead_by_month(space, point)
        step = ahead - np.roll(ahead, 1, axis=0)
        if problem.calendar.outset:  # The first month does not follow the last.
            step[0] = 0
        size = np.hypot(step, Levers.SLIGHT_STEP)
        slope = rate * (step / size - np.roll(step / size, -1, axis=0))
        return float(np.sum(rate * (size - Levers.SLIGHT_STEP))), changed(0 * point, entries, slope.ravel())

    return charge


def reached(problem: Problem, sample: Sample, x: Array) -> Array:
    """Give the most stock that the plan really holds, as `[month, item]`, in all but rare years.

    The months are those of its `ahead`. From today, the first that every order can reach stands for those before.
    """
    stock = problem.rules.simulate(sample.thinned(LANES), x, Record.FLOWS).stock
    months, counted = len(ahead_by_month(problem.space, x)), np.arange(stock.shape[1])
    if outset := problem.calendar.monthly.outset:
        month_of = outset.between_month_ends(months, len(counted)).argmax(axis=0)
        first = month_of[min(problem.lead_periods, counted[-1])]
        own = [month_of == min(max(month, first), month_of[-1]) for month in range(months)]
    elif len(counted) >= months:
        own = [counted % months == month for month in range(months)]
    else:
        return np.full((months, len(stock)), np.inf)
    return np.array([np.quantile(stock[:, each], Levers.REACHED, axis=(1, 2)) for each in own])


def shaped(problem: Problem, sample: Sample, x: Array) -> Array:
    """Lower and level each item's `ahead`, as far as that costs next to nothing."""
    levers = set_levers(problem.space, x).items()
    built = {j: own for (lever, j), own in levers if lever is Lever.AHEAD and problem.locked.isdisjoint(own)}
    if not built:
        return x
    value, most = problem.objective(sample, x), reached(problem, sample, x)
    slight = Levers.SLIGHT_LOSS * abs(value - problem.least_cost) / len(built)

    def take_first(own: Indices, shapes: Iterable[Array]) -> None:
        nonlocal x, value
        for trial in (changed(x, own, shape) for shape in shapes if not is_past()):
            if (cost := problem.objective(sample, trial)) <= value + slight:
                x, value = trial, cost
                return

    for j, own in built.items():
        # While capacity binds, any higher aim gives the same orders, so a fit leaves it wherever it was.
        take_first(own, [np.clip(most[:, j] - x[problem.space.stocks][j], 0, x[own])])
        take_first(own, [_levelled(x[own], same * np.ptp(x[own])) for same in Levers.SAME])
    return x


def _levelled(ahead: Array, slight: float) -> Array:
    """Give months that follow one another the same amount where they barely differ, and none where it is slight."""
    runs: list[list[int]] = [[]]
    for month in np.roll(range(len(ahead)), -np.argmax(np.abs(ahead - np.roll(ahead, 1)))):
        if np.ptp(ahead[[*runs[-1], month]]) > slight:
            runs.append([])
        runs[-1].append(month)
    level = np.empty(len(ahead))
    for run in runs:
        level[run] = ahead[run].mean()
    return np.where(level < level.min() + slight / 2, level.min(), level)
