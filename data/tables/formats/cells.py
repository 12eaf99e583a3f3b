"""The cells of one sheet, which the reader of each kind of workbook fills in."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from sourceplan.data.tables.cells.grid import Broken, Cell, Padded, Percent, check_size, text_cell
from sourceplan.data.tables.cells.measures import labelled
from sourceplan.data.tables.cells.units import CURRENCIES, tokens

UNSAVED = Broken(
    "is a formula with no saved value. "
    "Open the workbook in a spreadsheet program and save it, or type the value."
)
_FORMAT_TEXT = re.compile(r'"[^"]*"|\\.|_.')


@dataclass
class Cells:
    """A sheet's rows that are not empty, by their number. Rows and columns count from 1."""

    source: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The column, first row and last row of each merged cell."""
    hidden: list[int] = field(default_factory=list)
    _work: int = 0

    def count(self, number: int, column: int, cells: int) -> None:
        """Count cells against the size limits while reading, as a few bytes can stand for a great many cells."""
        self._work += cells
        check_size(self.source, number, column, self._work)

    def put(self, number: int, column: int, value: Cell) -> None:
        if value != "":
            row = self.rows.setdefault(number, [])
            self.count(number, column, max(1, column - len(row)))
            row.extend([""] * (column - len(row)))
            row[column - 1] = value

    def fill_merges(self) -> None:
        """Give a cell that is merged downwards its value in each of its rows."""
        last = max(self.rows, default=0)
        for column, top, bottom in self.merges:
            if len(self.rows.get(top, ())) >= column:
                below = range(top + 1, min(bottom, last) + 1)
                self.count(0, 0, len(below))
                for number in filter(self.rows.__contains__, below):
                    self.put(number, column, self.rows[top][column - 1])


class UnreadSheet(NamedTuple):
    """A sheet that has not been read yet."""

    read: Callable[[int | None], Cells]
    """Reads the sheet. Its argument is the number of first rows that are enough, or None for all."""
    hidden: bool = False

    @classmethod
    def of(cls, cells: Cells, hidden: bool = False) -> "UnreadSheet":
        return cls(lambda enough: cells, hidden)


def formatted(value: Cell | None, number_format: str) -> Cell:
    """A cell's value, with the leading zeros, percent sign or currency that its format shows."""
    if value is None or isinstance(value, str):
        return text_cell(value or "")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if re.fullmatch("00+", number_format) and value % 1 == 0:
        padded = Padded(value)
        padded.digits = len(number_format)
        return padded
    if (sign := _sign_shown(number_format)) == "%":
        return Percent(value)
    return labelled(value, displayed=sign) if sign else value


@lru_cache(maxsize=256)
def _sign_shown(number_format: str) -> str | None:
    if "%" in _FORMAT_TEXT.sub("", number_format):
        return "%"
    # In `[$€-407]` the dollar sign is syntax, and the euro sign the currency.
    words = tokens(number_format.replace("[$", "["))
    return next((CURRENCIES[word] for word in words if word in CURRENCIES), None)
