"""All that undo brings back: the case, the two plans, the locks and the budget."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sourceplan as sp
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import key_of
from sourceplan.page import plans
from sourceplan.results.review import ItemReview, SourceReview

Locked = tuple[int, Literal["share", "stock"]]
"""A row of the case and a cell of its plan. An item's one stock is locked at its first row."""


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A plan that keeps its review while other things change."""

    plan: sp.Plan
    review: sp.Review

    @classmethod
    def of(cls, case: sp.Case, plan: sp.Plan) -> "Reviewed":
        return cls(plan, sp.review_plan(case, plan))


@dataclass(frozen=True, eq=False)
class Work:
    case: sp.Case
    """The latest that could be read from `sheets`."""
    sheets: Sheets
    start: Reviewed
    start_name: str
    proposed: Reviewed
    scenarios: int
    budget: float | None
    locked: frozenset[Locked] = frozenset()
    mistakes: tuple[Mistake, ...] = ()
    """Why `sheets` cannot be read as they stand."""

    def find(self, component: str, supplier: str) -> tuple[ItemReview, SourceReview]:
        for item in self.proposed.review.items:
            for source in item.sources:
                if key_of(source.component, source.supplier) == key_of(component, supplier):
                    return item, source
        raise sp.InputError(f"{shown(supplier)} is no longer a supplier of {shown(component)} in the case.")

    @cached_property
    def locks(self) -> tuple[sp.Lock, ...]:
        """The locked cells with their values. A share that is locked with no backup leaves the supplier out."""
        locks = []
        for item in self.proposed.review.items:
            for source in item.sources:
                stock, cells = source.stock or item.stock, dict[str, float | bool]()
                if (source.row, "share") in self.locked:
                    cells["share"] = source.share
                    cells |= {"backup": False} if source.backup is False and not source.share else {}
                if stock and (source.row, "stock") in self.locked:
                    cells["base_stock"] = stock.units
                if cells:
                    locks.append(sp.Lock(component=source.component, supplier=source.supplier, **cells))
        return tuple(locks)

    def with_plan(self, plan: sp.Plan) -> "Work":
        return self if plan == self.proposed.plan else replace(self, proposed=Reviewed.of(self.case, plan))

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
    """An item's one stock is no supplier's, so it does not leave with a supplier that is removed."""
    plan = reviewed.plan
    for item in reviewed.review.items:
        staying = [source.row for source in item.sources if source.row in moves]
        if item.stock and 0 < len(staying) < len(item.sources):
            plan = plans.with_stock(plan, staying, item.stock.units)
    return plan
