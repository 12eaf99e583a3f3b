"""What losing a supplier, a plant or a region does."""

from typing import TYPE_CHECKING

from sourceplan.data.frozen import Frozen
from sourceplan.solve.results.display import notebook_html

if TYPE_CHECKING:
    import pandas as pd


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
