"""Further constraints for the relaxation, which matter where plants fail or outages last.

The plain relaxation may put off refilling a stock until just before an outage that it foresees, and may
call parts from whichever supplier has them. These constraints take much of that freedom away. They more
than double the size of a scenario, so only small networks get them.

Each says why it holds under the exact rules, in the symbols of docs/explanation/model.md. V is the sum of the plants'
plans Y, and a supplier's call is P V. `excess` is (Y - Q)+ for a plant, and (P V - Q)+ for a supplier.
A plant's stock never exceeds S, because it never makes more than Q + S - I'.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.thesis.flows import opening_stock
from sourceplan.model.thesis.problem import ThesisProblem
from sourceplan.model.thesis.relaxation import Constants, capacity_per_share

MOST_CELLS = 800
MOST_MONTHS = 24


class Reach(NamedTuple):
    """What these constraints need to know of one scenario."""

    own_rate: Table
    """What a row can surely make of its order for a share of 1, which is min(CAP / u, D), as `[row, month]`."""
    backlog: Table
    """The most that lack of capacity has left unmade so far for a share of 1, as `[row, month]`."""
    most_planned: Table
    """The most that the plants can plan in all, for each month."""
    most_excess: Table
    """How far `most_planned` lies above the demand."""


def is_tightened(problem: ThesisProblem) -> bool:
    return problem.cells <= MOST_CELLS and problem.calendar.counted <= MOST_MONTHS


def reach_of(problem: ThesisProblem, capacity: Array) -> Reach:
    """Work out the reach from one scenario's capacities, given as `[row, month]`."""
    demand, plants = problem.network.demand, problem.network.plants
    # A backlog never exceeds the demand of the whole horizon, so any more capacity than that clears it.
    ample = np.minimum(capacity_per_share(problem.space, capacity), demand * problem.calendar.counted)
    owed = np.cumsum(demand - ample, axis=1)
    # This is backlog[t] = max(backlog[t - 1] + demand - ample[t], 0), without a loop.
    backlog = owed - np.minimum(np.minimum.accumulate(owed, axis=1), 0)
    most_planned = np.minimum(capacity[plants].sum(axis=0), demand + problem.space.max_stock[plants].sum())
    return Reach(np.minimum(ample, demand), backlog, most_planned, np.maximum(most_planned - demand, 0))


def add_tightening(
    block: pyo.Block, problem: ThesisProblem, first: FirstStage, constants: Constants, reach: Reach
) -> None:
    """Add these constraints to a block that has the relaxation."""
    rows, months = range(len(problem.sources)), range(problem.calendar.counted)
    block.plan = pyo.Var(problem.network.plants, months, within=pyo.NonNegativeReals)
    block.excess = pyo.Var(rows, months, within=pyo.NonNegativeReals)
    _add_plans(block, problem, first, constants)
    _add_calls(block, problem, first, constants, reach)


def _add_plans(block: pyo.Block, problem: ThesisProblem, first: FirstStage, constants: Constants) -> None:
    """Relax equations 4.14-4.16 for each plant by itself."""
    plants, months = problem.network.plants, range(problem.calendar.counted)
    plan, excess = block.plan, block.excess

    @block.Constraint(months)
    def eq_4_15_plans_add_up(_: pyo.Block, t: int) -> Quantity:
        """V is the sum of the plants' plans Y."""
        return sum(plan[k, t] for k in plants) == block.planned[t]

    @block.Constraint(plants, months)
    def eq_4_14_plan_capacity(_: pyo.Block, k: int, t: int) -> Quantity:
        """A plan is at most the capacity, and an unused plant has Q = S = 0 and plans nothing."""
        return plan[k, t] - constants.capacity[k, t] * first.used[k] <= 0

    @block.Constraint(plants, months)
    def eq_4_15_plan_excess(_: pyo.Block, k: int, t: int) -> Quantity:
        """Y is at most Q + (Y - Q)+."""
        return plan[k, t] <= first.order[k] + excess[k, t]

    @block.Constraint(plants, months)
    def eq_4_15_order_comes_first(_: pyo.Block, k: int, t: int) -> Quantity:
        """Y less its excess is min(CAP, Q), as I' <= S. That is at least P min(CAP / u, D), as P <= u."""
        return excess[k, t] + constants.rate[k, t] * first.share[k] <= plan[k, t]

    @block.Constraint(plants, months)
    def eq_4_15_excess_refills(_: pyo.Block, k: int, t: int) -> Quantity:
        """Y - Q is at most S - I' by 4.15, and so is 0, as I' <= S."""
        return excess[k, t] + opening_stock(block, first, k, t) <= first.stock[k]

    @block.Constraint(plants, months)
    def eq_4_16_within_own_plan(_: pyo.Block, k: int, t: int) -> Quantity:
        """A plant builds the lesser of its plan and its share of the kits."""
        return block.made[k, t] <= plan[k, t]


def _add_calls(
    block: pyo.Block, problem: ThesisProblem, first: FirstStage, constants: Constants, reach: Reach
) -> None:
    """Limit each supplier's call, and put floors under its output."""
    network, space, months = problem.network, problem.space, range(problem.calendar.counted)
    suppliers, plants, excess = network.suppliers, network.plants, block.excess
    share, order, least = first.share, first.order, constants.least_planned

    def called(i: int, t: int) -> Quantity:
        return least[t] * share[i] + block.extra_call[i, t]

    @block.Constraint(range(len(network.components)), months)
    def eq_4_12_excess_adds_up(_: pyo.Block, j: int, t: int) -> Quantity:
        """Shares add up to 1, so the left side is (V - D)+, which is at most the sum of the (Y - Q)+."""
        return sum(excess[i, t] for i in network.components[j]) <= sum(excess[k, t] for k in plants)

    @block.Constraint(suppliers, months)
    def eq_4_12_call_excess(_: pyo.Block, i: int, t: int) -> Quantity:
        """The call P V is at most Q + (P V - Q)+."""
        return called(i, t) <= order[i] + excess[i, t]

    @block.Constraint(suppliers, months)
    def eq_4_12_most_call(_: pyo.Block, i: int, t: int) -> Quantity:
        """The call is P V, and V is at most the plants' capacity, and at most D plus their base stocks."""
        return called(i, t) <= reach.most_planned[t] * share[i]

    @block.Constraint(suppliers, months)
    def eq_4_12_most_excess(_: pyo.Block, i: int, t: int) -> Quantity:
        """The excess is P (V - D)+, and V is at most `most_planned`."""
        return excess[i, t] <= reach.most_excess[t] * share[i]

    @block.Constraint([i for i in suppliers if first.narrowing or space.max_share[i] < 1], months)
    def eq_4_12_highest_share(_: pyo.Block, i: int, t: int) -> Quantity:
        """The extra call is P (V - L), where V >= L and P is at most its upper limit."""
        return block.extra_call[i, t] <= first.max_share[i] * (block.planned[t] - least[t])

    @block.Constraint([i for i in suppliers if first.narrowing or space.min_share[i] > 0], months)
    def eq_4_12_lowest_share(_: pyo.Block, i: int, t: int) -> Quantity:
        """The extra call is P (V - L), where V >= L and P is at least its lower limit."""
        return block.extra_call[i, t] >= first.min_share[i] * (block.planned[t] - least[t])

    @block.Constraint(suppliers, months[1:])
    def eq_4_11_replace_the_call(_: pyo.Block, i: int, t: int) -> Quantity:
        """Last month a supplier had at most Q + S, so it now wants at least min(last call, Q).

        That is Q - `uncalled`, and it makes that or its capacity. So output plus `uncalled` is at least min(CAP, Q).
        """
        uncalled = order[i] + excess[i, t - 1] - called(i, t - 1)
        return block.made[i, t] + uncalled >= reach.own_rate[i, t] * share[i]

    @block.Constraint(suppliers, months)
    def eq_4_11_refill_at_once(_: pyo.Block, i: int, t: int) -> Quantity:
        """A supplier wants at most Q, plus what it left unmade last month, plus last month's excess and cover.

        It makes all of that or its capacity. Month by month, the orders pile up to at most P times the
        backlog, and each excess or cover adds at most itself.
        """
        unmade = order[i] + first.stock[i] - opening_stock(block, first, i, t) - block.made[i, t]
        drawn = sum(excess[i, m] + (block.cover[i, m] if network.balanced else 0) for m in range(t))
        return unmade <= reach.backlog[i, t] * share[i] + drawn
