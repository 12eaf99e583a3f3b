"""A delivery history: what each supplier delivered, month by month."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import shown
from sourceplan.data.phrases import counted
from sourceplan.data.tables.records import Reading

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd

UNNAMED_COMPONENT = "Part"
MAX_HISTORY_MONTHS = 12_000


@dataclass(frozen=True, eq=False)
class Tally:
    """The sums, for each row of a history, from which a weighted mean and deviation follow."""

    sums: Array
    """`[row]` holds the count, the weight, and the weighted sums of the values and of their squares."""

    @classmethod
    def of(cls, who: Indices, values: Array, weights: Array, rows: int) -> "Tally":
        used = (weights > 0) & ~np.isnan(values)
        who, values, weights = who[used], values[used], weights[used]
        terms = (None, weights, weights * values, weights * values**2)
        return cls(np.stack([np.bincount(who, term, rows) for term in terms], axis=1))

    def count(self, rows: "Sequence[int]") -> int:
        return int(self.sums[list(rows), 0].sum())

    def mean_and_deviation(self, rows: "Sequence[int]") -> tuple[float, float] | None:
        count, weight, total, squares = self.sums[list(rows)].sum(axis=0).tolist()
        if not count:
            return None
        variance = max(squares / weight - (total / weight) ** 2, 0) * count / max(count - 1, 1)
        return total / weight, variance**0.5


@dataclass(frozen=True, eq=False)
class History:
    """What each supplier delivered, as `delivered[row, month]`.

    A month is NaN where it is unknown, before the row's first delivery, and after its last.
    """

    names: tuple[tuple[str, str], ...]
    """Each row's (component, supplier)."""
    months: tuple[str, ...]
    """Consecutive months, as `2024-03` or, where they were merely numbered, `month 3`."""
    delivered: Array
    unit_costs: tuple[float | None, ...]
    units: tuple[str, ...]
    currency: str
    names_components: bool
    """Whether the table has a column of components."""
    reading: Reading
    warnings: tuple[Caution, ...]
    file: Path | None = None
    ordered: Array | None = None
    """What was ordered, if the table says. `delivered` is then what came of it, and NaN with no order."""
    lead_times: Tally | None = None
    yields: Tally | None = None
    four_weekly: Array | None = None
    """Where the table has days or weeks, what was delivered in 28 days of each month, on average."""

    def label(self, row: int) -> str:
        return label_of(self.names, row)

    def to_frame(self) -> "pd.DataFrame":
        """Give the deliveries as a table, ready for `.plot()` or `.corr()`.

        Returns
        -------
        DataFrame
            A row for each month and a column for each supplier.
        """
        import pandas as pd

        columns = pd.MultiIndex.from_tuples(self.names, names=["component", "supplier"])
        return pd.DataFrame(self.delivered.T, pd.Index(self.months, name="month"), columns)

    def __repr__(self) -> str:
        return f"<History: {len(self.names):,} suppliers, {self.months[0]} to {self.months[-1]}>"

    def _repr_html_(self) -> str:
        frame = self.to_frame().iloc[-12:, :12]
        frame = frame.set_axis([" / ".join(name) for name in frame.columns], axis="columns")
        lead = (
            f"The last {len(frame)} of {counted(len(self.months), 'month')}, "
            f"for {len(frame.columns)} of {counted(len(self.names), 'supplier')}."
        )
        table = table_of(frame.reset_index(), "{:,.6g}".format)
        return notebook_html([lead, table, *(f"Warning: {warning}" for warning in self.warnings)])


def label_of(names: "Sequence[tuple[str, str]]", row: int) -> str:
    """Name a row's supplier for a message, with its component only if the supplier has several."""
    component, supplier = names[row]
    shared = sum(name == supplier for _, name in names) > 1
    return f"{shown(supplier)} of {shown(component)}" if shared else shown(supplier)


def within_deliveries(delivered: Array) -> Mask:
    """The months from each row's first delivery to its last."""
    any_so_far = np.logical_or.accumulate
    return any_so_far(delivered > 0, axis=1) & any_so_far(delivered[:, ::-1] > 0, axis=1)[:, ::-1]
