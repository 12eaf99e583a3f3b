"""The variables that every form of one scenario shares, and their cost."""

import pyomo.environ as pyo

from sourceplan.model.first_stage import FirstStage, Quantity
from sourceplan.model.network import Network


def add_flows(block: pyo.Block, network: Network) -> None:
    """Declare a scenario's flows, indexed by network row and by month from 0, and state equation 4.7."""
    rows, months = range(len(network)), range(network.months)
    covering = network.suppliers if network.balanced else range(0)
    block.made = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.stock = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.shortage = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.cover = pyo.Var(covering, months, within=pyo.NonNegativeReals)
    block.planned = pyo.Var(months, within=pyo.NonNegativeReals)
    block.unreplaced = pyo.Var(rows if network.balanced else range(0), within=pyo.NonNegativeReals)

    prices = [
        (block.made, network.unit_cost / network.months),
        (block.stock, network.holding / network.months),
        (block.shortage, network.penalty / network.months),
    ]
    monthly = pyo.quicksum(
        float(price[i]) * flow[i, t] for flow, price in prices for i in rows for t in months
    )
    closing = pyo.quicksum(
        float(network.closing[i] / network.months) * z for i, z in block.unreplaced.items()
    )
    block.eq_4_7_cost = pyo.Expression(expr=monthly + closing)


def opening_stock(block: pyo.Block, first: FirstStage, i: int, t: int) -> Quantity:
    """I': last month's closing stock, and the base stock in the first month."""
    return block.stock[i, t - 1] if t else first.base_stock[i]
