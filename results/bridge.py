"""The bridge from the user's own plan to the one being judged. Unlike other costs, its figures are a year's."""

from pydantic import Field

from sourceplan.data.types.frozen import Frozen

YEAR = 12
"""A year is so many mean months, however many are counted."""


class Spend(Frozen):
    """What is paid in a year for what is really bought from one firm or region, landed and with premiums."""

    name: str = Field(description="The firm or region. It is empty for the suppliers that have no region.")
    before: float = Field(description="Under the user's own plan.")
    after: float = Field(description="Under the plan being judged.")
    shares: tuple[float, float] = Field(
        description="Both as fractions of that plan's spend on all suppliers."
    )


class Bridge(Frozen):
    """A year's saving against `comparisons.rival`, by cause. A negative figure is an extra cost."""

    price: float = Field(description="Less paid above the price of each item's cheapest source.")
    duty: float = Field(description="Less duty, measured in the same way.")
    freight: float = Field(description="Less freight, measured in the same way.")
    rush: float = Field(description="Less in premiums on re-routed and fast orders.")
    holding: float = Field(description="Less charged for holding stock.")
    fixed: float = Field(description="Less in the fixed costs of sources and firms.")
    margin: float = Field(
        description="Margin on sales that are no longer lost, and fewer charges for late ones."
    )
    closing: float = Field(description="From today, less value lost on what is left at the end.")
    cash: float = Field(description="The cash that is saved: the sum from `price` to `fixed`.")
    losses: float = Field(description="The losses that are expected to be avoided: `margin` and `closing`.")
    total: float = Field(description="The sum of both, which is 12 times the monthly saving.")
    tied_up: float = Field(description="The cash that more stock ties up once. What is freed is negative.")
    firms: tuple[Spend, ...] = Field(description="The spend by firm, the largest first. Plants are left out.")
    regions: tuple[Spend, ...] = Field(
        description="The same by region. A source counts in each of its regions."
    )
