"""What the templates show of the desk, for the tab, the search and the page that the address names."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sourceplan.data.bundled import example_names, example_summary
from sourceplan.data.edits.sheets import LAYOUTS, Row
from sourceplan.data.files.case_writing import SETTINGS_SHEET
from sourceplan.data.names import plain
from sourceplan.data.types.case_tables import levers_of
from sourceplan.page.desk import Desk
from sourceplan.page.opening import UPLOADS
from sourceplan.page.outage import targets
from sourceplan.page.runs import Phase
from sourceplan.page.work import Work
from sourceplan.report.result import wording
from sourceplan.report.result.levers import instructions
from sourceplan.results.review import ItemReview, SourceReview

Entry = TypeVar("Entry")

TABS = {
    "plan": "Plan",
    "suppliers": "Suppliers",
    "products": "Products",
    "hazards": "Hazards",
    "discounts": "Discounts",
    "commitments": "Commitments",
    "bom": "Bill of materials",
    "forecast": "Forecast",
    "calendar": "Calendar",
    "stock": "Stock",
    "open_orders": "Open orders",
    SETTINGS_SHEET: "Settings",
}
PAGE_ROWS = 60
"""The rows of one page. A browser takes too long to lay out thousands of cells after every edit."""


@dataclass(frozen=True)
class Paged(Generic[Entry]):
    entries: list[Entry]
    number: int
    count: int


def desk_view(desk: Desk, query: Mapping[str, str]) -> dict[str, Any]:
    work, tab, find = desk.history.present, query.get("tab", "plan"), query.get("find", "")
    view: dict[str, Any] = {"desk": desk, "work": work, "tabs": TABS, "find": find, "refusal": desk.refusal}
    view["horizon"] = wording.horizon(work.case) if work else ""
    if work is None or tab == "open":
        examples = {name: example_summary(name) for name in example_names()}
        return view | {"tab": "open", "examples": examples, "uploads": ",".join(UPLOADS)}
    tab = tab if tab in TABS else "plan"
    page = int(query["page"]) if query.get("page", "").isdecimal() else 1
    shown = _plan_view(desk, find, page) if tab == "plan" else _sheet_view(desk, tab, find, page)
    return view | shown | {"tab": tab}


def _plan_view(desk: Desk, find: str, page: int) -> dict[str, Any]:
    work, optimised = desk.work, desk.optimised
    pairs = [
        (before, after)
        for before, after in zip(work.start.review.items, work.proposed.review.items, strict=True)
        if _matches(find, [after.item, *(source.supplier for source in after.sources)])
    ]
    findings = []
    if optimised:
        findings = wording.locks(optimised)
        if work.run and work.run.phase is Phase.DONE:
            findings += wording.gap(optimised)
        findings += wording.lever_saving(optimised) if optimised.plain else []
    breaks = [(item.item, text) for item in work.proposed.review.items for text in _breaks(item)]
    # A warning is not repeated if its sentence already stands in the banner or at a cell.
    known = {*work.proposed.review.warnings, *(text for _, text in breaks)}
    return {
        "paged": _paged(pairs, page, lambda pair: len(pair[1].sources)),
        "broken": [item for item, _ in breaks],
        "has_backups": work.proposed.review.items[0].sources[0].backup is not None,
        "targets": targets(work.case) if desk.knock_out.is_on else {},
        "findings": findings,
        "levers": [
            each.text
            for each in instructions(work.case, work.proposed.plan.allocations)
            if _matches(find, [each.text])
        ],
        "optimise_drops_levers": not levers_of(work.case),
        "cautions": [text for text in optimised.warnings if text not in known] if optimised else [],
    }


def _breaks(item: ItemReview) -> list[str]:
    reviews: list[ItemReview | SourceReview] = [item, *item.sources]
    return [text for each in reviews for text in (*each.breaks, *(each.stock.breaks if each.stock else ()))]


def _sheet_view(desk: Desk, table: str, find: str, page: int) -> dict[str, Any]:
    work = desk.work
    rows = work.sheets.tables[table]
    errors = _errors(work, table)
    found = [(number, row) for number, row in rows.items() if _matches(find, list(row.values()))]
    view = {"paged": _paged(found, page, lambda _: 1), "errors": errors, "cell_text": _cell_text}
    if table == SETTINGS_SHEET:
        return view
    layout = LAYOUTS[table]
    wanted = {*work.sheets.columns(table), *desk.added_columns.get(table, ()), *(name for _, name in errors)}
    wanted |= set() if rows else set(layout.header)
    columns = [column for column in layout.columns if column.name in layout.header]
    return view | {
        "columns": [column for column in columns if column.name in wanted],
        "other_columns": [column.name for column in columns if column.name not in wanted],
        "new_row": max(rows, default=0) + 1,
    }


def _errors(work: Work, table: str) -> dict[tuple[int, str], list[str]]:
    """Give the reader's mistakes in one table, by row and column."""
    rows, errors = work.sheets.tables[table], defaultdict(list)
    settings = {row["setting"]: number for number, row in rows.items() if table == SETTINGS_SHEET}
    for mistake in work.mistakes:
        if mistake.column in settings and mistake.file in (table, None):
            errors[settings[mistake.column], "value"].append(mistake.text)
        elif mistake.file == table and mistake.row is not None:
            errors[mistake.row, mistake.column or ""].append(mistake.text)
    return dict(errors)


def _cell_text(row: Row, column: str) -> str:
    cell = row.get(column, "")
    return f"{cell:,.12g}" if isinstance(cell, float) else str(cell)


def _matches(find: str, cells: Sequence[object]) -> bool:
    return not find or any(plain(find.strip()) in plain(cell) for cell in cells if isinstance(cell, str))


def _paged(entries: Sequence[Entry], number: int, rows: Callable[[Entry], int]) -> Paged[Entry]:
    pages: list[list[Entry]] = [[]]
    filled = 0
    for entry in entries:
        if filled >= PAGE_ROWS:
            pages.append([])
            filled = 0
        pages[-1].append(entry)
        filled += rows(entry)
    number = min(max(number, 1), len(pages))
    return Paged(pages[number - 1], number, len(pages))
