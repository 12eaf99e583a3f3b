"""What losing a supplier, a plant or a region does."""

from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.types.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd


def name_of(component: str | None = None, supplier: str | None = None, region: str | None = None) -> str:
    return " / ".join(filter(None, (component, supplier))) if region is None else f"Region {region}"


class ProductLoss(Frozen):
    """What a stoppage does to one product."""

    product: str = Field(description="The name of the product.")
    lost: float = Field(description="The sales that are lost or, if customers wait, late.")
    cost: float = Field(description="The margin on the lost sales, or the charge for the wait.")


class Outage(Frozen):
    """A stoppage. Its figures are totals over the run, less those of a run with no stoppage."""

    months: int = Field(description="How long the stoppage lasts.")
    lost_deployment: float = Field(description="The sales that it loses, in products.")
    cost: float = Field(description="The cost that it adds.")
    unbuilt_parts: float = Field(
        description="The part of that cost paid for parts of products that are not built."
    )
    start_month: int | None = Field(
        default=None, description="With seasons, the month of the forecast from which it costs most."
    )
    products: tuple[ProductLoss, ...] = Field(
        default=(), description="The products that it harms, under the replenishment rules."
    )


class Exposure(Frozen):
    """What losing a firm, one of its sources or a whole region does."""

    component: str | None = Field(default=None, description="The component, if just one source is lost.")
    supplier: str | None = Field(default=None, description="The supplier or plant that is lost.")
    region: str | None = Field(default=None, description="The region that is lost.")
    stock_lasts: float | None = Field(
        description="Months until sales are lost if it never comes back; None if beyond the horizon."
    )
    outages: tuple[Outage, ...] = Field(description="What each length of stoppage does.")
    items: tuple[str, ...] = Field(default=(), description="The items that lose a source.")
    also: tuple[str, ...] = Field(
        default=(), description="Other names for the loss of the very same sources."
    )
    only_plant: bool = Field(
        default=False, description="Whether it is just the only plant of its items, which no plan can change."
    )

    @property
    def name(self) -> str:
        return name_of(self.component, self.supplier, self.region)


class Stress(Frozen):
    """What losing each supplier, plant or region does to a plan."""

    horizon: int = Field(description="The months that each run lasts, which include the recovery.")
    exposures: tuple[Exposure, ...] = Field(description="Everyone in use, the dearest to lose first.")
    untested: int = Field(
        default=0, description="In a large case, how many of the better covered were left out."
    )

    @property
    def findings(self) -> list[Exposure]:
        """The exposures that a plan can change, each under one name."""
        repeats = {name for exposure in self.exposures for name in exposure.also}
        return [each for each in self.exposures if not each.only_plant and each.name not in repeats]

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the stoppages.

        Returns
        -------
        DataFrame
            A row for each supplier, plant or region and each length of stoppage.
        """
        import pandas as pd

        named = ("component", "supplier", "region", "stock_lasts")
        figures = [name for name in Outage.model_fields if name != "products"]
        rows = [
            [*(getattr(exposure, name) for name in named), *(getattr(outage, name) for name in figures)]
            for exposure in self.exposures
            for outage in exposure.outages
        ]
        frame = pd.DataFrame(rows, columns=[*named, *figures]).astype({"stock_lasts": float})
        return frame.drop(columns=[name for name in ("region", "start_month") if frame[name].isna().all()])

    def products_frame(self) -> "pd.DataFrame":
        """Tabulate the harm by product.

        Returns
        -------
        DataFrame
            A row for each exposure, length of stoppage and product that it harms.
        """
        import pandas as pd

        rows = [
            (exposure.name, outage.months, loss.product, loss.lost, loss.cost)
            for exposure in self.exposures
            for outage in exposure.outages
            for loss in outage.products
        ]
        return pd.DataFrame(rows, columns=["exposure", "months", "product", "lost", "cost"])

    def __repr__(self) -> str:
        return f"<Stress of {len(self.exposures):,} suppliers, plants and regions: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = (
            "Each stops from a full stock, while the others deliver their mean capacity. "
            f"A blank stock_lasts is more than {self.horizon} months."
        )
        return notebook_html([about, self.to_frame().fillna({"component": "", "supplier": "", "region": ""})])
