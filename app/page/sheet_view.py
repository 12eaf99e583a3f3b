"""What the page shows of one sheet of the case."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sourceplan.data.edits.sheets import Row
from sourceplan.data.errors import Mistake
from sourceplan.data.files.case_writing import SETTINGS_SHEET
from sourceplan.data.files.slips import FAR, slips
from sourceplan.page.desk import Desk
from sourceplan.page.paging import matches, paged
from sourceplan.page.work import Draft, Work

_FAR = FAR | {("suppliers", "unit_cost"): 5}
"""A mark at a cell costs less than a warning, so it also catches a slipped decimal mark in the cheapest quote."""


def sheet_view(desk: Desk, table: str, find: str, page: int) -> dict[str, Any]:
    state = desk.state
    rows = found_rows(desk, table, find)
    view = {"errors": _by_cell(state.mistakes, state, table), "cell_text": cell_text}
    view["doubts"] = _by_cell(_slips(state, table), state, table)
    if table != SETTINGS_SHEET:
        rows[max(state.sheets.tables[table], default=0) + 1] = {}
        layout, wanted = state.sheets.layout(table), state.sheets.columns(table)
        view["columns"] = [column for column in layout.columns if column.name in wanted]
        view["other_columns"] = [name for name in layout.header if name not in wanted]
    return view | {"paged": paged(list(rows.items()), page, lambda _: 1)}


def found_rows(desk: Desk, table: str, find: str) -> dict[int, Row]:
    """Give the rows that Find leaves in view. One that is added or changed stays until Find is changed."""
    rows = desk.state.sheets.tables[table]
    unlike = {number for number, row in rows.items() if not matches(find, list(row.values()))}
    hidden = unlike & desk.hidden.get((table, find), unlike)
    desk.hidden = {(table, find): hidden}
    return {number: row for number, row in rows.items() if number not in hidden}


def _slips(state: Work | Draft, table: str) -> list[Mistake]:
    """Place the values that look like slips, unless the sheet's rows are not those of the case."""
    numbers = list(state.sheets.tables[table])
    if isinstance(state, Draft) or state.mistakes or len(numbers) != len(getattr(state.case, table, ())):
        return []
    found = (slip for slip in slips(state.case, _FAR) if slip.table == table)
    return [Mistake(slip.text, table, numbers[slip.index or 0], slip.column) for slip in found]


def _by_cell(
    mistakes: Iterable[Mistake], state: Work | Draft, table: str
) -> dict[tuple[int, str], list[str]]:
    """Give the texts of those mistakes that are in one table, by row and column."""
    rows, texts = state.sheets.tables[table], defaultdict(list)
    settings = {row["setting"]: number for number, row in rows.items() if table == SETTINGS_SHEET}
    for mistake in mistakes:
        if mistake.column in settings and mistake.file in (table, None):
            texts[settings[mistake.column], "value"].append(mistake.text)
        elif mistake.file == table and mistake.row is not None:
            texts[mistake.row, mistake.column or ""].append(mistake.text)
    return dict(texts)


def cell_text(row: Row, column: str) -> str:
    cell = row.get(column, "")
    return f"{cell:,.12g}" if isinstance(cell, float) else str(cell)
