"""One stoppage, period by period. Every series starts with the first period of the stoppage."""

from datetime import date
from operator import add
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html
from sourceplan.data.phrases import counted
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.schema import Period

if TYPE_CHECKING:
    import pandas as pd

Series = tuple[float, ...]
Basis = Literal["capacity", "purchases"]
"""What an allocation is a fraction of."""


class SourceTrace(Frozen):
    """The orders that a supplier or plant takes, in its own unit. They arrive after its lead time."""

    component: str = Field(description="The item that it supplies.")
    supplier: str = Field(description="The name of the supplier or plant.")
    stopped: bool = Field(description="Whether it is one of those that stop.")
    regular: Series = Field(description="What it takes on its own share.")
    rerouted: Series = Field(description="What it takes over from the others.")
    usual: Series = Field(description="What it takes in all with no stoppage.")

    @property
    def taken(self) -> Series:
        """The regular and the re-routed orders together."""
        return tuple(map(add, self.regular, self.rerouted))


class ItemTrace(Frozen):
    """An item's stock at the end of each period, in its own unit."""

    item: str = Field(description="The name of the part, sub-assembly or product.")
    affected: bool = Field(description="Whether one of its own sources stops.")
    stock: Series = Field(description="What is on hand.")
    usual: Series = Field(description="What is on hand with no stoppage.")


class ProductTrace(Frozen):
    """A product's demand and sales."""

    product: str = Field(description="The name of the product.")
    demand: Series = Field(description="Its forecast demand.")
    sales: Series = Field(description="The part of that demand that is met in its period.")
    lost: Series = Field(
        default=(), description="What it would have sold in that period, but for the stoppage."
    )


class OutageTrace(Frozen):
    """What happens, period by period, when a firm, a source or a region stops."""

    name: str = Field(description="What stops.")
    months: int = Field(description="How long it lasts, rounded up to whole months.")
    start_month: int | None = Field(
        description="The counted month in which it stops, with seasons or from today."
    )
    forecast_months: tuple[int, ...] | None = Field(
        description="Each month's place in the forecast or, from today, its number, likewise."
    )
    lost_deployment: float = Field(description="The sales that are lost or late, in products.")
    cost: float = Field(description="The cost that it adds in all.")
    extra_cost: Series = Field(description="The cost that it adds in each period.")
    sources: tuple[SourceTrace, ...] = Field(description="Every source of the items that it supplies.")
    items: tuple[ItemTrace, ...] = Field(description="Every item.")
    products: tuple[ProductTrace, ...] = Field(description="Every product.")
    period: Period = Field(
        default="month",
        description="The step of the series: the case's if a start or days were given, or else month.",
    )
    days: int | None = Field(default=None, description="How long it lasts, if a start or days were given.")
    left: float = Field(default=0.0, description="The fraction that is still delivered.")
    of: Basis = Field(default="capacity", description="What that is a fraction of.")
    start_date: date | None = Field(default=None, description="Its first day, if the case has dates.")
    dates: tuple[date, ...] = Field(default=(), description="The first day of each period, likewise.")
    covered: Series = Field(default=(), description="The fraction of each period that it lasts.")
    settlement: float = Field(
        default=0.0, description="What it adds in shortfall fees and lost rebates. `cost` includes this."
    )
    warnings: tuple[Caution, ...] = Field(
        default=(), description="What to know before relying on the figures."
    )

    @property
    def event(self) -> str:
        """What happens, as a sentence with no full stop."""
        basis = "capacity" if self.of == "capacity" else "regular orders"
        amount = f"{100 * self.left:.4g}% of its {basis}" if self.left else "nothing"
        length = counted(self.days, "day") if self.days else counted(self.months, "month")
        start = f"{day.day} {day:%B %Y}" if (day := self.start_date) else f"month {self.start_month or 1}"
        return f"{self.name} delivers {amount} for {length} from {start}"

    @property
    def taken_over(self) -> list[tuple[SourceTrace, float]]:
        """Each source that takes more than usual during the stoppage, with how much more."""
        during = sum(map(bool, self.covered)) if self.days else self.months
        totals = ((each, sum(each.taken[:during]), sum(each.usual[:during])) for each in self.sources)
        return [(each, taken - usual) for each, taken, usual in totals if taken > usual * (1 + 1e-6) + 1e-9]

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the periods.

        Returns
        -------
        DataFrame
            A row for each period, and for each figure of each source, item and product.
        """
        import pandas as pd

        series = [
            *(
                (each.component, each.supplier, figure, getattr(each, figure))
                for each in self.sources
                for figure in ("regular", "rerouted")
            ),
            *((each.item, "", "stock", each.stock) for each in self.items),
            *(
                (each.product, "", figure, getattr(each, figure))
                for each in self.products
                for figure in ("demand", "sales")
            ),
            ("", "", "extra_cost", self.extra_cost),
        ]
        rows = [(month, *names, value) for *names, values in series for month, value in enumerate(values, 1)]
        return pd.DataFrame(rows, columns=[self.period, "item", "supplier", "figure", "value"])

    def __repr__(self) -> str:
        return f"<OutageTrace of {self.name!r} over {len(self.extra_cost)} {self.period}s: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        wide = self.to_frame().pivot_table("value", ["item", "supplier", "figure"], self.period, sort=False)
        return notebook_html(
            [f"{self.event}.", wide.reset_index(), *(f"Warning: {w}" for w in self.warnings)]
        )
