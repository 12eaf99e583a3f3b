"""A table that is stated once, and then shown on a terminal, on a page, in a workbook or in a notebook.

The notebook's form is here, since cases and results show themselves. The other three are in `report`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Row = Sequence[Any]

MOST_NOTEBOOK_ROWS = 60
_FRACTIONS = ("service", "target", "share", "fill", "cut")


@dataclass(frozen=True)
class Column:
    """A column's heading and formats: `show` writes a number as text, and `excel` is its format in a workbook."""

    heading: str
    show: Callable[[Any], str] | None = None
    excel: str = "General"
    blank: str = ""
    over: str = ""
    """The first words of the heading, to stand on a line above the rest. Neighbouring columns may share them."""

    @property
    def under(self) -> str:
        return self.heading.removeprefix(f"{self.over}, ") if self.over else self.heading

    def text(self, value: object) -> str:
        return self.blank if value is None else value if isinstance(value, str) else (self.show or str)(value)


@dataclass(frozen=True)
class Table:
    """A table to show. Neighbouring rows whose first `grouped` cells agree form a group, under `caption(row)`."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    grouped: int = 0
    caption: Callable[[Row], str] = lambda row: str(row[0])
    strong: int | None = None
    """The index of the row that stands out."""

    def texts(self, row: Row) -> list[str]:
        return [column.text(value) for column, value in zip(self.columns, row, strict=True)]

    def opens_group(self, index: int) -> bool:
        return index == 0 or self.rows[index][: self.grouped] != self.rows[index - 1][: self.grouped]


def table_of(frame: "pd.DataFrame", show: Callable[[float], str] | None = None) -> Table:
    """Make a table of a DataFrame. Without `show`, floats get two decimals and fractions are percentages."""
    columns = []
    for name, kind in frame.dtypes.items():
        usual = "{:z.2%}" if any(word in str(name) for word in _FRACTIONS) else "{:z,.2f}"
        formats: dict[str, Callable[[Any], str]] = {"f": show or usual.format, "i": str}
        columns.append(Column(str(name), formats.get(kind.kind)))
    return Table("", columns, frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def notebook_html(sections: Iterable["str | Table | pd.DataFrame"]) -> str:
    """Give sentences and tables as HTML, with every value escaped."""
    body = "\n".join(map(_html, sections))
    # Jupyter would typeset what lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _html(section: "str | Table | pd.DataFrame") -> str:
    def line(tag: str, texts: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"

    if isinstance(section, str):
        return f"<p>{escape(section)}</p>"
    table = section if isinstance(section, Table) else table_of(section)
    head = line("th", (column.heading for column in table.columns))
    body = "".join(line("td", table.texts(row)) for row in table.rows[:MOST_NOTEBOOK_ROWS])
    html = f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'
    if len(table.rows) > MOST_NOTEBOOK_ROWS:
        html += f"<p>These are the first {MOST_NOTEBOOK_ROWS} of {len(table.rows):,} rows.</p>"
    return html
