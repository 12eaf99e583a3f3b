"""The plans that a problem allows, and the way between the user's plan and a vector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Allocation
from sourceplan.model.blocks import SHARES, Block, Index, Kind
from sourceplan.model.sources import SCALED_USE, Sources


@dataclass(frozen=True, eq=False)
class Space:
    """The limits on each entry of a plan `x`, and the blocks that those entries belong to."""

    sources: Sources
    blocks: Mapping[Block, slice]
    """Where each block stands in a plan. The shares come first, and the stocks second."""
    lower: Array
    upper: Array
    stated: Array
    """The upper limits that the case itself sets. Where `upper` is lower, the limit is this program's own."""

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def shares(self) -> slice:
        return self.blocks[SHARES]

    @cached_property
    def stocks(self) -> slice:
        return list(self.blocks.values())[1]

    @cached_property
    def offers(self) -> slice:
        """Where each source's signed offer stands in a plan. A case with no offers has no such entries."""
        return next(iter(self.entries(Kind.CHOICE)), slice(0, 0))

    @cached_property
    def unit(self) -> Array:
        """The natural size of each entry: 1 for a share, and a period's use for a stock."""
        return np.concatenate([block.unit(self.sources) for block in self.blocks])

    @cached_property
    def owner(self) -> Indices:
        """The source that each entry belongs to. An item's entries belong to its first source."""
        return np.concatenate([block.owners(self.sources) for block in self.blocks])

    @cached_property
    def min_share(self) -> Array:
        return self.lower[self.shares]

    @cached_property
    def max_share(self) -> Array:
        return self.upper[self.shares]

    @cached_property
    def max_stock(self) -> Array:
        return self.upper[self.stocks]

    @cached_property
    def source_blocks(self) -> dict[Block, slice]:
        """The blocks by which a source may be in use though it has no share. A source left out has them off."""
        return {
            block: entries
            for block, entries in self.blocks.items()
            if block.index is Index.SOURCE and block.kind in (Kind.BOX, Kind.FLAG) and not block.lever
        }

    @cached_property
    def flags(self) -> Indices:
        """Where the flags stand in a plan."""
        return np.array([n for each in self.entries(Kind.FLAG) for n in range(each.start, each.stop)], int)

    def entries(self, kind: Kind) -> list[slice]:
        """Where the blocks of one kind stand in a plan."""
        return [entries for block, entries in self.blocks.items() if block.kind is kind]

    def point(self, share: Array, stock: Array | float = 0.0) -> Array:
        """Make the plan that has these shares and stocks, no offer but those held, and all else at its upper limit."""
        x = changed(self.upper, self.offers, self.lower[self.offers])
        x[self.shares], x[self.stocks] = share, stock
        return x

    def signed(self, x: Array) -> Indices:
        """Give the number of the offer that each source has signed, or 0. All lanes sign as the first does."""
        entries = x[self.offers] if x.ndim == 1 else x[self.offers, 0]
        return np.rint(entries).astype(np.int64) if len(entries) else np.zeros(len(self.sources), np.int64)

    def used(self, x: Array, least: float = 0.0) -> Mask:
        """Find the sources that a plan keeps. Entries up to `least` of their unit count as off."""
        used: Mask = (x[self.shares] > least) | (self.signed(x) > 0)
        for block, entries in self.source_blocks.items():
            used |= x[entries] > block.off + least * self.unit[entries]
        return used

    def with_shares(self, lowest: Array, highest: Array) -> "Space":
        """Set other limits on the shares."""
        return replace(
            self,
            lower=changed(self.lower, self.shares, lowest),
            upper=changed(self.upper, self.shares, highest),
        )

    def holding(self, entries: slice | Indices, values: Array | float) -> "Space":
        """Fix these entries at these values."""
        lower, upper = (changed(limits, entries, values) for limits in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def scaled(self) -> "Space":
        """Count each item in a unit that makes its use `SCALED_USE`."""
        unit = np.ones(len(self))
        for entries in self.entries(Kind.BOX):
            unit[entries] = self.unit[entries] / SCALED_USE
        limits = (each / unit for each in (self.lower, self.upper, self.stated))
        return Space(self.sources.scaled(), self.blocks, *limits)

    def plan(self, x: Array) -> Plan:
        """Write a vector as the user's plan, in the case's order and units.

        A solver may leave an entry a little under 0, or a whole share a little off 1. Those are mended.
        """
        sources, share = self.sources, np.where(x[self.shares] > 1 - 1e-12, 1, x[self.shares].clip(0))
        columns = {}
        for block, entries in self.blocks.items():
            least = -np.inf if block.holds else min(block.off, 0) * self.unit[entries]
            values = share if block == SHARES else np.maximum(x[entries], least)
            cells, is_set = block.to_column(values, sources, share), block.is_set(values, self.unit[entries])
            if block.lever and not is_set.any():
                continue
            if block.lever and not block.months:
                cells = np.where(is_set, cells, np.array(None))
            columns[block.column] = (cells > 0.5 if block.kind is Kind.FLAG else cells).tolist()
        allocations = (
            Allocation(
                component=sources.names[i][0],
                supplier=sources.names[i][1],
                **{column: cells[i] for column, cells in columns.items()},
            )
            for i in sources.in_case_order
        )
        return Plan(allocations=tuple(allocations))

    def vector(self, plan: Plan) -> Array:
        """Read a plan that has an allocation for each of `case.rows`, in that order."""
        rows = [plan.allocations[n] for n in self.sources.case_row]
        for lever in set(Lever).difference(block.lever for block in self.blocks):
            if any(lever.is_set(row) for row in rows):
                raise ValueError(f"The plan has the lever {lever}, and the problem was compiled without it.")
        return np.concatenate([_entries(block, rows, self.sources) for block in self.blocks])


def _entries(block: Block, rows: Sequence[Allocation], sources: Sources) -> Array:
    cells = block.numbered([getattr(row, block.column) for row in rows])
    column = np.array([block.by_month(each or [0]) for each in cells] if block.months else cells, float)
    entries = block.from_column(column, sources)
    return np.where(np.isnan(entries), block.off * block.unit(sources), entries)


def space_of(
    sources: Sources,
    limits: Mapping[Block, tuple[Array | float, Array | float]],
    stated: Mapping[Block, Array] | None = None,
) -> Space:
    """Lay out these blocks in order, each with its lower and upper limits.

    `stated` has the case's own upper limits, for the blocks in which those are wider.
    """
    sizes = [len(block.owners(sources)) for block in limits]
    places = [slice(first, last) for first, last in pairwise(accumulate(sizes, initial=0))]
    blocks, (lower, upper, widest) = dict(zip(limits, places, strict=True)), np.empty((3, sum(sizes)))
    for block, entries in blocks.items():
        lower[entries], upper[entries] = limits[block]
        widest[entries] = (stated or {}).get(block, upper[entries])
    return Space(sources, blocks, lower, upper, widest)


def subspace(space: Space, kept: Indices) -> tuple[Space, Indices]:
    """Keep only these sources of a space, which must be all those of some items. Give the entries that are left too."""
    is_kept = np.isin(space.owner, kept)
    limits = {
        block: (space.lower[at][is_kept[at]], space.upper[at][is_kept[at]])
        for block, at in space.blocks.items()
    }
    return space_of(space.sources.subset(kept), limits), np.flatnonzero(is_kept)


def open_flags(space: Space) -> Indices:
    """Find where those flags stand that may still be on or off."""
    return space.flags[space.lower[space.flags] < space.upper[space.flags]]


def changed(x: Array, entries: slice | Indices, values: Array | float) -> Array:
    """Copy `x` with these entries replaced."""
    copy = x.copy()
    copy[entries] = values
    return copy
