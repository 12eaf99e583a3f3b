"""The variables that every form of one scenario shares, and their cost."""

from typing import NamedTuple

import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.problem import FirstStage, Quantity, Table
from sourceplan.model.thesis.network import Network


class Prices(NamedTuple):
    """One scenario's factors on the unit costs, or symbols that stand for them."""

    monthly_price: Table
    """By row and month."""
    lowest_price: Table
    """By row."""


def prices_of(factors: Array) -> Prices:
    return Prices(factors, factors.min(axis=1))


def add_flows(block: pyo.Block, network: Network, prices: Prices | None = None) -> None:
    """Declare a scenario's flows, indexed by network row and by month from 0, and state equation 4.7."""
    rows, months = range(len(network)), range(network.months)
    covering = network.suppliers if network.balanced else range(0)
    block.made = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.stock = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.shortage = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.cover = pyo.Var(covering, months, within=pyo.NonNegativeReals)
    block.planned = pyo.Var(months, within=pyo.NonNegativeReals)
    block.unreplaced = pyo.Var(rows if network.balanced else range(0), within=pyo.NonNegativeReals)

    best = network.best_prices
    # Output is charged at the row's best price, and `premium` is what the price tier adds to that.
    tiered = [
        i
        for i in rows
        if any(network.unit_cost[i] * level.price > best[i] for level in network.levels(i) if level.used)
    ]
    block.premium = pyo.Var(tiered, within=pyo.NonNegativeReals)

    bought = pyo.quicksum(
        float(best[i] / network.months) * (prices.monthly_price[i, t] if prices else 1) * block.made[i, t]
        for i in rows
        for t in months
    ) + sum((prices.lowest_price[i] if prices else 1) * block.premium[i] for i in tiered)
    charges = [
        (block.stock, network.holding / network.months),
        (block.shortage, network.penalty / network.months),
    ]
    monthly = bought + pyo.quicksum(
        float(rate[i]) * flow[i, t] for flow, rate in charges for i in rows for t in months
    )
    closing = pyo.quicksum(
        float(network.closing[i] / network.months) * z for i, z in block.unreplaced.items()
    )
    block.eq_4_7_cost = pyo.Expression(expr=monthly + closing)


def opening_stock(block: pyo.Block, first: FirstStage, i: int, t: int) -> Quantity:
    """I': last month's closing stock, and the base stock in the first month."""
    return block.stock[i, t - 1] if t else first.stock[i]
