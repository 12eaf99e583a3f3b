"""Renaming an item or a firm in every sheet of a case."""

from dataclasses import replace

from sourceplan.data.edits.sheets import Row, Sheets
from sourceplan.data.names import fold, tidy

_ITEM_COLUMNS = ("component", "product", "parent", "item")
_INTRODUCED_IN = {"component": "suppliers", "supplier": "suppliers", "product": "products"}
"""The columns that bring a name into the case, each with its table. The others only refer to it."""


def renamed(sheets: Sheets, table: str, number: int, column: str, text: str) -> Sheets | None:
    """Rename everywhere the item or firm that a cell introduces, or give None if `text` is no new name for it.

    A name that the case already has is no new one: typing it only moves that row to the other item or firm.
    """
    old, new = sheets.tables[table].get(number, {}).get(column), tidy(text)
    if _INTRODUCED_IN.get(column) != table or not old or not new:
        return None
    columns = _ITEM_COLUMNS if column in _ITEM_COLUMNS else (column,)
    homes = [(home, name) for name, home in _INTRODUCED_IN.items() if name in columns]
    taken = {fold(row.get(name, "")) for home, name in homes for row in sheets.tables[home].values()}
    if fold(new) in taken - {fold(old)}:
        return None

    def respelt(row: Row) -> Row:
        changes = {name: new for name in columns if fold(row.get(name, "")) == fold(old)}
        setting, _, item = row.get("setting", "").partition(": ")
        if column in _ITEM_COLUMNS and fold(item) == fold(old):
            changes["setting"] = f"{setting}: {new}"
        return {**row, **changes}

    tables = {name: {n: respelt(row) for n, row in rows.items()} for name, rows in sheets.tables.items()}
    return replace(sheets, tables=tables)
