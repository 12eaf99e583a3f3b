"""The plans that a problem allows, as a region for one flat vector."""

from dataclasses import dataclass, replace
from functools import cached_property

from sourceplan.data.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Space:
    """A plan `x` holds a share for each source, then its stocks, then whatever else its rules need."""

    stage_start: Indices
    """The first source of each stage, then the number of sources. A stage's shares add up to 1."""
    lower: Array
    upper: Array
    unit: Array
    """The natural size of each entry: 1 for a share, and a month's use for a stock."""
    source: Indices
    """The source that each entry belongs to. One that serves a whole stage names the stage's first."""
    stocks: slice
    tied: slice
    """One entry for each source which, like its share, is 0 if the source is left out."""
    tied_are_flags: bool = False
    """Whether each of those is exactly 1 if the source is used."""

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def shares(self) -> slice:
        return slice(int(self.stage_start[-1]))

    def with_shares(self, lowest: Array, highest: Array) -> "Space":
        """The same space with other limits on the shares."""
        return replace(
            self,
            lower=changed(self.lower, self.shares, lowest),
            upper=changed(self.upper, self.shares, highest),
        )

    def with_stocks_in(self, batch: Array | float, unit: float) -> "Space":
        """The same space with its stocks counted in batches, of which `unit` is their natural size."""
        lower, upper = (
            changed(limit, self.stocks, limit[self.stocks] / batch) for limit in (self.lower, self.upper)
        )
        return replace(self, lower=lower, upper=upper, unit=changed(self.unit, self.stocks, unit))

    def with_most_stock(self, most: Array | float) -> "Space":
        return replace(self, upper=changed(self.upper, self.stocks, most))

    def point(self, share: Array, stock: Array | float = 0.0) -> Array:
        """The plan with these shares and stocks, and every other entry at its upper limit."""
        return changed(changed(self.upper, self.shares, share), self.stocks, stock)


def changed(x: Array, entries: slice | Indices, values: Array | float) -> Array:
    """A copy of `x` with these entries replaced."""
    copy = x.copy()
    copy[entries] = values
    return copy
