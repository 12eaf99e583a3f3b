"""The arrays that the replenishment rules work on.

Items stand in their order of action, so every part comes before its parents. Time is counted in periods, and
period 0 is the first of the warm-up.

Whatever the period, a flow or a cost is a rate a month. A stock is counted as the flow that would build it in one
period, which is `periods_per_month` times its units. So only a plan's stocks need converting, and not its prices.

Every table by period repeats. From today, the tables are laid out so far that no run comes to their end.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.sources import Sources

NEVER = 2**31
"""The last period of what does not end."""
NO_LIMIT = 1e100
"""The `backup_capacity` of a source that takes whatever its capacity allows."""


class Bill(NamedTuple):
    """The bill of materials, with each item's lines together."""

    part_start: Indices
    """The first line of each item, followed by the number of lines."""
    part: Indices
    part_quantity: Array

    def parts_of(self, item: int) -> list[tuple[int, float]]:
        """List an item's parts, each with its quantity."""
        lines = slice(self.part_start[item], self.part_start[item + 1])
        return list(zip(self.part[lines].tolist(), self.part_quantity[lines].tolist(), strict=True))

    @property
    def parent(self) -> Indices:
        """The item that each line belongs to."""
        return np.repeat(np.arange(len(self.part_start) - 1), np.diff(self.part_start))

    @property
    def assemblies(self) -> list[tuple[int, Indices, Array]]:
        """Each made item with its parts, and their quantities as a column."""
        spans = enumerate(pairwise(self.part_start.tolist()))
        return [(j, self.part[a:b], self.part_quantity[a:b, None]) for j, (a, b) in spans if a < b]

    def exploded(self, amounts: Array) -> Array:
        """Add to each item's own amounts what its parents' amounts take of it."""
        total = amounts.copy()
        for parent in reversed(range(len(total))):
            for part, quantity in self.parts_of(parent):
                total[part] += quantity * total[parent]
        return total


class Supply(NamedTuple):
    """How each source delivers."""

    lead: Array
    owned: Array
    """The periods of the lead time in which the goods are the buyer's."""
    rush_premium: Array
    rush_order: Indices
    """Each item's sources, in the order in which they take re-routed volume."""
    backup_capacity: Array
    flexibility: Array
    """What a share of 1 adds to `backup_capacity`."""
    line: Indices
    """The number of the line that the source shares, or -1."""

    def lags(self, sample: Sample, fast_lanes: "FastLanes") -> Indices:
        """Find the soonest and the latest that each source's orders arrive in this sample, in whole periods."""
        shortest, longest = sample.range_of("lead") if "lead" in sample.draws else (self.lead,) * 2
        beyond = sample.periods + np.ceil(fast_lanes.lead.max())
        lags: Indices = np.minimum([np.floor(shortest), np.ceil(longest)], beyond).astype(np.int64)
        return lags


class FastLanes(NamedTuple):
    """How each source delivers an expedited order."""

    lead: Array
    owned: Array
    is_ordinary: Mask
    """Whether the lane is the source's ordinary one, and so has that period's drawn lead time."""
    premium: Array
    """The surcharge, as `[period, source]`. The periods repeat."""
    order: Indices
    """Each item's sources, the fastest first."""


class DatedPrices(NamedTuple):
    """What the calendar table does to prices. The tables are `[source, period]`, and the periods repeat."""

    goods: Array
    """The factor on the price with duty."""
    freight: Array
    usual_freight: Array
    """The part of each source's landed list price that is freight."""

    def paid(self, prices: Array, periods: int) -> tuple[Array, Array]:
        """Split what is paid at these landed `prices` into the goods, which drawn factors multiply, and freight."""
        goods, freight = (
            each.take(range(periods), axis=1, mode="wrap") for each in (self.goods, self.freight)
        )
        return (prices - self.usual_freight)[:, None] * goods, freight


class Offers(NamedTuple):
    """What a year of each offer settles, as `[source, offer]`. Offer 0 is none, and settles nothing."""

    volume: Array
    fee: Array
    threshold: Array
    rebate: Array
    on_excess: Array
    """1 if the rebate is paid only on the units beyond the threshold, and otherwise 0."""


class Products(NamedTuple):
    """What is sold, in the order of the scenarios' demand."""

    item: Indices
    waits: Mask
    """Whether a customer who finds no stock waits for it."""
    penalty: Array
    """The cost of a lost sale or, where customers wait, of a unit that is one period late."""
    toll: Array
    """What a unit that is not met on time is charged besides, once. Only a problem with `Tolls` has any."""


class Storage(NamedTuple):
    """The room for each item on hand."""

    room: Array
    overflow_cost: Array
    """What a unit beyond the room costs for a period. Where it is 0, the room plays no part in the cost."""


class Opening(NamedTuple):
    """What is on hand and on order before period 0: a constant, plus a linear function of the plan."""

    stock: Array
    """What each item has on hand whatever the plan."""
    due: Array
    """What is on order whatever the plan, as `[item, period in which it arrives]`."""
    steady: float
    """How many times the plan's own steady state is added: its safety stocks, and its shares of the open orders."""

    def due_for(self, lead: Array, wanted: Array) -> Array:
        """Give what is on order at the start if each source was asked for `wanted[source, period of arrival]`."""
        ahead = np.arange(int(np.ceil(lead.max())))
        open_part = np.clip(lead[:, None] - ahead, 0, 1)
        due: Array = np.maximum(wanted.take(ahead, axis=1, mode="wrap"), 0) * open_part
        return self.steady * due

    def by_period(self, periods: int) -> tuple[Array, Array]:
        """Give what arrives of `due` in each of so many periods, and what is still on order after it."""
        due = np.pad(self.due, ((0, 0), (0, periods)))
        later = np.cumsum(due[:, ::-1], axis=1)[:, ::-1]
        return due[:, :periods], np.pad(later, ((0, 0), (0, 1)))[:, 1 : periods + 1]


class Ending(NamedTuple):
    """What follows from the end of a run, and from that of an item's use. Where the months repeat, nothing does."""

    lost_value: Array
    """What a unit of each item has lost in value by each period's end, as `[item, period]`."""
    last_order: Indices
    last_fast_order: Indices
    """The last period in which each source takes an order, by its ordinary lane and by its fast one."""

    def write_off(self, periods: int) -> Array:
        """Give what is lost on a unit of each item that is on hand or on order after so many periods."""
        return self.lost_value[:, (periods - 1) % self.lost_value.shape[1]].copy()


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    sources: Sources
    periods_per_month: float
    bill: Bill
    supply: Supply
    fast_lanes: FastLanes
    dated: DatedPrices | None
    """With dated prices, a sample's price factors are on the goods alone, and not on the landed price."""
    products: Products
    storage: Storage
    opening: Opening
    ending: Ending
    forecast: Array
    """Each item's use as `[item, period]`, over one cycle that repeats."""
    offset: Indices
    """How many periods before an item is used its parts are."""
    base_price: Array
    """The lowest list price among each item's sources."""
    value: Array
    """What a unit of each item is worth, with its parts."""
    holding_rate: Array
    """What it costs to hold each item for a period, as a fraction of its value."""
    to_order: Mask
    """Which items are products that are built once their demand is known."""
    offers: Offers | None = None
    """A network with offers has `dated` prices too, since a price factor and a rebate leave the freight out."""
    lacks_parts: tuple[int, ...] = ()
    """In a piece of a chain, the items that have further parts outside it. Only the relaxation allows for those."""

    @property
    def names(self) -> tuple[tuple[str, str], ...]:
        return self.sources.names

    @cached_property
    def product_of(self) -> Indices:
        """Each item's place among the products, or -1."""
        places = np.full(len(self.value), -1)
        places[self.products.item] = np.arange(len(self.products.item))
        return places

    @cached_property
    def per_product(self) -> Array:
        """The units of each item in one of each product, as `[item, product]`."""
        own = np.arange(len(self.products.item)) == self.product_of[:, None]
        return self.bill.exploded(own.astype(float))

    @cached_property
    def due_per_share(self) -> Array:
        """What a share of 1 has on order at the start, as `[source, period in which it arrives]`."""
        return self.opening.due_for(self.supply.lead, self.forecast[self.sources.item_of])

    @cached_property
    def lead_use(self) -> Array:
        """The forecast use during the lead time after each period of the cycle, as `[source, period]`."""
        return use_within(self.supply.lead, self.forecast[self.sources.item_of])

    @cached_property
    def fast_use(self) -> Array:
        """The same as `lead_use`, for the fast lanes."""
        return use_within(self.fast_lanes.lead, self.forecast[self.sources.item_of])

    def forecast_over(self, periods: int) -> Array:
        return self.forecast.take(range(periods), axis=1, mode="wrap")


def use_within(lead: Array, use: Array, backwards: bool = False) -> Array:
    """Add up `use[source, period]` over each source's lead time after each period, or else before it."""
    total = np.zeros(use.shape)
    for ahead in range(int(np.ceil(lead.max()))):
        total += np.clip(lead - ahead, 0, 1)[:, None] * np.roll(
            use, ahead + 1 if backwards else -ahead - 1, axis=1
        )
    return total


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplenishmentProblem(Problem):
    network: Network


def shortage_cost(network: Network) -> Array:
    """Give what a unit short adds to the cost, by product. A lost sale keeps its goods, and costs its margin."""
    products = network.products
    return products.penalty + (products.toll - network.value[products.item]) * ~products.waits
