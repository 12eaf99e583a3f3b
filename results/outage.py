"""One stoppage, month by month. Every series starts with the first month of the stoppage."""

from operator import add
from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.types.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

Series = tuple[float, ...]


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
    """An item's stock at the end of each month, in its own unit."""

    item: str = Field(description="The name of the part, sub-assembly or product.")
    affected: bool = Field(description="Whether one of its own sources stops.")
    stock: Series = Field(description="What is on hand.")
    usual: Series = Field(description="What is on hand with no stoppage.")


class ProductTrace(Frozen):
    """A product's demand and sales."""

    product: str = Field(description="The name of the product.")
    demand: Series = Field(description="Its forecast demand.")
    sales: Series = Field(description="The part of that demand that is met in its month.")


class OutageTrace(Frozen):
    """What happens, month by month, when a firm, a source or a region stops."""

    name: str = Field(description="What stops.")
    months: int = Field(description="How long it makes nothing.")
    start_month: int | None = Field(
        description="The counted month in which it stops, with seasons or from today."
    )
    forecast_months: tuple[int, ...] | None = Field(
        description="Each month's place in the forecast or, from today, its number, likewise."
    )
    lost_deployment: float = Field(description="The sales that are lost or late, in products.")
    cost: float = Field(description="The cost that it adds in all.")
    extra_cost: Series = Field(description="The cost that it adds in each month.")
    sources: tuple[SourceTrace, ...] = Field(description="Every source of the items that it supplies.")
    items: tuple[ItemTrace, ...] = Field(description="Every item.")
    products: tuple[ProductTrace, ...] = Field(description="Every product.")

    @property
    def taken_over(self) -> list[tuple[SourceTrace, float]]:
        """Each source that takes more than usual during the stoppage, with how much more."""
        totals = (
            (each, sum(each.taken[: self.months]), sum(each.usual[: self.months])) for each in self.sources
        )
        return [(each, taken - usual) for each, taken, usual in totals if taken > usual * (1 + 1e-6) + 1e-9]

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the months.

        Returns
        -------
        DataFrame
            A row for each month, and for each figure of each source, item and product.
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
        return pd.DataFrame(rows, columns=["month", "item", "supplier", "figure", "value"])

    def __repr__(self) -> str:
        return f"<OutageTrace of {self.name!r} over {len(self.extra_cost)} months: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        wide = self.to_frame().pivot_table("value", ["item", "supplier", "figure"], "month", sort=False)
        return notebook_html(
            [f"{self.name} makes nothing until month {self.months + 1}.", wide.reset_index()]
        )
