"""Further rows for the relaxation, which matter where plants fail or outages last.

The plain relaxation may put off refilling a stock until just before an outage that it foresees, and may
call parts from whichever supplier has them. These rows take much of that freedom away. They more than
double the size of a scenario, so only small networks get them.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.first_stage import FirstStage, Quantity
from sourceplan.model.thesis.flows import opening_stock
from sourceplan.model.thesis.network import Network
from sourceplan.model.thesis.relaxation import Constants, Table, capacity_per_share

MOST_CELLS = 800
MOST_MONTHS = 24


class Reach(NamedTuple):
    """What the tighter rows need to know of one scenario, each for a unit of share."""

    own_rate: Table
    """By row and month, how much of its order it can surely make."""
    backlog: Table
    """By row and month, the most that lack of capacity has left unmade of its orders so far."""
    most_planned: Table
    """By month, the plants' capacity."""
    most_excess: Table
    """By month, the plants' capacity above demand."""


def is_tightened(network: Network) -> bool:
    return len(network) * network.months <= MOST_CELLS and network.months <= MOST_MONTHS


def reach_of(network: Network, capacity: Array) -> Reach:
    """From one scenario's capacities as `[row, month]`."""
    demand, plants = network.demand, network.plants
    # A backlog never exceeds the demand of the whole horizon, so any more capacity than that clears it.
    ample = np.minimum(capacity_per_share(network, capacity), demand * network.months)
    owed = np.cumsum(demand - ample, axis=1)
    backlog = owed - np.minimum(np.minimum.accumulate(owed, axis=1), 0)
    most_planned = np.minimum(capacity[plants].sum(axis=0), demand + network.max_stock[plants].sum())
    return Reach(np.minimum(ample, demand), backlog, most_planned, np.maximum(most_planned - demand, 0))


def add_tightening(
    block: pyo.Block, network: Network, first: FirstStage, constants: Constants, reach: Reach
) -> None:
    """Add to a block that has the relaxation. `excess` is what a plan or a call exceeds the order by."""
    block.plan = pyo.Var(network.plants, range(network.months), within=pyo.NonNegativeReals)
    block.excess = pyo.Var(range(len(network)), range(network.months), within=pyo.NonNegativeReals)
    _add_plans(block, network, first, constants)
    _add_calls(block, network, first, constants, reach)


def _add_plans(block: pyo.Block, network: Network, first: FirstStage, constants: Constants) -> None:
    """Equations 4.14-4.16 for each plant apart."""
    plants, months, plan, excess = network.plants, range(network.months), block.plan, block.excess

    @block.Constraint(months)
    def eq_4_15_plans_add_up(_: pyo.Block, t: int) -> Quantity:
        return sum(plan[k, t] for k in plants) == block.planned[t]

    @block.Constraint(plants, months)
    def eq_4_14_plan_capacity(_: pyo.Block, k: int, t: int) -> Quantity:
        return plan[k, t] - constants.capacity[k, t] * first.used[k] <= 0

    @block.Constraint(plants, months)
    def eq_4_15_plan_excess(_: pyo.Block, k: int, t: int) -> Quantity:
        return plan[k, t] <= first.order[k] + excess[k, t]

    @block.Constraint(plants, months)
    def eq_4_15_order_comes_first(_: pyo.Block, k: int, t: int) -> Quantity:
        return excess[k, t] + constants.rate[k, t] * first.share[k] <= plan[k, t]

    @block.Constraint(plants, months)
    def eq_4_15_excess_refills(_: pyo.Block, k: int, t: int) -> Quantity:
        return excess[k, t] + opening_stock(block, first, k, t) <= first.base_stock[k]

    @block.Constraint(plants, months)
    def eq_4_16_within_own_plan(_: pyo.Block, k: int, t: int) -> Quantity:
        return block.made[k, t] <= plan[k, t]


def _add_calls(
    block: pyo.Block, network: Network, first: FirstStage, constants: Constants, reach: Reach
) -> None:
    """Limits on each supplier's call, and what they imply for its output."""
    suppliers, months, excess = network.suppliers, range(network.months), block.excess
    share, order, least = first.share, first.order, constants.least_planned

    def called(i: int, t: int) -> Quantity:
        return least[t] * share[i] + block.extra_call[i, t]

    def rows(limit: Any) -> list[int]:
        return [i for i in suppliers if limit(i)]

    @block.Constraint(range(len(network.components)), months)
    def eq_4_12_excess_adds_up(_: pyo.Block, j: int, t: int) -> Quantity:
        return sum(excess[i, t] for i in network.components[j]) <= sum(excess[k, t] for k in network.plants)

    @block.Constraint(suppliers, months)
    def eq_4_12_call_excess(_: pyo.Block, i: int, t: int) -> Quantity:
        return called(i, t) <= order[i] + excess[i, t]

    @block.Constraint(suppliers, months)
    def eq_4_12_most_call(_: pyo.Block, i: int, t: int) -> Quantity:
        return called(i, t) <= reach.most_planned[t] * share[i]

    @block.Constraint(suppliers, months)
    def eq_4_12_most_excess(_: pyo.Block, i: int, t: int) -> Quantity:
        return excess[i, t] <= reach.most_excess[t] * share[i]

    @block.Constraint(rows(lambda i: network.max_share[i] < 1), months)
    def eq_4_12_highest_share(_: pyo.Block, i: int, t: int) -> Quantity:
        return block.extra_call[i, t] <= float(network.max_share[i]) * (block.planned[t] - least[t])

    @block.Constraint(rows(lambda i: network.min_share[i] > 0), months)
    def eq_4_12_lowest_share(_: pyo.Block, i: int, t: int) -> Quantity:
        return block.extra_call[i, t] >= float(network.min_share[i]) * (block.planned[t] - least[t])

    @block.Constraint(suppliers, months[1:])
    def eq_4_11_replace_the_call(_: pyo.Block, i: int, t: int) -> Quantity:
        uncalled = order[i] + excess[i, t - 1] - called(i, t - 1)
        return block.made[i, t] + uncalled >= reach.own_rate[i, t] * share[i]

    @block.Constraint(suppliers, months)
    def eq_4_11_refill_at_once(_: pyo.Block, i: int, t: int) -> Quantity:
        unmade = order[i] + first.base_stock[i] - opening_stock(block, first, i, t) - block.made[i, t]
        drawn = sum(excess[i, m] + (block.cover[i, m] if network.balanced else 0) for m in range(t))
        return unmade <= reach.backlog[i, t] * share[i] + drawn
