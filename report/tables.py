"""The usual kinds of column and table, and a table's forms for a narrow page and for a workbook."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from sourceplan.data.display import Column, Row, Table
from sourceplan.data.tables.writing import Sheet
from sourceplan.report.numbers import decimals


def numeric(heading: str, like: float, digits: int = 5, blank: str = "") -> Column:
    """Make a column with the decimals that show `like` to `digits` significant digits."""
    places = decimals(like, digits)
    excel = f"#,##0.{'0' * places}" if places else "#,##0"
    return Column(heading, f"{{:z,.{places}f}}".format, excel, blank)


def percent(heading: str, show: Callable[[float], str] = "{:z.1%}".format) -> Column:
    return Column(heading, show, "0.00%")


def text_table(header: Sequence[str], rows: Iterable[Row], text_columns: int = 1) -> Table:
    """Make a table of cells that are text already. Those after the first `text_columns` align as numbers."""
    columns = [Column(heading, None if n < text_columns else str) for n, heading in enumerate(header)]
    return Table("", columns, list(rows))


def only_columns(table: Table, kept: Sequence[int]) -> Table:
    columns, rows = [table.columns[n] for n in kept], [tuple(row[n] for n in kept) for row in table.rows]
    return replace(table, columns=columns, rows=rows)


def narrowed(table: Table, keys: int, letters: int) -> list[Table]:
    """Cut a table into several that each repeat the first `keys` columns, and add about `letters` of headings."""
    pieces: list[list[int]] = [[]]
    for n in range(keys, len(table.columns)):
        if sum(len(table.columns[m].heading) + 2 for m in (*pieces[-1], n)) > letters:
            pieces.append([])
        pieces[-1].append(n)
    return [only_columns(table, [*range(keys), *piece]) for piece in pieces]


def sheet_of(table: Table) -> Sheet:
    rows = [
        [column.blank if value is None else value for column, value in zip(table.columns, row, strict=True)]
        for row in table.rows
    ]
    formats = {column.heading: column.excel for column in table.columns}
    return Sheet(table.name, [column.heading for column in table.columns], rows, formats)
