"""A table that is stated once, and shown on a terminal, on a page and in a workbook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sourceplan.data.tables.writing import Sheet
from sourceplan.report.numbers import decimals

Row = Sequence[Any]


@dataclass(frozen=True)
class Column:
    """`show` writes a number as text, and `excel` is the workbook's way. A column of text has neither."""

    heading: str
    show: Callable[[Any], str] | None = None
    excel: str = "General"
    blank: str = ""

    def text(self, value: object) -> str:
        return self.blank if value is None else value if isinstance(value, str) else (self.show or str)(value)


def numeric(heading: str, like: float, digits: int = 5, blank: str = "") -> Column:
    """With the decimals that show `like` to `digits` significant digits."""
    places = decimals(like, digits)
    return Column(heading, f"{{:z,.{places}f}}".format, "#,##0" + f".{'0' * places}" * bool(places), blank)


def percent(heading: str, show: Callable[[float], str] = "{:z.1%}".format) -> Column:
    return Column(heading, show, "0.00%")


@dataclass(frozen=True)
class Table:
    """Neighbouring rows that agree in their first `grouped` cells belong together, under `caption(row)`."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    grouped: int = 0
    caption: Callable[[Row], str] = lambda row: str(row[0])
    strong: int | None = None
    """The row that stands out."""

    def texts(self, row: Row) -> list[str]:
        return [column.text(value) for column, value in zip(self.columns, row, strict=True)]

    def opens_group(self, index: int) -> bool:
        return index == 0 or self.rows[index][: self.grouped] != self.rows[index - 1][: self.grouped]

    def narrowed(self, keys: int, letters: int) -> list["Table"]:
        """Cut into tables that each repeat the first `keys` columns, and add about `letters` of headings."""
        parts: list[list[int]] = [[]]
        for n in range(keys, len(self.columns)):
            if sum(len(self.columns[m].heading) + 2 for m in (*parts[-1], n)) > letters:
                parts.append([])
            parts[-1].append(n)
        return [
            replace(
                self,
                columns=[self.columns[n] for n in kept],
                rows=[[row[n] for n in kept] for row in self.rows],
            )
            for part in parts
            for kept in [[*range(keys), *part]]
        ]

    def sheet(self) -> Sheet:
        rows = [
            [
                column.blank if value is None else value
                for column, value in zip(self.columns, row, strict=True)
            ]
            for row in self.rows
        ]
        formats = {column.heading: column.excel for column in self.columns}
        return Sheet(self.name, [column.heading for column in self.columns], rows, formats)
