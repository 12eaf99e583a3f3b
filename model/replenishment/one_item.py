"""One bought part as a case of its own, so that trying a change there takes no longer in a large case.

The part is sold as it is, and a unit short loses the margin of what it would have gone into. That leaves out
the stocks further down the chain, the shortages of other parts, and what firms cost.
"""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import MAX_CV
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import forecast_cycle, forecast_weeks
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.checks.contracts import COUNT_KEYS
from sourceplan.data.types.schema import Forecast, Product, Supplier
from sourceplan.model.replenishment.problem import ReplenishmentProblem, shortage_cost

SMALL = 40
"""A case with no more sources than this is quick enough to try whole."""
KEPT_SETTINGS = {
    "name",
    "months",
    "failure_model",
    "price_model",
    "least_share",
    "period",
    "start",
    "first_month",
    "horizon",
    "today",
}


def use_variances(problem: ReplenishmentProblem) -> tuple[Array, Array]:
    """Give the variance of each item's use in a month, averaged over the seasons: the month's own, and its year's."""
    items, network, sources = chain_of(problem.case).items, problem.network, problem.sources
    of_demand = [
        sources.use[j] / sources.item_quantity[j]
        if items[j].demand_distribution == "poisson"
        else np.mean((items[j].demand_cv * network.forecast[j]) ** 2)
        for j in network.products.item
    ]
    of_level = [np.mean((items[j].demand_level_cv * network.forecast[j]) ** 2) for j in network.products.item]
    return network.per_product**2 @ of_demand, network.per_product**2 @ of_level


def case_around(problem: ReplenishmentProblem, row: Supplier) -> Case:
    """Make the case of the row's part. A plant or a product affects other items too, so it gets the whole case."""
    case, network, sources, calendar = problem.case, problem.network, problem.sources, problem.calendar
    item, sold = sources.item_of[sources.names.index((row.component, row.supplier))], network.products.item
    by_month = chain_of(case).items[item].forecast
    if len(sources) <= SMALL or network.bill.parts_of(item) or item in sold or not by_month.any():
        return case
    kept = tuple(
        other.replace(penalty=None, quantity=1.0, firm_cost=None, stage="component")
        for other in case.suppliers
        if other.key[0] == row.key[0]
    )
    use, units = sources.use[item], sources.item_quantity[item]
    margin = (network.per_product[item] > 0) @ (np.maximum(shortage_cost(network), 0) * sources.use[sold])
    cv, level_cv = (min(each[item] ** 0.5 / use, MAX_CV) for each in use_variances(problem))
    product = Product(
        product=row.component,
        demand_cv=cv,
        demand_level_cv=level_cv,
        lost_margin=margin * problem.pricing.money / (use * units),
    )
    rates = np.roll(network.forecast[item], -calendar.warm_up)
    if calendar.outset:
        period, forecast = "month", by_month / units
    elif forecast_weeks(case) and case.period == "week":
        period, forecast = "week", rates / calendar.periods_per_month
    else:
        period, forecast = "month", calendar.by_month(rates[:, None])[: forecast_cycle(case), 0]
    limits = dict(zip(COUNT_KEYS, case.supplier_limits(row.component), strict=True))
    return Case(
        **case.model_dump(include=KEPT_SETTINGS),
        **{key: count for key, count in limits.items() if count and getattr(case, key) is not None},
        warm_up=None if calendar.outset else case.warm_up_months,
        suppliers=kept,
        products=(product,),
        forecast=tuple(
            Forecast(product=row.component, demand=each * units, **{period: n})
            for n, each in enumerate(forecast, 1)
        ),
        hazards=tuple(hazard for hazard in case.hazards if any(map(hazard.strikes, kept))),
        calendar=tuple(entry for entry in case.calendar if any(map(entry.applies_to, kept))),
        commitments=tuple(offer for offer in case.commitments if offer.key[0] == row.key[0]),
        discounts=tuple(tier for tier in case.discounts if tier.key[0] == row.key[0]),
        stock=tuple(lot for lot in case.stock if fold(lot.item) == row.key[0]),
        open_orders=tuple(order for order in case.open_orders if fold(order.item) == row.key[0]),
    )
