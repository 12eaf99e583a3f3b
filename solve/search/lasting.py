"""Telling a plan that lasts from one that lives off its opening stock.

Every scenario opens with the plan's safety stock in place, for nothing. So a plan can look cheap by ordering less
than is used, with a stock that runs out just after the last counted month. Nobody could keep to such a plan.
Nor could anybody keep to one that earns a rebate or avoids a fee by ordering more than is used, year after year.
"""

import math
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.model.choices import within_choice_of
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES, Longer, Sample
from sourceplan.model.space import changed
from sourceplan.solve.effort import Lasting
from sourceplan.solve.scoring.moments import estimate


def lasts(problem: Problem, longer: Longer | None, x: Array) -> bool:
    """Tell whether a plan may be proposed. With no warm-up, a case asks about its first months as they are."""
    return longer is None or not problem.calendar.warm_up or not leans_on_opening_stock(problem, longer, x)


def leans_on_opening_stock(problem: Problem, longer: Longer, x: Array) -> bool:
    """Tell whether the counted months cost a plan clearly more once it has run for some years.

    The same draws are met with and without those years before them, so a plan that settles shows no difference.
    """
    calendar, step = problem.calendar, _whole_cycles(problem, problem.calendar.counted)
    periods = _affordable(
        problem, min(max(Lasting.CHECKED_MONTHS, calendar.months_in(2 * step)), Lasting.FITTED_MONTHS)
    )
    firsts = range(_whole_cycles(problem, periods // 2), periods - calendar.counted + 1, step)
    if not firsts:
        return False
    sample = longer(LANES, periods)
    costs = problem.rules.simulate(sample, x, Record.PERIODS).cost
    late = np.mean([costs[first : first + calendar.counted].mean(axis=0) for first in firsts], axis=0)
    fresh = np.mean([problem.costs(sample.window(first, calendar.horizon), x) for first in firsts], axis=0)
    gift = estimate(late - fresh, sample.weights)
    avoidable = late @ sample.weights - problem.least_cost
    return bool(gift.mean > max(Lasting.LEANING * abs(avoidable), Lasting.ERRORS * float(gift.error)))


def piling_up(problem: Problem, sample: Sample, x: Array) -> Mask:
    """Find the items whose stock and open orders grow beyond noise over whole cycles, if the plan signs an offer."""
    calendar, use = problem.calendar, problem.sources.use
    periods = (sample.periods - calendar.warm_up - 1) // problem.cycle * problem.cycle
    if calendar.outset or not periods or not problem.space.signed(x).any():
        return np.zeros(len(use), bool)
    outcome = problem.rules.simulate(sample, x, Record.FLOWS | Record.ON_ORDER | Record.PERIODS)
    position = outcome.stock + outcome.on_order
    growths = (estimate(each[periods] - each[0], sample.weights) for each in position)
    slight = Lasting.PILING * use * periods / calendar.periods_per_month
    return np.array([each.mean - Lasting.ERRORS * each.error for each in growths]) > slight


def piles_up(problem: Problem, longer: Longer | None, x: Array) -> bool:
    """Tell whether any item is `piling_up` in the counted months themselves."""
    if longer is None or problem.calendar.outset or not problem.space.signed(x).any():
        return False
    return bool(
        piling_up(problem, longer(LANES, _whole_cycles(problem, problem.calendar.counted) + 1), x).any()
    )


def in_the_long_run(problem: Problem, sample: Sample) -> tuple[Problem, Sample]:
    """Restate a problem and its sample with years of warm-up, and about as many counted months in all."""
    assert sample.longer is not None
    calendar, periods = problem.calendar, _affordable(problem, Lasting.FITTED_MONTHS)
    settling = _whole_cycles(problem, periods // 2)
    counted = _whole_cycles(problem, periods - settling)
    tiles = math.ceil(len(sample) * calendar.counted / (counted * LANES))
    tiles = max(min(tiles, Lasting.MOST_CELLS // (len(problem.sources) * periods * LANES)), 1)
    settled = replace(calendar, warm_up=calendar.warm_up + settling, counted=counted)
    return replace(problem, calendar=settled), sample.longer(tiles * LANES, settling + counted)


def with_room_for_stock(problem: Problem, x: Array) -> Problem:
    """Hold a plan that was fitted to the long run, but let its stocks rise a little.

    The long run is indifferent to a stock that cannot be rebuilt, and averages out the bad years that CVaR weighs.
    """
    chosen, stocks = within_choice_of(problem, x), problem.space.stocks
    most = np.maximum(Lasting.STOCK_FACTOR * x, Lasting.STOCK_PERIODS * problem.space.unit)
    upper = changed(x, stocks, np.minimum(most, problem.space.upper)[stocks])
    return replace(chosen, space=replace(chosen.space, lower=x, upper=upper))


def _affordable(problem: Problem, months: int) -> int:
    """Count the periods of so many months, or as many of them as fit in memory."""
    return min(
        problem.calendar.periods_in(months),
        Lasting.MOST_CELLS // (len(problem.sources) * LANES) - problem.calendar.warm_up,
    )


def _whole_cycles(problem: Problem, periods: int) -> int:
    return max(math.ceil(periods / problem.cycle), 1) * problem.cycle
