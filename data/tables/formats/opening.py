"""Opening a path or a DataFrame as cells, and choosing the sheet where there are several."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import fold
from sourceplan.data.tables.cells.grid import Grid, Recogniser, frame_grid
from sourceplan.data.tables.formats.decoding import decode, read_bytes
from sourceplan.data.tables.formats.delimited import text_grid
from sourceplan.data.tables.formats.workbook import Workbook, is_workbook, open_workbook
from sourceplan.data.tables.options import ReadOptions


def read_grid(source: Any, options: ReadOptions, recognise: Recogniser, names: Sequence[str]) -> Grid:
    """Read the cells of a path, a `Workbook` or a DataFrame. A file's kind is told by its content, not its name."""
    if isinstance(source, Grid):
        return source
    if isinstance(source, str | os.PathLike):
        data = read_bytes(Path(source))
        if not is_workbook(data):
            decoded = decode(data, str(source), options)
            del data
            return text_grid(decoded, str(source), recognise)
        source = open_workbook(data, str(source), options)
    if isinstance(source, Workbook):
        grid = source.grid(sheet := choose_sheet(source, options, recognise, names))
        if others := [shown(title) for title in source.sheet_names if title != sheet]:
            grid.notes.append(f"sheets not read: {', '.join(others)}")
        return grid
    return frame_grid(source, f"{names[0]} DataFrame" if names else "DataFrame")


def sheet_named(book: Workbook, names: Sequence[str]) -> str | None:
    """The sheet with the earliest of these names, in any letter case."""
    titles = {fold(title): title for title in book.sheet_names}
    return next((titles[fold(name)] for name in names if fold(name) in titles), None)


def choose_sheet(book: Workbook, options: ReadOptions, recognise: Recogniser, names: Sequence[str]) -> str:
    """Choose the sheet that was asked for, or else the one with the usual name, or else the one with the headings."""
    titles = book.sheet_names
    asked = None if options.sheet is None else sheet_named(book, [str(options.sheet)])
    if options.sheet is not None and options.binding:
        by_number = {str(number): title for number, title in enumerate(titles, 1)}
        if chosen := asked or by_number.get(str(options.sheet)):
            return chosen
        text = f"has no sheet {shown(options.sheet)}. Pass {flag('sheet')} with one of {', '.join(map(shown, titles))}."
        raise InputError(Mistake(text, book.source))
    usual, rank = sheet_named(book, names), {}
    for title in titles:
        if (rows := book.first_rows(title)) or title == usual:
            score = max(map(recognise, rows), default=0)
            rank[title] = (score > 1, title == usual, not book.is_hidden(title), score, title == asked)
    best = [title for title in rank if rank[title] == max(rank.values())] or titles[:1]
    if len(best) > 1:
        text = f"has several sheets that could be meant: {', '.join(map(shown, best))}. Choose with {flag('sheet')}."
        raise InputError(Mistake(text, book.source))
    return best[0]
