"""The suppliers and plants of a problem, grouped by the item that they supply."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sourceplan.data.arrays import Array, Indices

SCALED_USE = 100.0
"""What a period uses of every item in a scaled problem."""


@dataclass(frozen=True, eq=False)
class Sources:
    """A *source* is a supplier or plant of one item.

    An item's sources stand together and run from the cheapest to the dearest, whatever the user's order.
    Under the replenishment rules, those that can take no order come last.
    """

    names: tuple[tuple[str, str], ...]
    """The component and the supplier of each source."""
    case_row: Indices
    """Where each source stands in `case.rows`."""
    item_start: Indices
    """The first source of each item, followed by the number of sources."""
    use: Array
    """How much of each item is used in an average period."""
    quantity: Array
    """How many of the case's units make one of this problem's, for each source."""
    mean_capacity: Array

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def items(self) -> list[range]:
        """The sources of each item."""
        return [range(first, last) for first, last in pairwise(self.item_start.tolist())]

    @cached_property
    def item_of(self) -> Indices:
        """The item that each source supplies."""
        return np.repeat(np.arange(len(self.use)), np.diff(self.item_start))

    @property
    def cheapest(self) -> Indices:
        """The first source of each item, which also stands for the item as a whole."""
        return self.item_start[:-1]

    @property
    def item_quantity(self) -> Array:
        """How many of the case's units make one of this problem's, for each item."""
        return self.quantity[self.cheapest]

    @cached_property
    def whole_order(self) -> Array:
        """What each source is asked for in an average period if its share is 1."""
        return self.use[self.item_of]

    @property
    def in_case_order(self) -> Indices:
        """The source that each of `case.rows` became."""
        return np.argsort(self.case_row)

    @property
    def items_in_case_order(self) -> Indices:
        """The items, in the order in which the case first names them."""
        return np.argsort(np.minimum.reduceat(self.case_row, self.cheapest))

    def item_name(self, item: int) -> str:
        return self.names[self.items[item].start][0]

    def item_totals(self, values: Array) -> Array:
        """Add up, for each item, values whose first axis is the source."""
        return np.add.reduceat(values, self.cheapest)

    def orders(self, share: Array) -> Array:
        """Give each source's regular order in an average period at these shares, in the case's units."""
        return share * self.whole_order * self.quantity

    def scaled(self) -> "Sources":
        """Count each item in a unit that makes its use `SCALED_USE`."""
        unit = self.whole_order / SCALED_USE
        return replace(
            self,
            use=np.full_like(self.use, SCALED_USE),
            quantity=self.quantity * unit,
            mean_capacity=self.mean_capacity / unit,
        )

    def subset(self, kept: Indices) -> "Sources":
        """Keep only these sources, which must be all the sources of some items."""
        item_start = np.flatnonzero(np.diff(self.item_of[kept], prepend=-1, append=-1))
        return Sources(
            names=tuple(self.names[i] for i in kept),
            case_row=self.case_row[kept],
            item_start=item_start,
            use=self.whole_order[kept][item_start[:-1]],
            quantity=self.quantity[kept],
            mean_capacity=self.mean_capacity[kept],
        )
