"""A plan's figures, and how other plans compare with it."""

from typing import TYPE_CHECKING, Literal

from sourceplan.data.frozen import Frozen
from sourceplan.data.plan import Allocation, Plan
from sourceplan.solve.results.display import notebook_html

if TYPE_CHECKING:
    import pandas as pd

CURRENT = "Current plan"
"""The name of the one plan that a user compares with."""


class Change(Frozen):
    """A mean paired difference and its 95% interval. One scenario gives no interval."""

    value: float
    low: float | None
    high: float | None


class Performance(Frozen):
    """A plan's monthly figures. `cvar` is the mean cost of its worst 5% of months."""

    cost: float
    service_level: float
    deployment: float
    cvar: float


class Comparison(Performance):
    """Another plan. `saving` is its cost less that of the plan being judged, on the same scenarios."""

    kind: Literal["given", "cheapest", "equal", "mean_capacity"]
    name: str
    saving: Change
    service_gain: Change
    breaks: tuple[str, ...]
    """The limits, ceilings and contract rules that it does not keep."""
    allocations: tuple[Allocation, ...]
    """Those with a share or a stock."""

    @property
    def plan(self) -> Plan:
        return Plan(allocations=self.allocations)


class Comparisons(Frozen):
    """The plan being judged (`own`) and the others, all on the same `scenarios` scenarios."""

    scenarios: int
    own: Performance
    others: tuple[Comparison, ...]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            {
                "plan": other.name,
                **other.model_dump(include=set(Performance.model_fields)),
                "saving": other.saving.value,
                "saving_low": other.saving.low,
                "saving_high": other.saving.high,
                "limits_broken": len(other.breaks),
            }
            for other in self.others
        ]
        frame = pd.DataFrame([{"plan": "This plan", **self.own.model_dump()}, *rows])
        return frame.astype({"saving_low": float, "saving_high": float, "limits_broken": "Int64"})

    def _repr_html_(self) -> str:
        about = f"What this plan saves a month, with 95% intervals, on the same {self.scenarios:,} scenarios."
        return notebook_html(
            [about, self.to_frame().astype({"limits_broken": object}).fillna({"limits_broken": ""})]
        )
