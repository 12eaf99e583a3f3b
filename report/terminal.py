"""Sentences and tables on a terminal. A user's text stays text: it is never markup or a control code."""

import os
import re
import shlex
import sys
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segment, Segments
from rich.table import Table as Grid
from rich.text import Text

from sourceplan.data.display import Table
from sourceplan.data.names import tidy

PIPE_WIDTH = 200
_MOST_WRAPPED_ROWS = 200
"""Fitting a table to the window takes a millisecond a row, so a longer one is only aligned."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

Printable = str | Table
"""One line or paragraph of text, or one table."""


class Heading(str):
    """A line that is printed in bold."""


class Paragraph(str):
    """Sentences with no command to copy, which a terminal may therefore get broken between words."""


def show(*content: Printable, console: Console | None = None) -> None:
    """Print to standard output, or to `console`. Sentences are left for the terminal to wrap."""
    console = console or Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    for entry in content:
        if isinstance(entry, Table) and len(entry.rows) > _MOST_WRAPPED_ROWS:
            console.print(Segments(Segment(f"{line}\n") for line in _unwrapped(entry)), crop=False)
        elif isinstance(entry, Table):
            console.print(_grid(entry))
        elif isinstance(entry, Heading):
            console.print(Text(tidy(entry), "bold"))
        else:
            is_wrapped = isinstance(entry, Paragraph) and console.is_terminal
            console.print(Text(inert(entry)), soft_wrap=not is_wrapped)


def inert(text: str) -> str:
    """Replace the codes that a terminal would act on."""
    return _CONTROL.sub("\ufffd", text)


def command_line(*words: object) -> str:
    """Spell a `sourceplan` command, so that it can be pasted into this computer's shell."""
    quoted = _quoted_for_windows if sys.platform == "win32" else _quoted_for_posix
    texts = (text if text.isprintable() else tidy(text) for text in map(str, ("sourceplan", *words)))
    return " ".join(text if re.fullmatch(r"[\w./:=-]+", text) else quoted(text) for text in texts)


def _quoted_for_posix(word: str) -> str:
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def _quoted_for_windows(word: str) -> str:
    """Use double quotes, as cmd.exe knows no others, unless PowerShell would expand what is inside them."""
    if re.search(r"[$`]", word) and "PROMPT" not in os.environ:  # cmd.exe sets that, and PowerShell does not.
        return "'" + word.replace("'", "''") + "'"
    # A backslash before a quote would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def _grid(table: Table) -> Grid:
    """Put text to the left and numbers to the right, name each group once, and cut no cell short."""
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        heading = f"{column.over}\n{column.under}" if column.over else column.heading
        grid.add_column(_cell(heading), justify="right" if column.show else "left", overflow="fold")
    for cells in _body(table):
        grid.add_row(*map(_cell, cells))
    return grid


def _body(table: Table) -> Iterator[list[str]]:
    for index, row in enumerate(table.rows):
        repeated = 0 if table.opens_group(index) else table.grouped
        yield [""] * repeated + table.texts(row)[repeated:]


def _unwrapped(table: Table) -> Iterator[str]:
    """Lay a table out as `_grid` does, but with no regard to the window's width."""
    rows = [list(map(tidy, cells)) for cells in ([column.heading for column in table.columns], *_body(table))]
    widths = [min(max(map(cell_len, cells)), PIPE_WIDTH) for cells in zip(*rows, strict=True)]
    for number, cells in enumerate(rows):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True))
        padded = zip(table.columns, cells, gaps, strict=True)
        yield "  ".join(gap + cell if column.show else cell + gap for column, cell, gap in padded)
        if number == 0:
            yield "-" * (sum(widths) + 2 * len(widths) - 2)


def _cell(text: str) -> Text:
    return Text(text if text.isprintable() else "\n".join(map(tidy, text.split("\n"))))
