"""A delivery history: what each supplier delivered, month by month."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import shown
from sourceplan.data.tables.records import Reading

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd

UNNAMED_COMPONENT = "Part"
MAX_HISTORY_MONTHS = 12_000


@dataclass(frozen=True, eq=False)
class History:
    """`delivered[row, month]`; NaN where it is unknown, before a row's first delivery and after its last."""

    names: tuple[tuple[str, str], ...]
    """Each row's (component, supplier)."""
    months: tuple[str, ...]
    """Consecutive months, as `2024-03` or, where they were merely numbered, `month 3`."""
    delivered: Array
    unit_costs: tuple[float | None, ...]
    units: tuple[str, ...]
    currency: str
    names_components: bool
    """False where the table has no column of components."""
    reading: Reading
    warnings: tuple[str, ...]
    file: Path | None = None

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
    """A supplier as a message names it: with its component only if it has several."""
    component, supplier = names[row]
    shared = sum(name == supplier for _, name in names) > 1
    return f"{shown(supplier)} of {shown(component)}" if shared else shown(supplier)


def some(items: "Sequence[str]", most: int = 5) -> str:
    """The first few of a list that may be long."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def within_deliveries(delivered: Array) -> Mask:
    """The months from each row's first delivery to its last."""
    any_so_far = np.logical_or.accumulate
    return any_so_far(delivered > 0, axis=1) & any_so_far(delivered[:, ::-1] > 0, axis=1)[:, ::-1]
