"""What the comparisons and the stress test find, as a result keeps it."""

from typing import TYPE_CHECKING, Literal

from sourceplan.data.case import Frozen
from sourceplan.data.plan import Allocation, Plan
from sourceplan.solve.display import notebook_html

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


class Outage(Frozen):
    """A stoppage of `months` months. The figures are totals, over those with no stoppage."""

    months: int
    lost_deployment: float
    cost: float
    unbuilt_parts: float
    """The part of `cost` that cancelling the parts for products that are not built would save."""


class Exposure(Frozen):
    """What losing one supplier, one plant or a whole region does."""

    component: str | None = None
    supplier: str | None = None
    region: str | None = None
    stock_lasts: float | None
    """Months until sales are lost, if it never comes back. `None` if none are within the test's horizon."""
    outages: tuple[Outage, ...]

    @property
    def name(self) -> str:
        return f"{self.component} / {self.supplier}" if self.region is None else f"Region {self.region}"


class Stress(Frozen):
    """Everyone in use, the dearest to lose first. Each run lasts `horizon` months, to include the recovery."""

    horizon: int
    exposures: tuple[Exposure, ...]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each supplier or region and each length of outage."""
        import pandas as pd

        rows = [
            exposure.model_dump(exclude={"outages"}) | outage.model_dump()
            for exposure in self.exposures
            for outage in exposure.outages
        ]
        frame = pd.DataFrame(rows).astype({"stock_lasts": float})
        return frame if frame["region"].notna().any() else frame.drop(columns="region")

    def _repr_html_(self) -> str:
        about = (
            "Each stops from a full stock, while the others deliver their mean capacity. "
            f"A blank stock_lasts is more than {self.horizon} months."
        )
        return notebook_html([about, self.to_frame().fillna({"component": "", "supplier": "", "region": ""})])
