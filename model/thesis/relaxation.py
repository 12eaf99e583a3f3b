"""The linear relaxation: constraints that every exact trajectory of an allowed plan keeps.

A scenario enters only as constants that stand alone or multiply a first-stage variable. With the plan
fixed, scenarios therefore differ in their right-hand sides alone, which keeps the decomposition quick.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.relaxation import FirstStage, Quantity, Table
from sourceplan.model.space import Space
from sourceplan.model.thesis.flows import opening_stock
from sourceplan.model.thesis.problem import ThesisProblem


class Constants(NamedTuple):
    """What the relaxation needs to know of one scenario."""

    capacity: Table
    """The capacity CAP, as `[row, month]`."""
    least_planned: Table
    """The floor L under what the plants plan in all, for each month."""
    rate: Table
    """A floor under what a supplier makes, or a plant plans, for a share of 1, as `[row, month]`."""


def capacity_per_share(space: Space, capacity: Array) -> Array:
    """Give CAP / u, where u is the share's upper limit. CAP is at least P times this, for any allowed share P."""
    limit = space.max_share[:, None]
    ample: Array = np.divide(capacity, limit, out=np.full(capacity.shape, np.inf), where=limit > 0)
    return ample


def constants_of(problem: ThesisProblem, capacity: Array) -> Constants:
    """Work out the constants of one scenario from its capacities as `[row, month]`."""
    network, space = problem.network, problem.space
    rate = np.minimum(capacity_per_share(space, capacity), network.demand)
    # Each plant plans at least P times its rate, and the shares add up to 1.
    least_planned = rate[network.plants].min(axis=0)
    rate[network.suppliers, 1:] = np.minimum(rate[network.suppliers, 1:], least_planned[:-1])
    # Nobody makes more than Q + S, and a huge right-hand side would only harm a solver's accuracy.
    most = (network.demand * space.max_share + space.max_stock)[:, None]
    return Constants(np.minimum(capacity, most), least_planned, rate)


def add_relaxation(block: pyo.Block, problem: ThesisProblem, first: FirstStage, constants: Constants) -> None:
    """Add the relaxation's constraints to a block that has its flows."""
    network, rows, months = problem.network, range(len(problem.sources)), range(problem.calendar.counted)
    suppliers, plants, components = network.suppliers, network.plants, network.components
    items = range(len(components))
    share, base_stock, order = first.share, first.stock, first.order
    capacity, least_planned, rate = constants
    made, stock, shortage, planned = block.made, block.stock, block.shortage, block.planned
    block.extra_call = extra_call = pyo.Var(suppliers, months, within=pyo.NonNegativeReals)

    def opening(i: int, t: int) -> Quantity:
        return opening_stock(block, first, i, t)

    def built(t: int) -> Quantity:
        return sum(made[k, t] for k in plants)

    def called(i: int, t: int) -> Quantity:
        """Stand in for a supplier's call, which is its share P times all that the plants plan, and so at least P L."""
        return least_planned[t] * share[i] + extra_call[i, t]

    def cover(i: int, t: int) -> Quantity:
        return block.cover[i, t] if network.balanced else 0

    @block.Constraint(rows, months)
    def eq_4_10_4_14_capacity(_: pyo.Block, i: int, t: int) -> Quantity:
        """A row makes at most its capacity, and nothing if it is left out."""
        return made[i, t] - capacity[i, t] * first.used[i] <= 0

    @block.Constraint(rows, months)
    def eq_4_11_4_15_refill(_: pyo.Block, i: int, t: int) -> Quantity:
        """A row makes at most its order and what refills its base stock."""
        return made[i, t] + opening(i, t) <= order[i] + base_stock[i]

    @block.Constraint(suppliers, months)
    def eq_4_11_no_holding_back(_: pyo.Block, i: int, t: int) -> Quantity:
        """A supplier replaces last month's call, which is at least P L, as far as its capacity allows.

        In the first month its stock is full, and it makes its order as far as its capacity allows.
        """
        return made[i, t] >= rate[i, t] * share[i]

    @block.Constraint(months)
    def eq_4_15_least_plan(_: pyo.Block, t: int) -> Quantity:
        """A plant plans at least the lesser of its order and its capacity."""
        return planned[t] >= sum(rate[k, t] * share[k] for k in plants)

    @block.Constraint(months)
    def eq_4_16_within_plan(_: pyo.Block, t: int) -> Quantity:
        """No plant builds more than it plans."""
        return built(t) <= planned[t]

    @block.Constraint(items, months)
    def eq_4_12_calls(_: pyo.Block, j: int, t: int) -> Quantity:
        """A component's shares add up to 1, so its calls add up to what the plants plan."""
        return sum(extra_call[i, t] for i in components[j]) == planned[t] - least_planned[t]

    @block.Constraint(suppliers, months)
    def eq_4_12_balance(_: pyo.Block, i: int, t: int) -> Quantity:
        """A supplier's stock grows by what it makes, and falls by its call and its cover."""
        return stock[i, t] + cover(i, t) - shortage[i, t] == opening(i, t) + made[i, t] - called(i, t)

    @block.Constraint(items, months)
    def eq_4_17_parts(_: pyo.Block, j: int, t: int) -> Quantity:
        """The plants build no more than any component has available."""
        return built(t) <= sum(made[i, t] + opening(i, t) for i in components[j])

    @block.Constraint(plants, months)
    def eq_4_18_balance(_: pyo.Block, k: int, t: int) -> Quantity:
        """A plant's stock grows by what it builds, and falls by its share of the demand."""
        return stock[k, t] - shortage[k, t] == opening(k, t) + made[k, t] - order[k]

    best = problem.pricing.best_prices(problem.space)

    def drained(i: int) -> Quantity:
        """Give a ceiling on what a row failed to deliver or delivered from its opening stock."""
        drawn_down = block.unreplaced[i] if network.balanced else base_stock[i]
        return sum(shortage[i, t] for t in months) + drawn_down

    @block.Constraint(list(block.premium))
    def price_tier(_: pyo.Block, i: int) -> Quantity:
        """The tier's premium is paid on all of the order, less what was perhaps never made.

        That is at most what the row `drained` and, for a supplier, its highest share of what the plants did.
        """
        uncalled = first.max_share[i] * sum(drained(k) for k in plants) if i in suppliers else 0
        unmade = (drained(i) + uncalled) / problem.calendar.counted
        return block.premium[i] >= first.premium[i] - float(problem.pricing.unit_cost[i] - best[i]) * unmade

    if not network.balanced:
        return

    @block.Constraint(items, months)
    def cover_at_least(_: pyo.Block, j: int, t: int) -> Quantity:
        """Stock covers a component's shortages, but for what the plants planned and did not build."""
        return built(t) - planned[t] <= sum(cover(i, t) - shortage[i, t] for i in components[j])

    @block.Constraint(items, months)
    def cover_at_most(_: pyo.Block, j: int, t: int) -> Quantity:
        """Stock covers no more than the component's shortages."""
        return sum(cover(i, t) - shortage[i, t] for i in components[j]) <= 0

    @block.Constraint(rows)
    def closing_charge(_: pyo.Block, i: int) -> Quantity:
        """Base stock that is missing after the last month is charged for."""
        return block.unreplaced[i] >= base_stock[i] - stock[i, months[-1]]
