"""All that undo brings back: the case, the two plans, the locks and the budget."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, zip_longest
from typing import Any

import sourceplan as sp
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import key_of
from sourceplan.data.types.schema import Named
from sourceplan.page import plans
from sourceplan.results.review import ItemReview, SourceReview

LOCKABLE = {
    "stock" if column == "base_stock" else column: column
    for column in sp.Lock.model_fields
    if column not in Named.model_fields
}
"""Each column of a plan that can be locked, under the name that its cells have on the page."""

Locked = tuple[int, str]
"""A row of the case, and the name of one of its cells. An item's one stock is locked at the item's first row."""


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A plan with its review, which is kept so that other edits need not make it again."""

    plan: sp.Plan
    review: sp.Review

    @classmethod
    def of(cls, case: sp.Case, plan: sp.Plan) -> "Reviewed":
        return cls(plan, sp.review_plan(case, plan))


@dataclass(frozen=True, eq=False)
class Work:
    case: sp.Case
    """The latest case that could be read from `sheets`."""
    sheets: Sheets
    start: Reviewed
    start_name: str
    proposed: Reviewed
    scenarios: int
    budget: float | None
    """The monthly cost that the page gives the chance of exceeding."""
    locked: frozenset[Locked] = frozenset()
    mistakes: tuple[Mistake, ...] = ()
    """The reasons why `sheets` cannot be read as they stand."""

    def find(self, component: str, supplier: str) -> tuple[ItemReview, SourceReview]:
        for item in self.proposed.review.items:
            for source in item.sources:
                if key_of(source.component, source.supplier) == key_of(component, supplier):
                    return item, source
        raise sp.InputError(f"{shown(supplier)} is no longer a supplier of {shown(component)} in the case.")

    @cached_property
    def locks(self) -> tuple[sp.Lock, ...]:
        """The locked cells with their values. Locking a share of 0 that is no backup leaves its supplier out."""
        locks = []
        for item in self.proposed.review.items:
            for source in item.sources:
                locked = [name for cell, name in LOCKABLE.items() if (source.row, cell) in self.locked]
                values = self._shown(item, source) if locked else {}
                cells = {name: values[name] for name in locked}
                if cells.get("share") == 0 and source.backup is False:
                    cells["backup"] = False
                if cells:
                    locks.append(sp.Lock(component=source.component, supplier=source.supplier, **cells))
        return tuple(locks)

    def _shown(self, item: ItemReview, source: SourceReview) -> dict[str, Any]:
        """Give a source's cells by their columns. Where an item has one stock, the page shows all of it."""
        stock = source.stock or item.stock
        assert stock is not None
        allocation = self.proposed.plan.allocations[source.row]
        return dict(allocation) | {"share": source.share, "base_stock": stock.units}

    def with_plan(self, plan: sp.Plan) -> "Work":
        return self if plan == self.proposed.plan else replace(self, proposed=Reviewed.of(self.case, plan))

    def with_locks(self, locks: Iterable[sp.Lock]) -> "Work":
        """Lock the cells that these locks fill, in a proposed plan that keeps them."""
        locked = set[Locked]()
        for lock, (cell, column) in product(locks, LOCKABLE.items()):
            item, source = self.find(lock.component, lock.supplier)
            if getattr(lock, column) not in (None, ()):
                locked.add((item.sources[0].row if cell == "stock" and item.stock else source.row, cell))
        return replace(self, locked=frozenset(locked))

    def with_sheets(self, sheets: Sheets) -> "Work":
        """Read the edited case, and carry the plans over. If it has mistakes, the last sound case stays."""
        try:
            case = sheets.read().replace(ignored_columns=self.case.ignored_columns)
            moves = plans.moved_rows(self.case, case)
            start, proposed = (
                Reviewed.of(case, plans.carried(_with_stocks_kept(each, moves), case, moves))
                for each in (self.start, self.proposed)
            )
        except sp.InputError as error:
            return replace(self, sheets=sheets, mistakes=error.problems)
        locked = frozenset((moves[row], cell) for row, cell in self.locked if row in moves)
        return replace(
            self, case=case, sheets=sheets, start=start, proposed=proposed, locked=locked, mistakes=()
        )


def _with_stocks_kept(reviewed: Reviewed, moves: dict[int, int]) -> sp.Plan:
    """Move an item's one stock, and what it builds ahead, off the suppliers that are removed."""
    plan = reviewed.plan
    for item in reviewed.review.items:
        staying = [source.row for source in item.sources if source.row in moves]
        if item.stock and 0 < len(staying) < len(item.sources):
            plan = plans.with_stock(plan, staying, item.stock.units)
            months = zip_longest(*(plan.allocations[each.row].ahead for each in item.sources), fillvalue=0.0)
            ahead = {row: {"ahead": ()} for row in staying} | {staying[0]: {"ahead": tuple(map(sum, months))}}
            plan = plans.with_cells(plan, ahead)
    return plan
