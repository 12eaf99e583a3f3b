"""All that undo brings back: the case, the two plans, the locks, the budget and what was optimised."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product, zip_longest
from typing import Any

import sourceplan as sp
from sourceplan.data.cautions import Caution
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import Key, key_of
from sourceplan.data.types.schema import Named
from sourceplan.page import plans
from sourceplan.page.files import Files
from sourceplan.page.runs import Run
from sourceplan.results.review import ItemReview, SourceReview

LOCKABLE = {
    "stock" if column == "base_stock" else column: column
    for column in sp.Lock.model_fields
    if column not in Named.model_fields
}
"""Each column of a plan that can be locked, under the name that its cells have on the page."""

Locked = tuple[int, str]
"""A row of the case, and the name of one of its cells. A cell of a whole item is locked at its first row."""


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A plan with its review, which is kept so that other edits need not make it again."""

    plan: sp.Plan
    review: sp.Review

    @classmethod
    def of(cls, case: sp.Case, plan: sp.Plan) -> "Reviewed":
        return cls(plan, sp.review_plan(case, plan))


@dataclass(frozen=True, eq=False)
class Draft:
    """The sheets of a case that began blank, and the reasons why they cannot yet be read."""

    sheets: Sheets
    mistakes: tuple[Mistake, ...] = ()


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
    files: Files | None = None
    """What the case was read from, if it came from files."""
    reading_warnings: tuple[Caution, ...] = ()
    """The warnings about how those files were read. No edit makes them untrue, so the case keeps them."""
    origins: Mapping[tuple[str, int], Key] = field(default_factory=dict)
    """While there are mistakes, the source of `case` that each remaining row of `sheets` stood for."""
    before_edit: "tuple[Work, sp.Plan] | None" = None
    """The work before the latest edit to the case, and the proposed plan as that edit left it."""
    typed: tuple[Key, ...] = ()
    """The keys of the rows whose shares were typed, the latest last."""
    run: Run | None = None
    """The latest run that gave a plan on the way here."""
    last_orders: tuple[str, bytes] | None = None
    """The name and content of the last period's file of orders, which says what its lots left over."""

    @property
    def optimum(self) -> sp.Result | None:
        """What that run found, unless the case or the locks have changed since."""
        return self.run.result if self.run and self.run.is_for(self.case, self.locks) else None

    @property
    def optimised(self) -> sp.Result | None:
        """The same, while the proposed plan is that run's plan."""
        result = self.optimum
        return result if result and result.plan == self.proposed.plan else None

    def find(self, component: str, supplier: str) -> tuple[ItemReview, SourceReview]:
        for item in self.proposed.review.items:
            for source in item.sources:
                if key_of(source.component, source.supplier) == key_of(component, supplier):
                    return item, source
        raise sp.InputError(f"{shown(supplier)} is no longer a supplier of {shown(component)} in the case.")

    @cached_property
    def locks(self) -> tuple[sp.Lock, ...]:
        """The locked cells with their values. Locking a share of 0 that is no backup leaves its supplier out."""
        return tuple(lock for item in self.proposed.review.items for lock in self._locks_of(item))

    def _locks_of(self, item: ItemReview) -> list[sp.Lock]:
        held = [self._locked_values(item, source) for source in item.sources]
        # What the whole item holds cannot stand with a supplier that is left out.
        kept = [cells for cells in held if cells.get("backup") is not False or cells.get("share")] or held
        for cell, column in LOCKABLE.items():
            if is_of_item(item, cell) and column in held[0]:
                kept[0][column] = held[0].pop(column)
        return [
            sp.Lock(component=source.component, supplier=source.supplier, **cells)
            for source, cells in zip(item.sources, held, strict=True)
            if cells
        ]

    def _locked_values(self, item: ItemReview, source: SourceReview) -> dict[str, Any]:
        """Give a source's locked cells by their columns. A cell of the whole item holds the sum of its rows."""
        locked = [column for cell, column in LOCKABLE.items() if (source.row, cell) in self.locked]
        if not locked:
            return {}
        stock, plan = source.stock or item.stock, self.proposed.plan
        assert stock is not None
        sums = {"share": source.share, "base_stock": stock.units, "ahead": ahead_of(item, plan)}
        values = dict(plan.allocations[source.row]) | sums
        if "share" in locked and source.share == 0 and source.backup is False:
            locked, values["backup"] = [*locked, "backup"], False
        return {column: values[column] for column in locked}

    def with_plan(self, plan: sp.Plan) -> "Work":
        return self if plan == self.proposed.plan else replace(self, proposed=Reviewed.of(self.case, plan))

    def with_share(self, item: ItemReview, source: SourceReview, share: float) -> "Work":
        """Set a share, so that those which were typed before it stay if they can."""
        rows = {self.case.rows[each.row].key: each.row for each in item.sources}
        locked = [row for row in rows.values() if (row, "share") in self.locked]
        key = self.case.rows[source.row].key
        typed = [each for each in self.typed if each != key]
        earlier = [rows[each] for each in typed if each in rows]
        plan = plans.with_share(self.proposed.plan, source.row, share, list(rows.values()), locked, earlier)
        return replace(self.with_plan(plan), typed=(*typed, key))

    def back_at_start(self) -> "Work":
        """Give every cell that is not locked its value in the starting plan."""
        plan, now = self.start.plan, self.proposed.plan.allocations
        for item in self.proposed.review.items:
            rows, kept = [source.row for source in item.sources], {}
            for source in item.sources:
                of_item = [LOCKABLE[cell] for cell in LOCKABLE if place(item, source, cell) in self.locked]
                if columns := {*of_item, *self._locked_values(item, source)}:
                    kept[source.row] = {column: getattr(now[source.row], column) for column in columns}
            shares = {row: cells["share"] for row, cells in kept.items() if "share" in cells}
            if kept:
                plan = plans.with_cells(plans.with_shares_fixed(plan, rows, shares), kept)
        proposed = self.start if plan == self.start.plan else self.with_plan(plan).proposed
        return replace(self, proposed=proposed, typed=())

    def with_locks(self, locks: Iterable[sp.Lock]) -> "Work":
        """Lock the cells that these locks fill, in a proposed plan that keeps them."""
        locked = set[Locked]()
        for lock, (cell, column) in product(locks, LOCKABLE.items()):
            item, source = self.find(lock.component, lock.supplier)
            if getattr(lock, column) not in (None, ()):
                locked.add(place(item, source, cell))
        return replace(self, locked=frozenset(locked))


def place(item: ItemReview, source: SourceReview, cell: str) -> Locked:
    """Give the entry of `Work.locked` that locks a source's cell."""
    return (item.sources[0] if is_of_item(item, cell) else source).row, cell


def is_of_item(item: ItemReview, cell: str) -> bool:
    return cell == "ahead" or (cell == "stock" and item.stock is not None)


def ahead_of(item: ItemReview, plan: sp.Plan) -> tuple[float, ...]:
    months = zip_longest(*(plan.allocations[each.row].ahead for each in item.sources), fillvalue=0.0)
    return tuple(map(sum, months))
