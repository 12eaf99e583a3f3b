"""A plan is one flat vector that is made of blocks. Each block is one column of the user's plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.names import fold
from sourceplan.data.types.levers import Lever
from sourceplan.model.sources import Sources

FAR = 2.0**24
"""So many months of use stand for no limit at all. Unlike infinity, it is a number that a search can hold."""


class Index(Enum):
    """What a block has one entry for."""

    SOURCE = auto()
    ITEM = auto()


class Kind(Enum):
    """How the entries of a block may move within their limits."""

    SIMPLEX = auto()
    """They are fractions, which add up to 1 for each item."""
    BOX = auto()
    """They are amounts of an item, each free of the others. Their natural unit is a period's use."""
    FLAG = auto()
    """They are 0 or 1. A source counts as used if it has a share or its flag is on."""
    CHOICE = auto()
    """They number one of a source's `choices`, from 1, or are 0 for none. A source that has one counts as used."""


@dataclass(frozen=True)
class Block:
    """One variable of the plan, such as the shares or the safety stocks."""

    column: str
    """The field of `Allocation` and of `Lock` that holds it."""
    index: Index
    kind: Kind
    variable: str
    """Its name on a Pyomo model."""
    starts: tuple[float, ...] = ()
    """The amounts, in periods of use, that a search sets out from. With none, it starts at its upper limit."""
    off: float = 0.0
    """The value, in the block's unit, at which an entry does nothing. A source that is left out has it."""
    months: int = 0
    """If the block has an entry for each month too, the number of months. Its entries then run month by month."""
    holds: bool = False
    """Whether the last of those months holds for all later ones. If not, the months repeat."""
    lever: Lever | None = None
    """The lever that it is, if any. A lever that is off is a blank in the user's plan."""
    choices: tuple[tuple[str, ...], ...] = ()
    """The names that each source's cell may hold, if its entries are choices."""

    def holders(self, sources: Sources) -> Indices:
        """The sources that have entries of their own. An item's entries belong to its first source."""
        return np.arange(len(sources)) if self.index is Index.SOURCE else sources.cheapest

    def owners(self, sources: Sources) -> Indices:
        """The source that each entry belongs to."""
        return np.tile(self.holders(sources), self.months or 1)

    def unit(self, sources: Sources) -> Array:
        """The natural size of each entry."""
        owners = self.owners(sources)
        return sources.whole_order[owners] if self.kind is Kind.BOX else np.ones(len(owners))

    def is_set(self, entries: Array, unit: Array) -> Mask:
        """Find the entries that are not off."""
        return np.abs(entries - self.off * unit) > abs(self.off) * unit / 2

    def by_month(self, cells: Sequence[float | None]) -> Array:
        """Give a row's value for each of the block's months, which may be more than the row has."""
        return np.array(cells, float).take(range(self.months), mode="clip" if self.holds else "wrap")

    def numbered(self, cells: list[Any]) -> list[Any]:
        """Put its number in the place of each choice's name. Any other word is 0, and `None` stays."""
        if self.kind is not Kind.CHOICE:
            return cells
        numbers = ({fold(name): n for n, name in enumerate(own, 1)} for own in self.choices)
        return [
            None if cell is None else own.get(fold(cell), 0) for own, cell in zip(numbers, cells, strict=True)
        ]

    def from_column(self, cells: Array, sources: Sources) -> Array:
        """Turn a column, with a row for each source, into entries. An item's entry is the sum of its rows."""
        holders = self.holders(sources)
        totals = np.add.reduceat(cells, holders).T
        return np.ravel(totals / sources.quantity[holders] if self.kind is Kind.BOX else totals)

    def to_column(self, entries: Array, sources: Sources, share: Array) -> Array:
        """Turn entries into a column. An item's amount is spread over its rows in proportion to their shares."""
        if self.kind is Kind.CHOICE:
            return np.array([("", *own)[round(n)] for own, n in zip(self.choices, entries, strict=True)])
        cells = entries.reshape(self.months, -1) if self.months else entries
        if self.kind is Kind.BOX:
            cells = cells * sources.quantity[self.holders(sources)]
        if self.index is Index.ITEM:
            cells = share * (cells / sources.item_totals(share))[..., sources.item_of]
        return cells.T


SHARES = Block("share", Index.SOURCE, Kind.SIMPLEX, "share")
"""Every plan begins with the shares, so that `x[i]` is the share of source `i`."""
BACKUPS = Block("backup", Index.SOURCE, Kind.FLAG, "backup")
"""Whether each source stands by for the orders that others refuse. Only rules that re-route have it."""
