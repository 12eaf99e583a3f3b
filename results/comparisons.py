"""A plan's figures, and how other plans compare with it."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Allocation
from sourceplan.results.outage import OutageTrace
from sourceplan.results.rows import MonthRow

if TYPE_CHECKING:
    import pandas as pd

CURRENT = "Current plan"
"""The name of the one plan that a user compares a solve with."""
OTHER = "Other plan"
"""The name of the compared plan in an evaluation, where either of the two may be the current one."""

COST_KINDS = {
    "spending": ("production", "fixed", "closing"),
    "holding": ("holding",),
    "lost_sales": ("component_penalty", "product_penalty"),
}
"""The terms of `Cost` that make up each field of `SavingParts`. A term that the rules lack is 0."""


class Change(Frozen):
    """A mean paired difference and its 95% interval. One scenario gives no interval."""

    value: float = Field(description="The mean difference.")
    low: float | None = Field(description="The lower end of its interval.")
    high: float | None = Field(description="The upper end of its interval.")


class Performance(Frozen):
    """A plan's monthly figures."""

    cost: float = Field(description="The mean cost a month.")
    cost_se: float | None = Field(default=None, description="The standard error of `cost`.")
    service_level: float = Field(description="The fraction of months in which all demand is met.")
    deployment: float = Field(description="Products delivered in a month, on average.")
    cvar: float = Field(description="The mean cost of the worst 5% of months.")
    fill_rate: float | None = Field(
        default=None, description="The fraction of demand that is met in its month."
    )
    stock_value: float | None = Field(
        default=None,
        description="The mean value of stock on hand, inside production orders and owned in transit. "
        "The thesis's rules have none.",
    )


class Rounding(Frozen):
    """The rounded plan of `erp.csv`, against the plan itself on the same scenarios."""

    scenarios: int = Field(description="How many scenarios both were scored on.")
    extra_cost: Change = Field(description="Its monthly cost less the plan's.")
    service_gain: Change = Field(description="Its service level less the plan's.")
    breaks: tuple[str, ...] = Field(description="The limits that it breaks, where the plan itself keeps all.")


class SavingParts(Frozen):
    """A monthly saving by kind of cost. The terms add up to the saving, and a negative one is an extra cost."""

    spending: float = Field(description="Less paid to suppliers and plants.")
    holding: float = Field(description="Less charged for holding stock.")
    lost_sales: float = Field(description="Less lost in sales, and in other penalties on shortages.")


class SavingSteps(Frozen):
    """A monthly saving as it comes when the changes are made in this order. The steps add up to the saving."""

    backups: float = Field(description="From adding the new backups.")
    stocks: float = Field(description="From then holding the new safety stocks.")
    orders: float = Field(
        description="From then moving the orders, and letting go of sources that are not needed."
    )
    levers: float = Field(
        default=0.0,
        description="From then changing the levers, if they differ. The stocks change with them, and not before.",
    )


class Comparison(Performance):
    """Another plan, scored on the same scenarios as the plan being judged."""

    kind: Literal[
        "given", "cheapest", "equal", "mean_capacity", "cheapest_stocked", "equal_stocked", "textbook"
    ] = Field(description="Whether the user gave it, or else the simple rule that made it.")
    name: str = Field(description="What reports call it.")
    service_factor: float | None = Field(
        default=None, description="For the textbook plan, the standard deviations of use that it holds."
    )
    saving: Change = Field(description="Its monthly cost less that of the plan being judged.")
    saving_parts: SavingParts | None = Field(default=None, description="What that saving is made of.")
    saving_steps: SavingSteps | None = Field(
        default=None,
        description="Which changes bring it, for the user's own plan under the replenishment rules.",
    )
    extra_stock_value: float | None = Field(
        default=None, description="The value of the stock of the plan being judged, less that of its own."
    )
    service_gain: Change = Field(description="The service level of the plan being judged, less its own.")
    breaks: tuple[str, ...] = Field(description="The limits, ceilings and contract rules that it breaks.")
    allocations: tuple[Allocation, ...] = Field(
        description="Its rows; under the thesis's rules, those that have a share or a stock.", repr=False
    )
    months: tuple[MonthRow, ...] = Field(
        default=(), description="Its stock and service by month, if it is the `rival`.", repr=False
    )
    outage: OutageTrace | None = Field(
        default=None, description="How it fares in the result's `outage`, if it is the `rival`.", repr=False
    )

    @property
    def plan(self) -> Plan:
        """The shares, base stocks and levers of the compared plan."""
        return Plan(allocations=self.allocations)


class Comparisons(Frozen):
    """A plan beside others, all scored on the same scenarios."""

    scenarios: int = Field(description="How many scenarios every plan was scored on.")
    own: Performance = Field(description="The figures of the plan being judged.")
    others: tuple[Comparison, ...] = Field(description="The plans that it is compared with.")

    @property
    def rival(self) -> Comparison | None:
        """The plan that the saving is stated against: the user's own, the textbook's, or the cheapest."""
        given = [other for other in self.others if other.kind == "given"]
        usual = [other for other in self.others if other.kind == "textbook"]
        return min(given or usual or self.others, key=lambda other: other.cost, default=None)

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the plans.

        Returns
        -------
        DataFrame
            A row for this plan, then one for each other with what this plan saves over it.
        """
        import pandas as pd

        figures = set(Performance.model_fields) - {"cost_se"}
        rows = [
            {
                "plan": other.name,
                **other.model_dump(include=figures),
                "saving": other.saving.value,
                "saving_low": other.saving.low,
                "saving_high": other.saving.high,
                "limits_broken": len(other.breaks),
                **{f"{kind}_saved": saved for kind, saved in other.saving_parts or ()},
                "extra_stock_value": other.extra_stock_value,
            }
            for other in self.others
        ]
        frame = pd.DataFrame([{"plan": "This plan", **self.own.model_dump(include=figures)}, *rows])
        optional = dict.fromkeys(("saving_low", "saving_high", "extra_stock_value"), float)
        return frame.astype({**optional, "limits_broken": "Int64"})

    def __repr__(self) -> str:
        return f"<Comparisons with {len(self.others):,} other plans: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = f"What this plan saves a month, with 95% intervals, on the same {self.scenarios:,} scenarios."
        return notebook_html(
            [about, self.to_frame().astype({"limits_broken": object}).fillna({"limits_broken": ""})]
        )


def with_rival(comparisons: Comparisons, **changes: object) -> Comparisons:
    """Copy the comparisons, with these fields of their rival changed."""
    rival = comparisons.rival
    others = [each.replace(**changes) if each is rival else each for each in comparisons.others]
    return comparisons.replace(others=others)
