"""The arrays that the replenishment rules work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.chain import chain_of
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample

NO_LIMIT = 1e100
"""The `backup_capacity` of a source that takes whatever its capacity allows."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Network(Problem):
    """The stages are the items, in order of action: every part comes before its parents.

    A plan is each source's share, each item's safety stock, and then 1 for each source that stands by as a
    backup. Time is in months, and month 0 is the first of the warm-up.
    """

    warm_up: int
    forecast: Array
    """Each item's use as `[item, month]`, over one cycle that repeats."""

    # By item.
    base_price: Array
    """The lowest list price among its sources."""
    value: Array
    holding_rate: Array
    """The cost of holding for a month, as a fraction of the value."""
    to_order: Mask
    part_start: Indices
    """The first line of its bill of materials, then the number of lines."""

    # By line of the bill of materials.
    part: Indices
    part_quantity: Array

    # By product.
    products: Indices
    """Which items they are, in the order of the scenarios' demand."""
    waits: Mask
    penalty: Array
    """The cost of a lost sale or, where customers wait, of a unit that is a month late."""

    # By source.
    lead: Array
    rush_premium: Array
    rush_order: Indices
    """Each item's sources in the order in which they take re-routed volume."""
    backup_capacity: Array
    flexibility: Array
    """What a share of 1 adds to `backup_capacity`."""
    line: Indices
    """The number of the line that it shares, or -1."""

    @property
    def cells(self) -> int:
        return len(self) * (self.warm_up + self.months)

    def backups(self, x: Array) -> Array:
        return x[self.space.tied]

    def bill(self, item: int) -> list[tuple[int, float]]:
        """An item's parts, each with its quantity."""
        lines = slice(self.part_start[item], self.part_start[item + 1])
        return list(zip(self.part[lines].tolist(), self.part_quantity[lines].tolist(), strict=True))

    @cached_property
    def product_of(self) -> Indices:
        """For each item, its place among the products, or -1."""
        places = np.full(len(self.stages), -1)
        places[self.products] = np.arange(len(self.products))
        return places

    @property
    def holding_on_order(self) -> Array:
        """What the parts inside a unit on order cost to hold for a month."""
        return self.holding_rate * (self.value - self.base_price)

    def exploded(self, amounts: Array) -> Array:
        """Each item's own amounts, plus what its parents' amounts take of it through the bill of materials."""
        total = amounts.copy()
        for parent in reversed(range(len(total))):
            for part, quantity in self.bill(parent):
                total[part] += quantity * total[parent]
        return total

    @cached_property
    def per_product(self) -> Array:
        """The units of each item in one of each product, as `[item, product]`."""
        return self.exploded(np.eye(len(self.stages))[:, self.products])

    @cached_property
    def use_variances(self) -> Array:
        """The variance of each item's monthly use around its forecast, in the mean over the seasons."""
        items = chain_of(self.case).items
        of_demand = [
            self.use[j] / self.item_quantity[j]
            if items[j].demand_distribution == "poisson"
            else np.mean((items[j].demand_cv * self.forecast[j]) ** 2)
            for j in self.products
        ]
        variances: Array = self.per_product**2 @ of_demand
        return variances

    def least_mix(self, values: Array, item: int) -> Array:
        """By month, the least share-weighted sum of `values[source of the item, month]` that the limits allow."""
        stage = self.stages[item]
        low, high = self.min_share[stage], self.max_share[stage]
        order = np.argsort(values, axis=0)
        room = (high - low)[order]
        extra = np.clip(1 - low.sum() - (np.cumsum(room, axis=0) - room), 0, room)
        least: Array = low @ values + np.sum(extra * np.take_along_axis(values, order, axis=0), axis=0)
        return least

    def forecast_over(self, months: int) -> Array:
        return self.forecast.take(range(months), axis=1, mode="wrap")

    @cached_property
    def opening_due(self) -> Array:
        """What a share of 1 has on order at the start, as `[source, month in which it is due]`."""
        ahead = np.arange(int(np.ceil(self.lead.max())))
        due: Array = self.forecast_over(len(ahead))[self.stage_of] * np.clip(self.lead[:, None] - ahead, 0, 1)
        return due

    @cached_property
    def lead_use(self) -> Array:
        """The forecast use during the lead time after each month of the cycle, as `[source, month]`."""
        use = np.zeros((len(self), self.forecast.shape[1]))
        for ahead in range(int(np.ceil(self.lead.max()))):
            later = np.roll(self.forecast, -ahead - 1, axis=1)[self.stage_of]
            use += np.clip(self.lead - ahead, 0, 1)[:, None] * later
        return use

    def lags(self, sample: Sample) -> Indices:
        """The soonest and the latest that each source's orders arrive in this sample, in whole months."""
        shortest, longest = sample.range_of("lead") if "lead" in sample.draws else (self.lead, self.lead)
        horizon = sample.capacity.shape[1]
        return np.minimum([np.floor(shortest), np.ceil(longest)], horizon).astype(np.int64)
