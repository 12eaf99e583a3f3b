"""What losing a supplier, a plant or a region does."""

from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd


class Outage(Frozen):
    """A stoppage. Its figures are totals over the run, less those of a run with no stoppage."""

    months: int = Field(description="How long the stoppage lasts.")
    lost_deployment: float = Field(description="The sales that it loses, in products.")
    cost: float = Field(description="The cost that it adds.")
    unbuilt_parts: float = Field(
        description="The part of that cost paid for parts of products that are not built."
    )


class Exposure(Frozen):
    """What losing one supplier, one plant or a whole region does."""

    component: str | None = Field(default=None, description="The component, unless a region is lost.")
    supplier: str | None = Field(default=None, description="The supplier or plant that is lost.")
    region: str | None = Field(default=None, description="The region that is lost.")
    stock_lasts: float | None = Field(
        description="Months until sales are lost if it never comes back; None if beyond the horizon."
    )
    outages: tuple[Outage, ...] = Field(description="What each length of stoppage does.")

    @property
    def name(self) -> str:
        return f"{self.component} / {self.supplier}" if self.region is None else f"Region {self.region}"


class Stress(Frozen):
    """What losing each supplier, plant or region does to a plan."""

    horizon: int = Field(description="The months that each run lasts, which include the recovery.")
    exposures: tuple[Exposure, ...] = Field(description="Everyone in use, the dearest to lose first.")

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the stoppages.

        Returns
        -------
        DataFrame
            A row for each supplier, plant or region and each length of stoppage.
        """
        import pandas as pd

        rows = [
            exposure.model_dump(exclude={"outages"}) | outage.model_dump()
            for exposure in self.exposures
            for outage in exposure.outages
        ]
        frame = pd.DataFrame(rows).astype({"stock_lasts": float})
        return frame if frame["region"].notna().any() else frame.drop(columns="region")

    def __repr__(self) -> str:
        return f"<Stress of {len(self.exposures):,} suppliers, plants and regions: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = (
            "Each stops from a full stock, while the others deliver their mean capacity. "
            f"A blank stock_lasts is more than {self.horizon} months."
        )
        return notebook_html([about, self.to_frame().fillna({"component": "", "supplier": "", "region": ""})])
