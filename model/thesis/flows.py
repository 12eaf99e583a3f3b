"""The variables that every form of one scenario shares, and their cost."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.choices import tiered_sources
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.thesis.problem import ThesisProblem


class Charges(NamedTuple):
    """What a unit of each flow adds to a scenario's mean cost for a month, or symbols that stand for that."""

    made_charge: Table
    """Output is charged at the source's best price, as `[row, month]`."""
    premium_charge: Table
    """What the price tier adds to that is charged at the row's lowest price factor in any month."""
    stock_charge: Table
    shortage_charge: Table
    closing_charge: Table


def charges_of(problem: ThesisProblem, draws: Mapping[str, Array]) -> Charges:
    """Work out the charges of one scenario, whose draws are given as `[row, month]`."""
    network, horizon = problem.network, problem.calendar.counted
    factors = draws.get("price", np.ones_like(draws["capacity"]))
    best = problem.pricing.best_prices(problem.space)
    rates = network.holding, network.penalty, network.closing
    return Charges(
        best[:, None] / horizon * factors, factors.min(axis=1), *(rate / horizon for rate in rates)
    )


def add_flows(block: pyo.Block, problem: ThesisProblem, charges: Charges) -> None:
    """Declare a scenario's flows, indexed by row and by month from 0, and state equation 4.7."""
    network, rows, months = problem.network, range(len(problem.sources)), range(problem.calendar.counted)
    covering = network.suppliers if network.balanced else range(0)
    block.made = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.stock = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.shortage = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    block.cover = pyo.Var(covering, months, within=pyo.NonNegativeReals)
    block.planned = pyo.Var(months, within=pyo.NonNegativeReals)
    block.unreplaced = pyo.Var(rows if network.balanced else range(0), within=pyo.NonNegativeReals)
    block.premium = pyo.Var(tiered_sources(problem), within=pyo.NonNegativeReals)

    monthly = pyo.quicksum(
        charges.made_charge[i, t] * block.made[i, t]
        + charges.stock_charge[i] * block.stock[i, t]
        + charges.shortage_charge[i] * block.shortage[i, t]
        for i in rows
        for t in months
    )
    premiums = pyo.quicksum(charges.premium_charge[i] * extra for i, extra in block.premium.items())
    closing = pyo.quicksum(charges.closing_charge[i] * z for i, z in block.unreplaced.items())
    block.eq_4_7_cost = pyo.Expression(expr=monthly + premiums + closing)


def opening_stock(block: pyo.Block, first: FirstStage, i: int, t: int) -> Quantity:
    """Give I', which is last month's closing stock or, in the first month, the base stock."""
    return block.stock[i, t - 1] if t else first.stock[i]
