"""The findings of a backtest."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sourceplan.analysis.findings import Findings
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.schema import Allocation

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["plan", "current", "textbook"]


class Replayed(Frozen):
    """What one policy would have done, on average over what was still drawn."""

    kind: Kind = Field(description="`plan`, `current` or `textbook`.")
    cost: float = Field(description="The whole cost, with the goods that were really sold.")
    avoidable_cost: float = Field(description="The cost, less all the demand at the lowest list prices.")
    fill_rate: float = Field(description="The fraction of demand that was met in its period.")
    stock_value: float = Field(description="What was on hand and inside production orders, at periods' ends.")


class PolicyReplay(Replayed):
    """One policy over the whole replay. Its costs are for a month."""

    holding_cost: float = Field(description="The part of the avoidable cost that came from holding stock.")
    shortage_cost: float = Field(
        description="The part that came from lost margin, or from customers' waiting."
    )
    opening_stock: float = Field(
        description="The value on hand at the start, which cost it nothing to build."
    )
    closing_stock: float = Field(description="The value on hand at the end.")
    saving: float = Field(description="Its cost less the plan's.")
    saving_low: float | None = Field(default=None, description="The lower end of a rough range for that.")
    saving_high: float | None = Field(default=None, description="Its upper end. A short replay has neither.")
    allocations: tuple[Allocation, ...] = Field(description="Its plan's rows.", repr=False)


class PeriodReplay(Replayed):
    """One policy in one month or week. Its amounts are for that period."""

    period: str = Field(description="The month, or the week by its first day or its number.")
    demand: float = Field(description="The demand for all products together.")
    forecast: float = Field(description="The forecast of it that orders followed.")
    ordered_value: float = Field(description="What was ordered, at landed list prices.")
    ordered: dict[str, float] = Field(description="The units ordered of each item, from all its sources.")


class Backtest(Findings):
    """Real sales, replayed under a plan, the current plan and the textbook's."""

    policies: tuple[PolicyReplay, ...] = Field(description="The policies, with the plan first.")
    periods: tuple[PeriodReplay, ...] = Field(description="A row for each period and policy.")
    own_forecast: float = Field(description="The fraction of the forecasts that came from the sales file.")
    fitted_on: str | None = Field(description="The earlier periods that demand was fitted on, if it was.")
    drawn: tuple[str, ...] = Field(description="What was still drawn, such as `outages` or `lead times`.")

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the replay.

        Returns
        -------
        DataFrame
            A row for each period and policy, without the orders by item.
        """
        import pandas as pd

        return pd.DataFrame(self.period_rows)

    @property
    def period_rows(self) -> list[dict[str, object]]:
        """The rows of `to_frame`."""
        return [{"period": row.period} | row.model_dump(exclude={"ordered"}) for row in self.periods]
