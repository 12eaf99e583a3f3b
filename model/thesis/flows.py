"""The variables that every form of one scenario shares, and their cost."""

from typing import NamedTuple

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.choices import tiered_sources
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.thesis.problem import ThesisProblem


class Prices(NamedTuple):
    """One scenario's factors on the unit costs, or symbols that stand for them."""

    monthly_price: Table
    """The factors, as `[row, month]`."""
    lowest_price: Table
    """Each row's lowest factor in any month."""


def prices_of(factors: Array) -> Prices:
    return Prices(factors, factors.min(axis=1))


def add_flows(block: pyo.Block, problem: ThesisProblem, prices: Prices | None = None) -> None:
    """Declare a scenario's flows, indexed by row and by month from 0, and state equation 4.7."""
    network, horizon = problem.network, problem.calendar.counted
    rows, months = range(len(problem.sources)), range(horizon)
    covering = network.suppliers if network.balanced else range(0)
    block.made = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.stock = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.shortage = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.cover = pyo.Var(covering, months, within=pyo.NonNegativeReals)
    block.planned = pyo.Var(months, within=pyo.NonNegativeReals)
    block.unreplaced = pyo.Var(rows if network.balanced else range(0), within=pyo.NonNegativeReals)

    # Output is charged at the source's best price, and `premium` is what the price tier adds to that.
    best, tiered = problem.pricing.best_prices(problem.space), tiered_sources(problem)
    block.premium = pyo.Var(tiered, within=pyo.NonNegativeReals)

    bought = pyo.quicksum(
        float(best[i] / horizon) * (prices.monthly_price[i, t] if prices else 1) * block.made[i, t]
        for i in rows
        for t in months
    ) + sum((prices.lowest_price[i] if prices else 1) * block.premium[i] for i in tiered)
    charges = [(block.stock, network.holding / horizon), (block.shortage, network.penalty / horizon)]
    monthly = bought + pyo.quicksum(
        float(rate[i]) * flow[i, t] for flow, rate in charges for i in rows for t in months
    )
    closing = pyo.quicksum(float(network.closing[i] / horizon) * z for i, z in block.unreplaced.items())
    block.eq_4_7_cost = pyo.Expression(expr=monthly + closing)


def opening_stock(block: pyo.Block, first: FirstStage, i: int, t: int) -> Quantity:
    """Give I', which is last month's closing stock or, in the first month, the base stock."""
    return block.stock[i, t - 1] if t else first.stock[i]
