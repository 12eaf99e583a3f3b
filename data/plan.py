"""A plan: each supplier's share and base stock."""

from typing import TYPE_CHECKING

from sourceplan.data.case import Amount, Fraction, Frozen, Named

if TYPE_CHECKING:
    import pandas as pd


class Allocation(Named):
    """One supplier's share of its stage's orders, and its base stock in the component's own unit."""

    share: Fraction
    base_stock: Amount = 0.0


class Plan(Frozen):
    """What is decided once, before any capacity is known."""

    allocations: tuple[Allocation, ...]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.allocations])

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)
