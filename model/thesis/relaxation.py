"""The linear relaxation: rows that every exact trajectory of an allowed plan satisfies.

A scenario enters only as constants that stand alone or multiply a first-stage variable. With the plan
fixed, scenarios therefore differ in their right-hand sides alone, which keeps the decomposition quick.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.problem import FirstStage, Quantity, Table
from sourceplan.model.thesis.flows import opening_stock
from sourceplan.model.thesis.network import Network


class Constants(NamedTuple):
    """What the relaxation needs to know of one scenario."""

    capacity: Table
    """CAP, by row and month."""
    least_planned: Table
    """L: a floor under what the plants plan in all, by month."""
    rate: Table
    """By row and month, a floor under what it makes (a plant: plans) for each unit of its share."""


def capacity_per_share(network: Network, capacity: Array) -> Array:
    """CAP / u: any allowed share P has a capacity of at least P times this."""
    limit = network.max_share[:, None]
    ample: Array = np.divide(capacity, limit, out=np.full(capacity.shape, np.inf), where=limit > 0)
    return ample


def constants_of(network: Network, capacity: Array) -> Constants:
    """The constants of one scenario, from its capacities as `[row, month]`."""
    rate = np.minimum(capacity_per_share(network, capacity), network.demand)
    least_planned = rate[network.plants].min(axis=0)
    rate[network.suppliers, 1:] = np.minimum(rate[network.suppliers, 1:], least_planned[:-1])
    # Nobody makes more than Q + S, and a huge right-hand side would only harm a solver's accuracy.
    most = (network.demand * network.max_share + network.max_stock)[:, None]
    return Constants(np.minimum(capacity, most), least_planned, rate)


def add_relaxation(block: pyo.Block, network: Network, first: FirstStage, constants: Constants) -> None:
    """Add the relaxation's rows to a block that has its flows."""
    rows, months = range(len(network)), range(network.months)
    suppliers, plants, components = network.suppliers, network.plants, network.components
    stages = range(len(components))
    share, base_stock, order = first.share, first.stock, first.order
    capacity, least_planned, rate = constants
    made, stock, shortage, planned = block.made, block.stock, block.shortage, block.planned
    block.extra_call = extra_call = pyo.Var(suppliers, months, within=pyo.NonNegativeReals)

    def opening(i: int, t: int) -> Quantity:
        return opening_stock(block, first, i, t)

    def built(t: int) -> Quantity:
        return sum(made[k, t] for k in plants)

    def called(i: int, t: int) -> Quantity:
        """Stands for the product of a supplier's share and the plants' plans."""
        return least_planned[t] * share[i] + extra_call[i, t]

    def cover(i: int, t: int) -> Quantity:
        return block.cover[i, t] if network.balanced else 0

    @block.Constraint(rows, months)
    def eq_4_10_4_14_capacity(_: pyo.Block, i: int, t: int) -> Quantity:
        return made[i, t] - capacity[i, t] * first.used[i] <= 0

    @block.Constraint(rows, months)
    def eq_4_11_4_15_refill(_: pyo.Block, i: int, t: int) -> Quantity:
        return made[i, t] + opening(i, t) <= order[i] + base_stock[i]

    @block.Constraint(suppliers, months)
    def eq_4_11_no_holding_back(_: pyo.Block, i: int, t: int) -> Quantity:
        return made[i, t] >= rate[i, t] * share[i]

    @block.Constraint(months)
    def eq_4_15_least_plan(_: pyo.Block, t: int) -> Quantity:
        return planned[t] >= sum(rate[k, t] * share[k] for k in plants)

    @block.Constraint(months)
    def eq_4_16_within_plan(_: pyo.Block, t: int) -> Quantity:
        return built(t) <= planned[t]

    @block.Constraint(stages, months)
    def eq_4_12_calls(_: pyo.Block, j: int, t: int) -> Quantity:
        return sum(extra_call[i, t] for i in components[j]) == planned[t] - least_planned[t]

    @block.Constraint(suppliers, months)
    def eq_4_12_balance(_: pyo.Block, i: int, t: int) -> Quantity:
        return stock[i, t] + cover(i, t) - shortage[i, t] == opening(i, t) + made[i, t] - called(i, t)

    @block.Constraint(stages, months)
    def eq_4_17_parts(_: pyo.Block, j: int, t: int) -> Quantity:
        return built(t) <= sum(made[i, t] + opening(i, t) for i in components[j])

    @block.Constraint(plants, months)
    def eq_4_18_balance(_: pyo.Block, k: int, t: int) -> Quantity:
        return stock[k, t] - shortage[k, t] == opening(k, t) + made[k, t] - order[k]

    best = network.best_prices

    def drained(i: int) -> Quantity:
        """No less than what a row failed to deliver or delivered from its opening stock."""
        return sum(shortage[i, t] for t in months) + (
            block.unreplaced[i] if network.balanced else base_stock[i]
        )

    @block.Constraint(list(block.premium))
    def price_tier(_: pyo.Block, i: int) -> Quantity:
        """The tier's premium is paid on all of the order, less what was perhaps never made."""
        uncalled = float(network.max_share[i]) * sum(drained(k) for k in plants) if i in suppliers else 0
        unmade = (drained(i) + uncalled) / network.months
        return block.premium[i] >= first.premium[i] - float(network.unit_cost[i] - best[i]) * unmade

    if not network.balanced:
        return

    @block.Constraint(stages, months)
    def cover_at_least(_: pyo.Block, j: int, t: int) -> Quantity:
        return built(t) - planned[t] <= sum(cover(i, t) - shortage[i, t] for i in components[j])

    @block.Constraint(stages, months)
    def cover_at_most(_: pyo.Block, j: int, t: int) -> Quantity:
        return sum(cover(i, t) - shortage[i, t] for i in components[j]) <= 0

    @block.Constraint(rows)
    def closing_charge(_: pyo.Block, i: int) -> Quantity:
        return block.unreplaced[i] >= base_stock[i] - stock[i, months[-1]]
