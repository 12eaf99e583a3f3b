"""The records that `orders` gives, and so their JSON. Quantities are in each item's own unit."""

import datetime
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sourceplan.analysis.findings import Findings
from sourceplan.data.errors import InputError, shown
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Allocation

if TYPE_CHECKING:
    import pandas as pd

When = int | datetime.date
"""A date or, if the case has none, a period from 1."""
Kind = Literal["regular", "rerouted", "expedited"]


class Order(Frozen):
    """One line of this period's orders. A line with no quantity carries a surplus to the next run."""

    component: str = Field(description="The item.")
    supplier: str = Field(description="The supplier or plant.")
    kind: Kind = Field(description="`regular`, `rerouted` from another source, or `expedited`.")
    mode: str = Field(description="How it travels, if the case says.")
    quantity: float = Field(
        description="What to order: the need less the earlier surplus, in lots and packs."
    )
    need: float = Field(description="What the plan asks for, before rounding.")
    surplus: float = Field(
        description="What rounding has ordered above the needs so far, on its lane's first line."
    )
    arrives: When = Field(
        description="The date on which it is expected or, with no dates, the period from 1."
    )
    value: float = Field(description="The quantity at today's landed price, with any discount and premium.")
    why: str = Field(description="The reason, in a few words.")
    made: bool = Field(description="Whether it is a production order. Its value then leaves out the parts.")


class Shortage(Frozen):
    """A run of periods in which a product is likely to run short."""

    item: str = Field(description="The product.")
    first: When = Field(description="The day on which the run begins, or its first period.")
    last: When = Field(description="The day on which it ends, or its last period.")
    chance: float = Field(description="The chance of any shortage in the run.")
    units: float = Field(description="The demand that is not met on time, as a mean over all scenarios.")
    cost: float = Field(description="The mean cost of that: the lost margin, or the cost of waiting.")
    unavoidable: float = Field(description="Those of the units that no new order could land in time for.")
    cause: str | None = Field(description="The part that is lacking for most of it, if one is.")


class OpenOrderFlag(Frozen):
    """An open order to chase, put off or cancel."""

    kind: Literal["overdue", "early", "unneeded"] = Field(
        description="`overdue`, `early` by two months or more, or `unneeded` as its item's use ends."
    )
    order: str = Field(description="Its number, if the table gives one.")
    item: str = Field(description="The item.")
    supplier: str = Field(description="Who has the order, if the table says.")
    due: When = Field(description="When it is due.")
    needed: When | None = Field(description="When an early one is needed, if within the horizon.")
    quantity: float = Field(description="The part of it that this is about.")
    value: float = Field(description="That quantity at the item's lowest landed price.")


class OutlookRow(Frozen):
    """One item in one period, if the plan is followed from today with no rounding to lots."""

    item: str = Field(description="The product, sub-assembly or part.")
    period: int = Field(description="The month or week, from 1.")
    date: datetime.date | None = Field(description="The day on which the period begins.")
    stock_low: float = Field(description="One scenario in ten ends the period with less on hand.")
    stock_mean: float = Field(description="The mean stock on hand at the period's end.")
    stock_high: float = Field(description="One scenario in ten ends the period with more on hand.")
    shortage_chance: float = Field(
        description="The chance that some demand is not met or, for a part, that production wants more than there is."
    )
    open_arrivals: float = Field(description="What arrives of today's open orders.")
    planned_arrivals: float = Field(
        description="The mean of what arrives of this period's orders and later ones."
    )


class Orders(Findings):
    """What to order this period, what needs a buyer's attention, and each item's outlook."""

    today: datetime.date | None = Field(description="The day of the orders, if the case has dates.")
    orders: tuple[Order, ...] = Field(description="The orders by supplier, and then by plant.")
    shortages: tuple[Shortage, ...] = Field(
        description="What may run short: within the longest chain of lead times and then later, the dearest first."
    )
    open_orders: tuple[OpenOrderFlag, ...] = Field(
        description="The open orders to act on, the dearest first."
    )
    outlook: tuple[OutlookRow, ...] = Field(description="Each item's stock, period by period.")
    allocations: tuple[Allocation, ...] = Field(description="The plan that was followed.")
    solved: bool = Field(description="Whether this run solved for that plan.")

    @property
    def plan(self) -> Plan:
        """The plan that was followed, to give to the next run."""
        return Plan(allocations=self.allocations)

    def to_frame(self, table: str = "orders") -> "pd.DataFrame":
        """Give one of the tables as a DataFrame.

        Parameters
        ----------
        table : {"orders", "shortages", "open_orders", "outlook"}, default "orders"
            The field whose rows are wanted.

        Returns
        -------
        DataFrame
            Those rows, with a column for each of their fields.
        """
        import pandas as pd

        if table not in TABLES:
            raise InputError(f"table: {shown(table)} is unknown. Choose from {', '.join(TABLES)}.")
        return pd.DataFrame(map(dict, getattr(self, table)), columns=list(TABLES[table].model_fields))

    def _repr_html_(self) -> str:
        frames = (self.to_frame(name) for name in TABLES if name != "outlook" and getattr(self, name))
        return self._html([f"Orders for {self.case.name}, {self.today or 'period 1'}", *frames])


TABLES: dict[str, type[Frozen]] = {
    "orders": Order,
    "shortages": Shortage,
    "open_orders": OpenOrderFlag,
    "outlook": OutlookRow,
}
