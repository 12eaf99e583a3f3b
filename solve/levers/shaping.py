"""Giving what is built ahead a shape that a planner would follow: no wiggles, and no aim that is out of reach."""

import numpy as np

from sourceplan.data.arrays import Array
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
    items = chain_of(problem.case).items
    return (
        np.array([each.holding_rate / 12 * each.value * each.mean_use for each in items])
        / problem.pricing.money
    )


def roughness(problem: Problem) -> Objective | None:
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


def shaped(problem: Problem, sample: Sample, x: Array) -> Array:
    """Lower and level each item's `ahead`, wherever that costs next to nothing."""
    space, value = problem.space, problem.objective(sample, x)
    built = {j: own for (lever, j), own in set_levers(space, x).items() if lever is Lever.AHEAD}
    if not built:
        return x
    stock = problem.rules.simulate(sample.thinned(LANES), x, Record.FLOWS).stock
    months = len(ahead_by_month(space, x))
    by_month = stock[:, : stock.shape[1] // months * months].reshape(len(stock), -1, months, stock.shape[2])
    if not by_month.size:
        return x
    reached = np.quantile(by_month, Levers.REACHED, axis=(1, 3)) - x[space.stocks, None]
    slight = Levers.SLIGHT_LOSS * abs(value - problem.rules.unavoidable_cost()) / len(built)
    for j, own in built.items():
        # While capacity binds, any higher aim gives the same orders, so a fit leaves it wherever it was.
        for ahead in (np.clip(reached[j], 0, x[own]), x[own]) if problem.locked.isdisjoint(own) else ():
            trial = changed(x, own, _levelled(ahead, problem.sources.use[j]))
            if not is_past() and (cost := problem.objective(sample, trial)) <= value + slight:
                x, value = trial, cost
                break
    return x


def _levelled(ahead: Array, use: float) -> Array:
    """Give months that follow one another the same amount where they barely differ, and none where it is slight."""
    ahead, slight = ahead.copy(), min(Levers.SAME_OF_USE * use, Levers.SAME_OF_PEAK * ahead.max())
    run: list[int] = []
    for month in np.roll(range(len(ahead)), -np.argmin(ahead)):
        run = [*run, month] if run and abs(ahead[month] - ahead[run[0]]) < slight else [month]
        ahead[run] = ahead[run].mean()
    return np.where(ahead < slight, 0.0, ahead)
