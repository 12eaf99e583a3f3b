"""What a simulation is asked for, and what it gives, under any rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask

NO_SHORTAGE = 1e-5
"""The largest shortage that counts as none, as a fraction of a period's mean use.

That is half a minute of a month's use. It is not less because the search places a stock or a share only to a
millionth, and plans are rounded when they are copied.
"""
COST, SERVICE, DELIVERED = range(3)
"""The entries of `Outcome.figures`."""


class Record(Flag):
    """What a simulation writes down. Costs, shortages and the value of stock are always among it."""

    COSTS = 0
    FLOWS = auto()
    """What each source delivers, and what is in stock."""
    LOSSES = auto()
    """What shortages cost by product, and the parts that they waste."""
    ON_ORDER = auto()
    """What each item has on order."""
    WANTED = auto()
    """What each item would order if nothing held it back."""
    PAYMENTS = auto()
    """What each source is paid. This takes `FLOWS` too, and the thesis's rules have none."""
    PERIODS = auto()
    """Each week by itself, where the rules would gather weeks into months."""


class Weights(NamedTuple):
    """The weighted sum that a gradient is taken of. A term with no weights is left out."""

    cost: Array | None = None
    """The weight of each scenario's mean cost."""
    shortage: Array | None = None
    """The weight of each shortage, counted in periods of mean demand, as `[product, period, scenario]`.

    With just one period, it is the weight of the mean over them all.
    """
    stock_value: Array | None = None
    """The weight of each scenario's mean `Outcome.stock_value`."""


class Settlement(NamedTuple):
    """Each counted year of the signed offers. Its amounts broadcast to `[offer, year, scenario]`."""

    source: Indices
    promised: Array
    threshold: Array
    """The volume from which the rebate is earned. Like `promised`, it is less for a part of a year."""
    volume: Array
    fees: Array
    rebates: Array
    spread: Array
    """What the term `production` holds of all that is settled, as `[period, scenario]`."""


def _unrecorded() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan costs and delivers in the counted periods. An array that was not recorded is empty.

    Money, flows and stocks are in the problem's units. Demand and shortages count all products in like units.
    A period here is a month, even under weeks. Its stocks are then the mean of those at its weeks' ends.
    """

    terms: Mapping[str, Array]
    """The terms of the cost, by their names in `Cost`. Each broadcasts to `[period, scenario]`."""
    demand: Array
    """The demand, which broadcasts to `[product, period, scenario]`."""
    shortage: Array
    """The demand that was not met in its period, as `[product, period, scenario]`."""
    mean_demand: Array
    """Each product's forecast for an average period."""
    source_service: Array
    """The fraction of periods in which each source delivered all that it was asked for."""
    chances: Array | None = None
    """The probability of each scenario. With none, they count alike."""
    stock_value: Array = field(default_factory=_unrecorded)
    """The worth of stock on hand, in lots, inside production orders and owned in transit, as `[period, scenario]`.

    The thesis's rules have none.
    """

    settlement: Settlement | None = None
    """What the years settle, if an offer is signed. The term `production` has it, spread over each year's periods."""

    # Recorded for `Record.FLOWS`.
    regular: Array = field(default_factory=_unrecorded)
    """What each source delivers on its own share, as `[source, period, scenario]`."""
    rerouted: Array = field(default_factory=_unrecorded)
    """What each source takes over from the others, as `[source, period, scenario]`."""
    expedited: Array = field(default_factory=_unrecorded)
    """What each source sends by its fast lane, as `[source, period, scenario]`."""
    stock: Array = field(default_factory=_unrecorded)
    """What is on hand at a period's end, as `[item, period, scenario]`."""

    # Recorded for `Record.PAYMENTS`.
    paid: Array = field(default_factory=_unrecorded)
    """What all its orders cost at its ordinary landed price, as `[source, period, scenario]`."""
    premiums: Array = field(default_factory=_unrecorded)
    """What its re-routed and fast orders cost beyond that, as `[source, period, scenario]`."""

    # Recorded for `Record.ON_ORDER`.
    on_order: Array = field(default_factory=_unrecorded)
    """What is on order at a period's end, as `[item, period, scenario]`."""

    # Recorded for `Record.WANTED`.
    wanted: Array = field(default_factory=_unrecorded)
    """What is needed beyond fast orders, before parts, caps and capacity limit it, as `[item, period, scenario]`."""

    # Recorded for `Record.LOSSES`.
    wasted_parts: Array = field(default_factory=_unrecorded)
    """What is paid for parts that are never built in, as `[period, scenario]`."""
    shortage_costs: Array = field(default_factory=_unrecorded)
    """What each shortage adds to the cost, as `[product, period, scenario]`. Under the thesis it has no rows."""

    @cached_property
    def cost(self) -> Array:
        """The total cost, as `[period, scenario]`."""
        total = np.zeros(self.shortage.shape[1:])
        for term in self.terms.values():
            total += term
        return total

    @property
    def settled(self) -> Array:
        """Each year's fees less its rebates, as `[year, scenario]`. With no offer signed, it is one row of 0."""
        if self.settlement is None:
            return np.zeros((1, self.shortage.shape[2]))
        settled: Array = np.sum(self.settlement.fees - self.settlement.rebates, axis=0)
        return settled

    @cached_property
    def delivered(self) -> Array:
        """What is delivered of all products together, as `[period, scenario]`."""
        delivered: Array = np.sum(self.demand - self.shortage, axis=0)
        return delivered

    @cached_property
    def served(self) -> Mask:
        """Whether all demand was met, as `[product, period, scenario]`."""
        served: Mask = self.shortage <= NO_SHORTAGE * self.mean_demand[:, None, None]
        return served

    @cached_property
    def simulated_demand(self) -> Array:
        """Each product's mean demand in these scenarios."""
        by_scenario = np.broadcast_to(self.demand.mean(axis=1), (len(self.shortage), self.shortage.shape[2]))
        demand: Array = np.average(by_scenario, axis=1, weights=self.chances)
        return demand

    @cached_property
    def demand_mix(self) -> Array:
        """Each product's fraction of the demand that was simulated or, if there was none, of the forecast."""
        demand = self.simulated_demand if self.simulated_demand.any() else self.mean_demand
        return demand / float(demand.sum())

    @cached_property
    def figures(self) -> Array:
        """Each scenario's mean cost, service level and mean delivery, as `[figure, scenario]`.

        The service level is the fraction of periods that are fully served, with products weighted by `demand_mix`.
        """
        service = self.demand_mix @ self.served.mean(axis=1)
        return np.array([self.cost.mean(axis=0), service, self.delivered.mean(axis=0)])
