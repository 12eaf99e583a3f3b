"""What every allowed plan must pay under the replenishment rules, whatever the capacities and lead times."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.choices import options_of
from sourceplan.model.replenishment.problem import ReplenishmentProblem, shortage_cost
from sourceplan.model.sample import Sample

CUT_OFF = 1.001
"""Cutting a Normal demand off at 0 raises its mean by less than this factor."""


def cost_floor(problem: ReplenishmentProblem, sample: Sample | None) -> float:
    """Goods are charged at their forecast and at the cheapest list prices, but some credits come off that.

    They are the value of lost sales beyond their penalty, prices under the cheapest list price, rebates, and
    the closing. Each is linear in a ceiling on the demand, and prices have a mean of 1 and move no flow. So
    the means of both give a floor under the expected cost.
    """
    network, products = problem.network, problem.network.products
    periods, draws = (problem.calendar.horizon, {}) if sample is None else (sample.periods, sample.draws)
    forecast = network.forecast_over(periods)[products.item].max(axis=1)
    demand = sample.range_of("demand")[1] if sample and "demand" in draws else CUT_OFF * forecast
    factors = sample.range_of("price") if sample and "price" in draws else np.ones((2, 1))

    # An item's orders only replace what is sold and raise its position to a target, which limits their sum.
    opening, owed = network.opening, np.maximum(-network.opening.stock, 0)
    ordered = np.maximum.reduceat(network.lead_use.max(axis=1), network.sources.cheapest)
    ordered[products.item] += periods * demand + forecast
    to_build = (1 - opening.steady) * network.periods_per_month * problem.space.max_stock
    ordered = network.bill.exploded(ordered + to_build + owed)
    on_orders = _most_cut(problem, periods, *factors) @ ordered

    # What is left at the end is at most all that came in, and at least minus what customers can be owed.
    owed[products.item] += periods * demand * products.waits
    held = ordered + np.maximum(opening.stock, 0) + opening.due.sum(axis=1)
    write_off = network.ending.write_off(periods)
    on_closing = np.maximum(write_off * owed, -write_off * held).sum()

    credit = (on_orders + on_closing) / (periods - problem.calendar.warm_up)
    credit += np.maximum(-shortage_cost(network), 0) @ demand
    return float(problem.rules.unavoidable_cost() - credit - problem.pricing.refund)


def _most_cut(problem: ReplenishmentProblem, periods: int, lowest: Array, highest: Array) -> Array:
    """Give the most that a unit of each item can cost under its cheapest list price, between these price factors."""
    network, pricing, first = problem.network, problem.pricing, problem.sources.cheapest
    best = pricing.best_prices(problem.space)
    goods, freight = network.dated.paid(best, periods) if network.dated else (best[:, None], 0.0)
    paid = np.min(goods * lowest[:, None] + freight, axis=1)
    cut: Array = np.maximum(network.base_price - np.minimum.reduceat(paid, first), 0)
    if network.offers and network.dated:
        # A rebate is a fraction of the year's mean price of the goods, which is at most their highest.
        dearest = [max(option.price for option in options_of(problem, i)) for i in range(len(best))]
        goods = network.dated.paid(pricing.unit_cost * dearest, periods)[0].max(axis=1) * highest
        cut += np.maximum.reduceat(network.offers.rebate.max(axis=1) * goods, first)
    return cut
