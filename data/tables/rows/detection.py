"""Finding a table's header, its units row and its rows of data, whatever surrounds them in the file."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from sourceplan.data.errors import Mistake, shown
from sourceplan.data.tables.cells.grid import HEADER_WITHIN, Cell, Grid, Recogniser, Row, check_size, text_of
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.cells.units import is_unit
from sourceplan.data.tables.formats.opening import read_grid
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.rows.adjusting import adjusted
from sourceplan.data.tables.table import Table

_REMARK = re.compile(
    r"[*†©]|#\D|//|\(\d+ rows?|(notes?|sources?) ?:|(generated|exported|printed|end of) ", re.I
)
_SPLIT_NUMBER = re.compile(r"\D?\d{1,3},\d{3}(\.\d+)?|0,\d+")
_PAGE = re.compile(r"\W*(page|seite|p[aá]gina)\W*(of|von|de|sur)?\W*", re.I)
_DASHES = re.compile(r"[-=_:+ \u2013\u2014]+")


def read_table(
    source: Any,
    options: ReadOptions = AUTOMATIC,
    recognise: Recogniser = lambda row: 0,
    names: Sequence[str] = (),
) -> Table:
    """Read the table in a text file, a workbook or a DataFrame. An empty file gives one with no headings.

    `recognise` helps to find the header, the separator and the sheet; `names` are the sheet's usual names.
    Totals rows are left in, for `totals.without_totals` to judge once the caller knows the column of names.
    The options `where`, `default` and `percent` are applied.
    """
    return adjusted(find_table(read_grid(source, options, recognise, names), recognise), options)


def find_table(grid: Grid, recognise: Recogniser) -> Table:
    if not grid.rows:
        return Table(grid.source, grid.separator, (), (), (), {}, notes=grid.notes)
    top, start, header = _header(grid, recognise)
    if grid.separator is None:
        header += [""] * (max(map(len, grid.rows[top:])) - len(header))
    check_size(grid.source, 0, cells=len(header) * (len(grid.rows) - top))
    units, headings = _units(header, grid.rows[start : start + 50]), tuple(map(text_of, header))
    titles = dict(zip(grid.numbers[:top], grid.rows[:top], strict=True))
    table = Table(grid.source, grid.separator, header, headings, units or ("",) * len(header), titles)
    table = replace(table, notes=grid.notes, warnings=grid.warnings)
    if start > top + 1:
        table.notes.append(f"header in rows {grid.numbers[top]} and {grid.numbers[top + 1]}")
    elif top:
        table.notes.append(f"header in row {grid.numbers[top]}")
    if units:
        table.notes.append(f"units in row {grid.numbers[start]}")
    return _with_rows(table, grid, start + bool(units))


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _header(grid: Grid, recognise: Recogniser) -> tuple[int, int, list[Cell]]:
    """Find where the header starts and ends, and its cells.

    Two rows are one header if joining them makes more headings known.
    """
    best = _header_position(grid, recognise)
    for top in (best, best - 1):
        pair = grid.rows[top : top + 2] if top >= 0 else []
        if len(pair) == 2 and all(_filled(row) > 1 and all(map(_is_word, row)) for row in pair):
            joined = _joined(pair[0], pair[1], recognise)
            if recognise(joined) > recognise(grid.rows[best]):
                return top, top + 2, joined
    return best, best + 1, list(grid.rows[best])


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_numeric(cell)


def _joined(upper: Row, lower: Row, recognise: Recogniser) -> list[Cell]:
    """Join two rows into one heading for each column. An upper cell also spans the blanks to its right."""
    headings: list[Cell] = []
    group: Cell = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or (group if below else "")
        if not group or is_missing(below) or below == group:
            headings.append(group or below)
        elif is_unit(str(below)):
            headings.append(f"{group} ({str(below).strip('()[]')})")
        else:
            forms = (f"{group} {below}", below)
            headings.append(next((form for form in forms if recognise([form])), f"{group} ({below})"))
    return headings


def _header_position(grid: Grid, recognise: Recogniser) -> int:
    """Find the row with the most known headings or, failing that, the first that is about as full as the rest."""
    rows = grid.rows[:HEADER_WITHIN]
    scores = [recognise(row) for row in rows]
    if max(scores) > 1:
        return scores.index(max(scores))
    fullest = max(map(_filled, rows))
    return next(position for position, row in enumerate(rows) if _filled(row) > 0.6 * fullest)


def _units(header: Row, rows: Sequence[Row]) -> tuple[str, ...] | None:
    """Take the first of `rows` as the units, if it has no numbers and names a unit above a column of numbers."""
    if not rows or any(not isinstance(cell, str) or is_numeric(cell) for cell in rows[0] if cell != "000"):
        return None
    cells = [*rows[0], *[""] * len(header)]
    # A heading merged over both rows repeats itself.
    units = tuple("" if c == h or is_missing(c) else str(c) for c, h in zip(cells, header, strict=False))
    for index, unit in enumerate(units):
        bracketed = unit.startswith(("(", "[")) and unit.endswith((")", "]"))
        if (bracketed or is_unit(unit)) and any(index < len(r) and is_numeric(r[index]) for r in rows[1:]):
            return units
    return None


def _with_rows(table: Table, grid: Grid, start: int) -> Table:
    """Add the rows from `start` on, less remarks, footnotes, ruled lines and the top of each further page."""
    width, rows, numbers = len(table.header), grid.rows[start:], grid.numbers[start:]
    named = max((index + 1 for index, heading in enumerate(table.headings) if heading), default=0)
    usual = max(Counter(map(len, rows)).items(), key=lambda pair: pair[1], default=(0, 0))[0]
    end = _footnotes_start(grid, start) - start if named > 2 else len(rows)
    reasons = dict.fromkeys(range(end, len(rows)), "left out as remarks")
    for position, row in enumerate(rows):
        is_comment = _filled(row) == 1 < named or (len(row) < named and str(row[0]).startswith("# "))
        if is_comment and _is_remark(row[0]):
            reasons[position] = "left out as remarks"
        elif len(row) != width and (fault := _shape_fault(row, named, width, usual, grid.separator)):
            table.misshapen.add(numbers[position])
            table.problems.append(Mistake(fault, table.source, numbers[position]))
    tops = _page_tops(rows, table.titles.values(), grid.rows[len(table.titles) : start])
    reasons |= dict.fromkeys(tops, "left out as headers or ruled lines")
    rows = [row if len(row) == width else (*row[:width], *[""] * (width - len(row))) for row in rows]
    return replace(table, numbers=numbers, rows=rows).without(reasons, reasons.__getitem__)


def _page_tops(rows: Sequence[Row], titles: Collection[Row], headers: Sequence[Row]) -> Iterator[int]:
    """Yield the positions of ruled lines, page numbers, and each repeat of the header with the titles above it."""
    wordings = set(map(_wording, titles)) - {""}
    for position, row in enumerate(rows):
        if row in headers:
            above = range(position - 1, max(position - len(titles), 0) - 1, -1)
            yield from takewhile(lambda n: _is_divider(rows[n]) or _wording(rows[n]) in wordings, above)
        if row in headers or _is_divider(row) or (_filled(row) == 1 and _PAGE.fullmatch(_wording(row))):
            yield position


def _wording(row: Row) -> str:
    """Give a row's text without its digits, which differ from page to page."""
    return re.sub(r"[\d\s]+", "", "".join(map(text_of, row)))


def _is_remark(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_REMARK.match(cell))


def _is_divider(row: Row) -> bool:
    """Whether a row is a line drawn with dashes, as under the header of a text table."""
    return all(isinstance(cell, str) and (not cell or _DASHES.fullmatch(cell)) for cell in row)


def _footnotes_start(grid: Grid, start: int) -> int:
    """Find where the closing notes begin. They are single cells, set off by an empty row or worded as a note."""
    first = len(grid.rows)
    while first > start + 1 and _filled(grid.rows[first - 1]) == 1:
        first -= 1
    for position in range(first, len(grid.rows)):
        cell = next(cell for cell in grid.rows[position] if cell != "")
        if grid.numbers[position] > grid.numbers[position - 1] + 1 or _is_remark(cell):
            return position
    return len(grid.rows)


def _shape_fault(row: Row, named: int, width: int, usual: int, separator: str | None) -> str | None:
    if separator is None:
        return None
    if len(row) < named:
        remedy = "Complete it, with a separator for each empty cell."
        return f"is cut short: it has {len(row)} of the header's {named} cells. {remedy}"
    # An empty last cell can hide a number that was split at its comma.
    pairs = (f"{left},{right}" for left, right in pairwise(row))
    split = len(row) > max(width, usual) and separator == "," and any(map(_SPLIT_NUMBER.fullmatch, pairs))
    if split or any(row[width:]):
        remedy = (
            f"Put quotes around any name or number that holds {shown(separator)}, or add the missing heading."
        )
        return f"has {len(row)} cells, and the header only {width}. {remedy}"
    return None
