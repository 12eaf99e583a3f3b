"""Pasting a block of cells, as a spreadsheet copies it, into a sheet of a case."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import chain, count

from sourceplan.data.edits.sheets import LAYOUTS, Sheets
from sourceplan.data.errors import InputError, shown
from sourceplan.data.periods.headers import period_headings
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.cells.grid import check_size
from sourceplan.data.tables.cells.numbers import is_ambiguous, is_numeric, match_number, possible_marks
from sourceplan.data.tables.cells.units import PIECES
from sourceplan.data.tables.columns.headings import meanings
from sourceplan.data.tables.layout import Layout

Block = list[list[str]]


def pasted(
    sheets: Sheets, table: str, numbers: Sequence[int], column: str, text: str
) -> tuple[Sheets, list[str]]:
    """Paste over the rows with these `numbers` and then into new ones, and say what was done.

    A block with headings goes into the columns that they name, and any other from `column` rightwards.
    """
    block = _block(text)
    has_headings = table in LAYOUTS and _has_headings(block[0], sheets.layout(table), column)
    if has_headings:
        rows, notes = _under_headings(block, sheets.layout(table))
    else:
        columns = sheets.columns(table)[sheets.columns(table).index(column) :]
        is_too_long = table not in LAYOUTS and len(block) > len(numbers)
        if is_too_long or any(any(row[len(columns) :]) for row in block):
            size = f"{counted(len(block), 'row')} and {counted(len(block[0]), 'column')}"
            raise InputError(f"A block of {size} does not fit here. Add columns, or copy its headings too.")
        rows, notes = [dict(zip(columns, row, strict=False)) for row in block], []
    numeric = {name for name in set().union(*rows) if sheets.holds_numbers(table, name)}
    mark, doubt = _decimal_mark([row[name] for row in rows for name in row if name in numeric])
    places = chain(numbers, count(max(sheets.tables[table], default=0) + 1))
    changed = sheets.with_cells(table, dict(zip(places, rows, strict=False)), mark)
    return changed, [
        f"Pasted {counted(len(rows), 'row')}{' by their headings' * has_headings}.",
        *notes,
        *doubt,
    ]


def _block(text: str) -> Block:
    """Split copied text into rows of one width. A spreadsheet quotes a cell that has a line break, but no other."""
    check_size("The block", text.count("\n"), cells=text.count("\t"))
    try:
        rows = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    except csv.Error:
        rows = [line.split("\t") for line in text.splitlines()]
    width = max(map(len, rows), default=0)
    check_size("The block", len(rows), width, len(rows) * width)
    return [row + [""] * (width - len(row)) for row in rows or [[]]]


def _has_headings(row: list[str], layout: Layout, column: str) -> bool:
    """Tell headings from a first row of names, among which are such as `Supplier A`."""
    cells = [cell for cell in row if not re.search(r"\s\w$", cell)]
    named = [found[0].column.name for cell in cells if (found := meanings(cell, layout))]
    if layout.name == "forecast" and named[:1] == ["product"]:
        return True
    return not any(map(is_numeric, row)) and (len(named) > 1 or named == [column])


def _under_headings(block: Block, layout: Layout) -> tuple[list[dict[str, str]], list[str]]:
    """Give the rows by column, and name the headings that are unknown or whose figures would need converting."""
    header, *body = block
    periods = period_headings(header) if layout.name == "forecast" else {}
    places: dict[str, tuple[int, str]] = {}
    unread = []
    for index, heading in enumerate(header):
        name, sign = _column(heading, layout)
        if name and name not in places:
            places[name] = index, sign
        elif index not in periods and any(row[index] for row in body):
            unread.append(shown(heading))
    rows = [{name: _signed(row[index], sign) for name, (index, sign) in places.items()} for row in body]
    if periods:
        dated = ((row, header[n], cells[n]) for row, cells in zip(rows, body, strict=True) for n in periods)
        rows = [row | {layout.header[1]: period, "demand": cell} for row, period, cell in dated if cell]
    remedy = "Use this table's headings and units, or open the file itself as a case."
    return rows, [f"Not pasted: {some(unread)}. {remedy}"] if unread else []


def _column(heading: str, layout: Layout) -> tuple[str, str]:
    """Give the column that a heading names in that column's own unit, and the sign that it puts on its figures."""
    for match in meanings(heading, layout)[:1]:
        column, units = match.column, match.units
        same_time = units.lasts in (None, column.lasts) and units.per in (None, column.per)
        same_size = units.scale == 1 and units.measure in (None, *PIECES) and not match.unexplained
        if column.name in layout.header and (same_time or column.kind == "text") and same_size:
            return column.name, "%" if units.percent else units.currency or ""
    return "", ""


def _signed(cell: str, sign: str) -> str:
    return f"{cell} {sign}" if sign and is_numeric(cell) and set(cell) <= set("0123456789.,' -") else cell


def _decimal_mark(cells: list[str]) -> tuple[str, list[str]]:
    """Find the mark that the block's numbers show. If they leave it in doubt, take the point and say so."""
    digits = [written["digits"] for cell in cells if (written := match_number(" ".join(cell.split())))]
    proven = {marks for each in digits if len(marks := possible_marks(each)) == 1}
    if len(proven) == 1:
        return proven.pop(), []
    doubtful = [each for each in digits if is_ambiguous(each, possible_marks(each))]
    return ".", [f"{shown(each)} was read as {float(each.replace(',', '')):.12g}." for each in doubtful[:1]]
