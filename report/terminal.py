"""Sentences and tables on a terminal. A user's text stays text: it is never markup or a control code."""

import re
import sys

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from sourceplan.data.display import Table
from sourceplan.data.names import tidy

PIPE_WIDTH = 200
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

Part = str | Table


class Heading(str):
    """A line that is printed in bold."""


def show(*parts: Part, console: Console | None = None) -> None:
    """Print to standard output, or to `console`. Sentences are left for the terminal to wrap."""
    console = console or Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    for part in parts:
        if isinstance(part, Table):
            console.print(_grid(part))
        elif isinstance(part, Heading):
            console.print(Text(tidy(part), "bold"))
        else:
            console.print(Text(inert(part)), soft_wrap=True)


def inert(text: str) -> str:
    """Replace the codes that a terminal would act on."""
    return _CONTROL.sub("\ufffd", text)


def _grid(table: Table) -> Grid:
    """Put text to the left and numbers to the right, name each group once, and cut no cell short."""
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        grid.add_column(_cell(column.heading), justify="right" if column.show else "left", overflow="fold")
    for index, row in enumerate(table.rows):
        repeated = 0 if table.opens_group(index) else table.grouped
        grid.add_row(*map(_cell, [""] * repeated + table.texts(row)[repeated:]))
    return grid


def _cell(text: str) -> Text:
    return Text(text if text.isprintable() else "\n".join(map(tidy, text.split("\n"))))
