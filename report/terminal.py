"""Tables on a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from sourceplan.data.names import tidy


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """Text to the left and numbers to the right. Cells are never read as markup, and never cut short."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n, heading in enumerate(header):
        grid.add_column(_text(heading), justify="left" if n < text_columns else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(_text, row))
    return grid


def _text(cell: str) -> Text:
    return Text(cell if cell.isprintable() else "\n".join(map(tidy, cell.split("\n"))))
