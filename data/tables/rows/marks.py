"""What a status or a tick says of its row, and leaving out the rows that are so marked."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from enum import StrEnum, auto

from sourceplan.data.errors import shown
from sourceplan.data.names import plain
from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.cells.numbers import is_missing
from sourceplan.data.tables.table import Table


class RowStatus(StrEnum):
    """What has become of the order in a row."""

    CANCELLED = auto()
    PARTIAL = auto()
    OPEN = auto()
    DONE = auto()
    UNKNOWN = auto()


CANCELLED = r"^(?!not |part).*(cancel|(?<!a)void|delet|storn|gelosch|annul|anulad|draft|quot|rejected|declin)"
_STATUSES = {
    RowStatus.CANCELLED: CANCELLED,
    RowStatus.PARTIAL: r"part|teil|parcial|incomplete|short",
    RowStatus.OPEN: r"pending|pendiente|open|offen|ordered|transit|back ?order|planned|await|^not (?!cancel)|"
    r"^un|hold|confirmed|released",
    RowStatus.DONE: r"deliver|receiv|closed|complet|shipped|invoiced|paid|posted|fulfil|geliefert|erledigt|"
    r"entreg|recib|livre|done|^ok$|^$",
}
YES, NO = "x|y|yes|ja|true", "n|no|nein|false|0|"
_MOST_REASONS = 5


def without_marked(table: Table, column: int, is_mark: Callable[[Cell], object]) -> Table:
    """Leave out the rows whose cell in a column is a mark, each with its mark as the reason."""
    cells, heading = table.column(column), table.headings[column]
    table = replace(table, tested=table.tested | {column})
    marks = set(filter(is_mark, set(cells)))
    # A row with too few or too many cells has them in the wrong columns, so it stays to be reported.
    marked = [n for n, cell in enumerate(cells) if cell in marks and table.numbers[n] not in table.misshapen]
    if len(marks) > _MOST_REASONS:
        return table.without(marked, f"left out by their {heading}")
    return table.without(
        marked, lambda position: f"left out as {heading} is {shown(text_of(cells[position]))}"
    )


def word_of(cell: Cell) -> str:
    return "" if is_missing(cell) else plain(text_of(cell))


def status_of(cell: Cell) -> RowStatus:
    word = word_of(cell)
    return next((kind for kind, words in _STATUSES.items() if re.search(words, word)), RowStatus.UNKNOWN)


def is_ticked(cell: Cell) -> bool:
    return not re.fullmatch(NO, word_of(cell))


def are_ticks(cells: Collection[Cell]) -> bool:
    """Whether a column says yes or no. SAP ticks a deleted line with a letter."""
    return all(re.fullmatch(rf"{YES}|{NO}|1|[a-z]|deleted|cancell?ed", word_of(cell)) for cell in cells)
