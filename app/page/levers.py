"""The cells of a plan beyond its shares and stocks. Each lever, and the offers, is a block of the plan's space."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sourceplan.data.types.case_tables import from_today, levers_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.schema import Allocation, descriptions
from sourceplan.model.blocks import Block
from sourceplan.model.rules import problem_of
from sourceplan.page import plans
from sourceplan.page.work import Reviewed, Work, ahead_of, place
from sourceplan.report.labels import month_name
from sourceplan.report.numbers import amount
from sourceplan.results.review import ItemReview, SourceReview

HEADINGS = {
    Lever.EXPEDITE: ("Expedite below", "never"),
    Lever.CAP: ("Most to order a month", "no cap"),
    Lever.WAIT: ("Backup after", "at once"),
    Lever.AHEAD: ("Extra stock at the month's end", ""),
}
"""Each lever's heading, and what a blank cell of it means."""


@dataclass(frozen=True)
class Cells:
    """The blocks of a work's plans, with every lever among them, and the texts of their cells."""

    work: Work
    blocks: tuple[Block, ...]
    offers: dict[int, tuple[str, ...]]
    """The names of the offers that each row of the case may sign."""

    @classmethod
    def of(cls, work: Work) -> "Cells":
        problem = problem_of(work.case, plans=[work.start.plan, work.proposed.plan], levers=tuple(Lever))
        blocks, rows = problem.space.blocks, problem.sources.case_row.tolist()
        offers = {row: own for block in blocks for row, own in zip(rows, block.choices, strict=False) if own}
        return cls(work, tuple(block for block in blocks if block.lever), offers)

    def months(self, block: Block) -> list[str]:
        case = self.work.case
        if from_today(case):  # A plan's months are dated from the start.
            case = case.replace(start=case.start, today=None, months=block.months)
        return [month_name(case, n + 1, short=True) for n in range(block.months)]

    def values(self, block: Block, of: Reviewed, item: ItemReview, source: SourceReview) -> list[Any]:
        """Give a source's one value of a block, or its item's value for each month."""
        if block.months:
            return list(block.by_month(ahead_of(item, of.plan) or [0]).tolist())
        return [getattr(of.plan.allocations[source.row], block.column)]

    def texts(self, block: Block, of: Reviewed, item: ItemReview, source: SourceReview) -> list[str]:
        values, text = self.values(block, of, item, source), partial(amount, like=item.use, digits=3)
        return ["" if value is None or (block.months and not value) else text(value) for value in values]

    def can_act(self, block: Block, item: ItemReview, source: SourceReview) -> bool:
        """Tell whether a lever could do anything at a source. One that is set keeps its cell all the same."""
        assert block.lever is not None
        able = {
            Lever.EXPEDITE: not self.work.case.rows[source.row].is_plant,
            Lever.WAIT: source.can_stand_by and len(item.sources) > 1,
        }
        allocation = self.work.proposed.plan.allocations[source.row]
        return able.get(block.lever, True) or block.lever.is_set(allocation)


def lever_view(work: Work) -> dict[str, Any]:
    """Give the values that the levers and the offers of `parts.html` show."""
    words = {"headings": HEADINGS, "meanings": descriptions(Allocation)}
    return {"cells": Cells.of(work), "sought": levers_of(work.case), **words}


def with_lever(work: Work, item: ItemReview, source: SourceReview, cell: str, month: int, value: Any) -> Work:
    """Set a lever, or switch it off with `None`. One that is off everywhere holds nothing, and so is unlocked."""
    cells = Cells.of(work)
    block = next(block for block in cells.blocks if block.column == cell)
    changes = {source.row: {cell: value}}
    if block.months:
        months = cells.values(block, work.proposed, item, source)
        months[month] = value or 0.0
        value = tuple(months) if any(months) else None
        changes = {each.row: {cell: ()} for each in item.sources} | {source.row: {cell: value or ()}}
    work = work.with_plan(plans.with_cells(work.proposed.plan, changes))
    lock = place(item, source, cell)
    return replace(work, locked=work.locked - {lock}) if value is None and lock in work.locked else work
