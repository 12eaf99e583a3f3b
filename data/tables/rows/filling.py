"""Filling the blanks that stand for a cell above."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import pairwise

from sourceplan.data.tables.cells.grid import Cell, Row
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.table import Table


def filled_down(table: Table, columns: Collection[int], when: Callable[[Row], object] = bool) -> Table:
    """Repeat the cell above in the blanks of some columns, in each row for which `when` holds."""
    return _filled(table, lambda row: columns if when(row) else ())


def with_heads_repeated(
    table: Table, key: int = -1, unit: int | None = None, amounts: Collection[int] = ()
) -> Table:
    """Repeat the row above in the blanks that begin a row, if they reach past the column `key` and text follows.

    A `unit` is not enough of a text, since totals have one. A row that has none of the `amounts` goes on with nothing.
    """

    def head(row: Row) -> range:
        first = next((index for index, cell in enumerate(row) if cell != ""), 0)
        goes_on = key < first != unit and not is_numeric(row[first])
        return range(first if goes_on and (not amounts or any(row[index] != "" for index in amounts)) else 0)

    return _filled(table, head)


def _filled(table: Table, blanks_of: Callable[[Row], Collection[int]]) -> Table:
    rows, changed = table.rows[:1], set()
    for row in table.rows[1:]:
        blanks = {i for i in blanks_of(row) if row[i] == "" != rows[-1][i]} if "" in row else set()
        rows.append(tuple(rows[-1][i] if i in blanks else c for i, c in enumerate(row)) if blanks else row)
        changed |= blanks
    notes = [f"a blank {table.headings[index] or 'name'} repeats the one above" for index in sorted(changed)]
    return replace(table, rows=rows, notes=list(dict.fromkeys([*table.notes, *notes])))


def is_written_once(table: Table, column: int, others: Collection[int]) -> bool:
    """Whether a column names each group in its first row alone, as a pivot table does.

    Its blanks are not so if most of them repeat the row above in the `others`, the columns that tell rows apart.
    """
    given = [cell for cell in table.column(column) if cell != ""]
    pairs = [(above, row) for above, row in pairwise(table.rows) if row[column] == ""]
    repeats = sum(all(row[index] in ("", above[index]) for index in others) for above, row in pairs)
    heads_groups = len(given) <= 0.75 * len(table.rows) or len(set(given)) == len(given)
    return heads_groups and repeats <= len(pairs) / 2 and all(a != b for a, b in pairwise(given))


def handed_down(
    table: Table,
    positions: Iterable[int],
    columns: Collection[int],
    named: Callable[[Cell], Cell] = lambda cell: cell,
) -> Table:
    """Let the row below each of these take its names where it has none, so that they outlast their row."""
    rows = [*table.rows]
    for position in sorted(position for position in positions if position + 1 < len(rows)):
        pairs = enumerate(zip(rows[position], rows[position + 1], strict=True))
        rows[position + 1] = tuple(named(a) if b == "" and index in columns else b for index, (a, b) in pairs)
    return replace(table, rows=rows)


def without_group_headings(table: Table, names: Collection[int], needed: Collection[int]) -> Table:
    """Leave out the rows that are blank in every `needed` column, and hand their `names` to the row below."""
    empty = [position for position, row in enumerate(table.rows) if all(is_missing(row[i]) for i in needed)]
    return handed_down(table, empty, names).without(empty, "left out as headings of groups")
