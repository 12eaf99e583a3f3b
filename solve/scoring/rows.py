"""A scored plan as the rows of a result: by source, item, product, month and limit, in the case's order and units."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.schema import DAYS_PER_MONTH
from sourceplan.model.levers import ahead_by_period
from sourceplan.model.problem import Problem
from sourceplan.model.stock import cycle_stock, stock_by_item
from sourceplan.model.targets import targets_of
from sourceplan.results.result import Cost
from sourceplan.results.rows import ItemRow, LimitRow, MonthRow, PlanRow, ProductRow
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.usage import Usage

WEEKS_PER_MONTH = DAYS_PER_MONTH / 7


def plan_rows(problem: Problem, x: Array, scored: Score, usage: Usage) -> tuple[PlanRow, ...]:
    assert scored.capacity is not None
    capacity, cv = scored.capacity.mean, scored.capacity.cv
    space, pricing = problem.space, problem.pricing
    orders = problem.sources.orders(x[space.shares])
    prices = pricing.prices(space, x) / problem.sources.quantity * pricing.money
    allocations = zip(problem.sources.in_case_order, space.plan(x).allocations, strict=True)
    return tuple(
        PlanRow(
            **allocation.model_dump(),
            order=orders[i],
            unit_cost=prices[i],
            capacity_mean=capacity[n],
            capacity_cv=cv[n],
            service_level=_fraction(scored.source_service.mean[i]),
            bought=usage.bought[i],
            expedited=usage.expedited[i],
            fast_orders=usage.expedited_periods[i] * problem.calendar.periods_per_year,
            rerouted=usage.rerouted[i],
            rerouted_months=_fraction(usage.rerouted_periods[i]),
            most_rerouted=usage.most_rerouted[i],
        )
        for n, (i, allocation) in enumerate(allocations)
    )


def with_avoidable(cost: Cost, problem: Problem) -> Cost:
    avoidable = cost.total - problem.rules.unavoidable_cost()
    return cost.replace(avoidable=avoidable, avoidable_with_offers=avoidable + problem.pricing.most_saved)


def item_rows(problem: Problem, x: Array, usage: Usage) -> tuple[ItemRow, ...]:
    sources, figures = problem.sources, problem.rules.stock_figures(x)
    safety, value = _planned_stocks(problem, x, figures.unit_value)
    units, in_lots = sources.item_quantity, cycle_stock(problem, x)
    ahead = ahead_by_period(problem.space, x, problem.calendar.monthly)
    return tuple(
        ItemRow(
            item=sources.item_name(j),
            use=sources.use[j] * units[j],
            safety_stock=safety[j] * units[j],
            order_up_to=figures.order_up_to[j] * units[j],
            mean_stock=usage.stock[j].mean() + in_lots[j] * units[j],
            stock_value=value[j] * problem.pricing.money,
            weeks_of_cover=safety[j] / sources.use[j] * WEEKS_PER_MONTH,
            safety_by_month=((safety[j] + ahead[j]) * units[j]).tolist(),
        )
        for j in sources.items_in_case_order
    )


def product_rows(problem: Problem, scored: Score) -> tuple[ProductRow, ...]:
    return tuple(
        ProductRow(
            product=name,
            demand=forecast,
            simulated_demand=demand,
            fill_rate=_fraction(1 - shortage / demand if demand else 1),
            service_level=_fraction(served),
        )
        for name, forecast, demand, shortage, served in zip(
            problem.products, *scored.products.mean, strict=True
        )
    )


def limit_rows(problem: Problem, scored: Score, prices: Array | None = None) -> tuple[LimitRow, ...]:
    """Set the plan against each of the case's targets. After a solve, their `prices` are known."""
    rows, products = [], product_rows(problem, scored)
    for n, target in enumerate(targets_of(problem.case)):
        if target.product is None:
            assert scored.stock_value is not None
            name, value, error = "stock", float(scored.stock_value.mean), float(scored.stock_value.error)
            met, per_unit = value <= target.level * (1 + 1e-12), -1.0
        else:
            own, demand = products[target.product], scored.products.mean[1, target.product]
            name, value, error = (
                own.product,
                own.fill_rate,
                scored.shortage.error[target.product] / (demand or 1),
            )
            met, per_unit = 1 - value <= target.allowed + 1e-12, demand / own.demand
        row = LimitRow(kind=target.kind, name=name, limit=target.level, value=value, value_se=error, met=met)
        rows.append(
            row if prices is None else row.replace(binds=prices[n] > 0, price=prices[n] * per_unit + 0.0)
        )
    return tuple(rows)


def month_rows(problem: Problem, x: Array, usage: Usage) -> tuple[MonthRow, ...]:
    """Give each month's figures. Stock on hand is valued at the planned mix of its item's sources."""
    sources, unit_value = problem.sources, problem.rules.stock_figures(x).unit_value
    safety, value = _planned_stocks(problem, x, unit_value)
    worth = np.divide(value, safety, out=unit_value[sources.cheapest], where=safety > 0)
    in_stock = usage.stock.T / sources.item_quantity + cycle_stock(problem, x)
    on_hand = np.sum(in_stock * worth, axis=1) * problem.pricing.money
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


def _planned_stocks(problem: Problem, x: Array, unit_value: Array) -> tuple[Array, Array]:
    """Give each item's planned stock and its value, in the problem's units."""
    space = problem.space
    stocks, owners = x[space.stocks], space.owner[space.stocks]
    return stock_by_item(problem, stocks), stock_by_item(problem, stocks * unit_value[owners])


def _fraction(value: float) -> float:
    """Round a fraction, so that a sum of weights that misses 1 in its last digit still reads as all or none."""
    return round(float(value), 12) + 0.0
