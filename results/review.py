"""A plan laid out item by item, in units, weeks and money, with the limits that it breaks."""

from pydantic import Field

from sourceplan.data.cautions import Caution
from sourceplan.data.types.frozen import Frozen


class Stock(Frozen):
    """A planned stock: a supplier's own under the thesis's rules, and otherwise a whole item's."""

    units: float = Field(description="In the item's own unit.")
    weeks: float = Field(description="In weeks of the item's mean use.")
    value: float = Field(description="In money.")
    unit_value: float = Field(description="What one unit of it is worth.")
    breaks: tuple[str, ...] = Field(description="The limits that it breaks.")


class SourceReview(Frozen):
    """One supplier or plant under the plan."""

    row: int = Field(description="Its position in `case.rows`, and among the plan's allocations.")
    component: str = Field(description="The item that it supplies.")
    supplier: str = Field(description="The name of the supplier or plant.")
    share: float = Field(description="Its fraction of the item's orders.")
    order: float = Field(description="Its regular order, in units a month.")
    unit_cost: float = Field(description="The price paid, after discounts, with duty and freight.")
    backup: bool | None = Field(
        description="Whether it stands by and can take anything, under rules that re-route orders."
    )
    can_stand_by: bool = Field(
        default=False, description="Whether its terms allow re-routed orders at this share."
    )
    stock: Stock | None = Field(description="Its stock, unless the item has one for all its sources.")
    breaks: tuple[str, ...] = Field(description="The limits that its share or its levers break.")


class ItemReview(Frozen):
    """One item and its sources."""

    item: str = Field(description="Its name.")
    unit: str = Field(description="Its unit of measure, if the case gives one.")
    use: float = Field(description="Its mean use, in units a month.")
    weekly_use: float = Field(description="The same in units a week.")
    stock: Stock | None = Field(description="Its stock, unless each source has its own.")
    mean_ahead: float = Field(default=0.0, description="What it builds ahead of that, in an average month.")
    sources: tuple[SourceReview, ...] = Field(description="Its suppliers or plants, in the case's order.")
    breaks: tuple[str, ...] = Field(description="The limits on its number of suppliers that are broken.")


class Review(Frozen):
    """What can be said of a plan without drawing a scenario."""

    items: tuple[ItemReview, ...] = Field(description="The items, in the case's order.")
    warnings: tuple[Caution, ...] = Field(description="What is amiss in the case, whatever the plan.")
