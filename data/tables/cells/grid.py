"""Cells as a file holds them, before any row is known to be the header."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from sourceplan.data.names import tidy


class Percent(float):
    """A fraction that its spreadsheet shows as a percentage, so a heading's percent sign is already applied."""


class Padded(float):
    """A whole number that its spreadsheet shows with leading zeros."""

    digits: int


class Indented(str):
    """Text that began with spaces, as the rows of a group do."""

    depth: int


@dataclass(frozen=True)
class Broken:
    """A spreadsheet cell with no value to read. `text` says why, and what to do."""

    text: str


Cell = str | float | bool | date | time | timedelta | Broken
"""The value of one cell. Text is tidied, and an empty cell is the empty string."""
Row = Sequence[Cell]
Recogniser = Callable[[Row], int]
"""A function that counts the cells of a row that are headings which the caller is looking for."""

HEADER_WITHIN = 100
"""The header is among this many first rows that are not empty."""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, and the number that a spreadsheet or editor shows for each."""

    source: str
    numbers: list[int]
    rows: list[Row]
    separator: str | None = None
    """What separates the cells of a text file. It is None for a workbook or a DataFrame."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)


def text_cell(text: str) -> str:
    """Give text tidied, as a cell that knows how far it was indented."""
    if not (cell := tidy(text)) or not text[0].isspace():
        return cell
    indented = Indented(cell)
    indented.depth = len(text) - len(text.lstrip())
    return indented


def text_of(cell: Cell) -> str:
    """Give a cell as a name or a heading. Part number 1001 is `1001`, not `1001.0`."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if isinstance(cell, Broken) else str(cell).removesuffix(" 00:00:00")


def code_of(cell: Cell) -> str:
    """Give a cell as a number in an ERP, with the leading zeros that its spreadsheet shows."""
    return text_of(cell).zfill(cell.digits if isinstance(cell, Padded) else 0)


def check_size(source: str, rows: int, columns: int = 0, cells: int = 0) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells"))
    for count, most, what in sizes:
        if count > most:
            text = f"is past the limit of {most:,} {what}. Save only the rows and columns that are needed."
            raise InputError(Mistake(text, source))


def frame_grid(frame: Any, name: str) -> Grid:
    """Give a DataFrame's cells, with rows numbered from 0. A named index counts as columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(Mistake(f"must be a path or a DataFrame, not {type(frame).__name__}.", name))
    check_size(name, len(frame), frame.shape[1], frame.size)
    indexes = [index for index in frame.index.names if index is not None and index not in frame.columns]
    frame = frame.reset_index(indexes) if indexes else frame
    header = [_frame_cell(" ".join(map(str, h)) if isinstance(h, tuple) else h) for h in frame.columns]
    body = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    grid = Grid(name, [-1], [header])
    for position, values in enumerate(body):
        row = tuple(map(_frame_cell, values))
        if row.count("") < len(row):
            grid.numbers.append(position)
            grid.rows.append(row)
    return grid


def _frame_cell(value: object) -> Cell:
    if isinstance(value, float | int | date | time | timedelta):
        return value
    if isinstance(value, list | tuple):
        return tidy("; ".join(map(str, value)))
    return float(value) if isinstance(value, Real | Decimal) else text_cell(str(value))
