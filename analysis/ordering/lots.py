"""Lots and packs. What rounding orders above a lane's needs is its surplus, which later needs use up."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sourceplan.analysis.ordering.records import Kind
from sourceplan.data.tables.cells.measures import is_piece
from sourceplan.data.types.schema import Supplier


class Lane(NamedTuple):
    """The kinds of order that go to a source on one lot."""

    kinds: tuple[Kind, ...]
    lot: float
    pack: float

    def in_packs(self, amount: float) -> float:
        return math.ceil(round(amount / self.pack, 6)) * self.pack if self.pack else amount

    def quantities(self, needs: dict[Kind, float], lacking: float) -> dict[Kind, float]:
        """Round up what is `lacking`, and share it among the kinds. The rounding goes to the first."""
        first, *others = needs
        found = {first: self.in_packs(max(lacking, self.lot)) if lacking else 0.0}
        for kind in others:
            found[kind] = min(self.in_packs(needs[kind]), found[first])
            found[first] -= found[kind]
        return found


def lanes_of(row: Supplier) -> Iterator[Lane]:
    """List a source's lanes. With no pack, an item whose unit is a piece goes by whole ones."""
    pack = row.pack_size or float(is_piece(row.unit))
    if row.expedite_days is None and not (row.expedite_lot_size or row.expedite_pack_size):
        yield Lane(("regular", "rerouted", "expedited"), row.lot_size, pack)
    else:
        yield Lane(("regular", "rerouted"), row.lot_size, pack)
        yield Lane(("expedited",), row.expedite_lot_size, row.expedite_pack_size or pack)
