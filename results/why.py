"""Why a plan is as it is: what the alternatives would cost, and what its stocks guard against."""

from typing import TYPE_CHECKING

from pydantic import Field

from sourceplan.data.display import notebook_html
from sourceplan.data.types.frozen import Frozen
from sourceplan.results.comparisons import Change

if TYPE_CHECKING:
    import pandas as pd


class Move(Frozen):
    """The plan with some share moved from one of an item's sources to another."""

    giver: str = Field(description="The supplier or plant that loses share.")
    taker: str = Field(description="The one that gains it.")
    share: float = Field(description="The share that is moved.")
    is_all: bool = Field(description="Whether that is the giver's whole share.")
    safety_stock: float = Field(description="The item's stock after the move.")
    extra_cost: Change = Field(description="What the move adds to the monthly cost.")
    breaks: tuple[str, ...] = Field(
        default=(), description="The limits that it breaks and the plan does not."
    )


class StockCauses(Frozen):
    """An item's safety stock, split by what it guards against. The units add up to the whole stock."""

    demand: float = Field(description="Needed for uneven demand, even if all came at once and nobody failed.")
    lead_time: float = Field(description="What the length and the spread of lead times add.")
    outages: float = Field(description="What outages, and any other swing in capacity, add.")
    surplus: float = Field(description="What is held beyond the cheapest stock, if that is much less.")


class Reason(Frozen):
    """Why one item has its split and its stock."""

    item: str = Field(description="The part, sub-assembly or product.")
    next_best: Move | None = Field(description="The cheapest other split that was tried and is allowed.")
    barred: Move | None = Field(description="The move that would save most if a limit did not forbid it.")
    safety_stock: float = Field(description="The sum of its rows' base stocks.")
    stock_saves: Change | None = Field(description="What holding none of it would add to the monthly cost.")
    causes: StockCauses = Field(description="What that stock is owed to.")


class Why(Frozen):
    """The reasons for a plan, from alternatives that were scored on the same scenarios."""

    scenarios: int = Field(description="How many scenarios the alternatives were scored on.")
    reasons: tuple[Reason, ...] = Field(
        description="Each item that has a choice or a stock, the dearest first."
    )
    priced: int = Field(description="How many of those, from the first, have their alternatives scored.")

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the reasons.

        Returns
        -------
        DataFrame
            A row for each item. Money is for a month, and stocks are in the item's own unit.
        """
        import pandas as pd

        def fields(name: str, move: Move | None) -> dict[str, object]:
            text = move and f"{move.share:.1%} from {move.giver} to {move.taker}"
            return {name: text, f"{name}_extra_cost": move and move.extra_cost.value}

        return pd.DataFrame(
            {
                "item": reason.item,
                **fields("next_best", reason.next_best),
                **fields("barred", reason.barred),
                "safety_stock": reason.safety_stock,
                "stock_saves": reason.stock_saves and reason.stock_saves.value,
                **dict(reason.causes),
            }
            for reason in self.reasons
        )

    def __repr__(self) -> str:
        return f"<Why of {len(self.reasons):,} items: see .to_frame()>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = f"What other splits would add to the monthly cost, on the same {self.scenarios:,} scenarios."
        return notebook_html([about, self.to_frame().dropna(axis="columns", how="all")])
