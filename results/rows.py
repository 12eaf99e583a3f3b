"""The rows of a result: one for each source, item, product, month, limit and storage."""

import math
from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from sourceplan.data.types.frozen import Frozen


class PlanRow(Frozen):
    """One supplier or plant under the plan. Quantities are in its own unit."""

    component: str = Field(description="The item that it supplies or builds.")
    supplier: str = Field(description="The name of the supplier or plant.")
    share: float = Field(description="Its fraction of the component's orders.")
    order: float = Field(description="Its regular order, in units a month.")
    base_stock: float = Field(
        description="The stock that it refills to. Under replenishment, its part of the item's safety stock."
    )
    capacity_mean: float = Field(
        description="Its mean monthly capacity after outages and yield, as sampled. An unlimited month counts as 1e15."
    )
    capacity_cv: float = Field(description="The standard deviation of that capacity, over its mean.")
    service_level: float = Field(
        description="The fraction of months in which it has no shortage. "
        "Under replenishment, those in which it takes its whole regular order."
    )
    unit_cost: float | None = Field(
        default=None, description="The price paid, after discounts, with duty and freight."
    )
    backup: bool = Field(default=True, description="Whether it stands by for orders that others cannot take.")
    offer: str = Field(default="", description="The offer in the commitments table that is signed, if any.")
    bought: float | None = Field(
        default=None, description="What it really gets a month, re-routed and expedited units included."
    )
    rerouted: float | None = Field(default=None, description="What it takes over from the others a month.")
    rerouted_months: float | None = Field(
        default=None, description="The fraction of months in which it takes any over."
    )
    most_rerouted: float | None = Field(default=None, description="The most that it took over in any month.")
    expedite_below: float | None = Field(
        default=None, description="It gets a fast order if stock is heading below this before one could land."
    )
    max_order: float | None = Field(default=None, description="The cap on its regular orders, a month.")
    backup_after: float | None = Field(
        default=None, description="The refused volume that waits before it is called as a backup."
    )
    ahead: tuple[float, ...] = Field(
        default=(), description="Its part of what the item ends each month with above its safety stock."
    )
    expedited: float | None = Field(default=None, description="What it sends by its fast lane a month.")
    fast_orders: float | None = Field(default=None, description="How many fast orders it gets a year.")


class ItemRow(Frozen):
    """A part, sub-assembly or product under the plan. Quantities are in its own unit."""

    item: str = Field(description="Its name.")
    use: float = Field(description="What an average month uses of it.")
    safety_stock: float = Field(description="The sum of its rows' base stocks.")
    order_up_to: float = Field(
        description="The stock and open orders that an average month's order brings it up to."
    )
    mean_stock: float = Field(
        description="What is on hand at a month's end, on average, with the cycle stock of lots."
    )
    stock_value: float = Field(description="The safety stock in money.")
    weeks_of_cover: float = Field(description="The safety stock in weeks of average use.")
    safety_by_month: tuple[float, ...] = Field(
        default=(), description="The safety stock with what is built ahead, at the end of each counted month."
    )


class ProductRow(Frozen):
    """How well one product is served."""

    product: str = Field(description="Its name.")
    demand: float = Field(description="Its forecast for an average month.")
    fill_rate: float = Field(description="The fraction of its demand that is met in its month.")
    service_level: float = Field(description="The fraction of months in which all its demand is met.")
    simulated_demand: float | None = Field(
        default=None,
        description="Its mean demand a month in the scenarios, which `fill_rate` is a fraction of.",
    )


class MonthRow(Frozen):
    """One month of the horizon under a plan, as a mean over the scenarios and for all products together."""

    month: int = Field(description="Its number, from 1 for the first that is counted.")
    demand: float = Field(description="The products that are wanted.")
    fill_rate: float = Field(description="The fraction of them that is met in the month.")
    service_level: float = Field(
        description="The chance that all demand is met. Products count by their demand."
    )
    stock_value: float = Field(description="What is on hand at its end, in money.")


class StorageRow(Frozen):
    """An item's stock on hand at the ends of periods, against its room. Quantities are in its own unit."""

    item: str = Field(description="Its name.")
    room: float = Field(description="The room that it has.")
    column: Literal["storage", "max_stock"] = Field(description="The input that states the room.")
    overflow_chance: float = Field(description="The fraction of periods that end with more than that.")
    mean_overflow: float = Field(description="What lies beyond the room, on average over all periods.")
    most_stock: float = Field(description="The most that was on hand in any scenario.")
    cost: float | None = Field(description="What the overflow adds to holding a month, if it has a price.")


class LimitRow(Frozen):
    """A product's fill target, or the cap on the value of stock."""

    kind: Literal["fill_target", "max_stock_value"] = Field(description="The input that states it.")
    name: str = Field(description="The product, or stock for the cap.")
    limit: float = Field(description="The target or the cap.")
    value: float = Field(description="The plan's fill rate or mean value of stock, on fresh scenarios.")
    value_se: float = Field(description="The standard error of the value.")
    met: bool = Field(description="Whether the value keeps the limit.")
    binds: bool | None = Field(default=None, description="After a solve, whether it holds the plan back.")
    conflicts: bool = Field(
        default=False, description="Whether it is among those that could not be kept together."
    )
    price: float | None = Field(
        default=None,
        description="After a solve, what a unit more of the limit costs a month, at the margin. A point of a "
        "target is 0.01 units, and a cap's price is negative. There is none in a conflict, or from a hurried search.",
    )

    @property
    def asked(self) -> str:
        """The limit, as the words would stand in a sentence."""
        if self.kind == "fill_target":
            return f"the target of {100 * self.limit:.6g}% for {self.name}"
        return f"the cap of {self.limit:,.10g} on stock"

    @property
    def reached(self) -> str:
        """The value, rounded so that it never seems to keep a limit which it misses."""
        if self.kind == "fill_target":
            return f"{math.floor(round(self.value * 1e4, 6)) / 1e4:.2%}"
        return f"{math.ceil(round(self.value, 6)):,}"


def misses(limits: Iterable[LimitRow]) -> list[str]:
    return [f"It misses {row.asked}, at {row.reached}." for row in limits if not row.met]
