"""A scored plan as the rows of a result: by source, item, product and month, in the case's order and units."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import DAYS_PER_MONTH
from sourceplan.model.problem import Problem
from sourceplan.results.rows import ItemRow, MonthRow, PlanRow, ProductRow
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.usage import Usage

WEEKS_PER_MONTH = DAYS_PER_MONTH / 7


def plan_rows(problem: Problem, x: Array, scored: Score, usage: Usage) -> tuple[PlanRow, ...]:
    assert scored.capacity is not None
    capacity, cv = scored.capacity.mean, scored.capacity.cv
    orders, prices = problem.orders(x), problem.prices(x) / problem.quantity * problem.money
    sources = np.argsort(problem.case_row)
    return tuple(
        PlanRow(
            **allocation.model_dump(),
            order=orders[i],
            unit_cost=prices[i],
            capacity_mean=capacity[n],
            capacity_cv=cv[n],
            service_level=_fraction(scored.source_service.mean[i]),
            bought=usage.bought[i],
            rerouted=usage.rerouted[i],
            rerouted_months=_fraction(usage.rerouted_months[i]),
            most_rerouted=usage.most_rerouted[i],
        )
        for n, (i, allocation) in enumerate(zip(sources, problem.plan(x).allocations, strict=True))
    )


def item_rows(problem: Problem, x: Array, usage: Usage) -> tuple[ItemRow, ...]:
    safety, value = _planned_stocks(problem, x)
    units, level, in_lots = problem.item_quantity, problem.order_up_to(x), problem.cycle_stock(x)
    return tuple(
        ItemRow(
            item=problem.names[problem.stage_start[j]][0],
            use=problem.use[j] * units[j],
            safety_stock=safety[j] * units[j],
            order_up_to=level[j] * units[j],
            mean_stock=usage.stock[j].mean() + in_lots[j] * units[j],
            stock_value=value[j] * problem.money,
            weeks_of_cover=safety[j] / problem.use[j] * WEEKS_PER_MONTH,
        )
        for j in np.argsort(np.minimum.reduceat(problem.case_row, problem.stage_start[:-1]))
    )


def product_rows(problem: Problem, scored: Score) -> tuple[ProductRow, ...]:
    return tuple(
        ProductRow(
            product=name,
            demand=forecast,
            fill_rate=_fraction(1 - shortage / demand if demand else 1),
            service_level=_fraction(served),
        )
        for name, forecast, demand, shortage, served in zip(
            problem.product_names, *scored.products.mean, strict=True
        )
    )


def month_rows(problem: Problem, x: Array, usage: Usage) -> tuple[MonthRow, ...]:
    """Where an item's sources hold stocks of different worth, what is on hand counts at the planned mix."""
    safety, value = _planned_stocks(problem, x)
    worth = np.divide(value, safety, out=problem.unit_values(x)[problem.stage_start[:-1]], where=safety > 0)
    on_hand = (
        np.sum((usage.stock.T / problem.item_quantity + problem.cycle_stock(x)) * worth, axis=1)
        * problem.money
    )
    return tuple(
        MonthRow(
            month=month + 1,
            demand=demand,
            fill_rate=_fraction(1 - shortage / demand if demand else 1),
            service_level=_fraction(1 - unserved),
            stock_value=on_hand[month],
        )
        for month, (demand, shortage, unserved) in enumerate(usage.sales.T)
    )


def _planned_stocks(problem: Problem, x: Array) -> tuple[Array, Array]:
    """Each stage's stock and its value, in the problem's units."""
    owners, stocks = problem.space.source[problem.space.stocks], problem.stocks(x)
    safety, value = (
        np.bincount(problem.stage_of[owners], amounts, len(problem.stages)).astype(float)
        for amounts in (stocks, stocks * problem.unit_values(x)[owners])
    )
    return safety, value


def _fraction(value: float) -> float:
    """Rounded, so that a sum of weights that misses 1 in its last digit still reads as all or none."""
    return round(float(value), 12) + 0.0
