"""A case as the sheets of its workbook, changed a cell at a time and read back by the usual reader."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.case import case_from_inputs
from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.case_writing import SETTINGS_SHEET, case_sheets, columns_for
from sourceplan.data.files.settings import read_sheet
from sourceplan.data.names import tidy
from sourceplan.data.tables.cells.grid import Grid, Percent
from sourceplan.data.tables.cells.numbers import Number, NumberStyle, parse_number
from sourceplan.data.tables.columns.input_tables import CASE_TABLES, SUPPLIERS
from sourceplan.data.types.case import Case

LAYOUTS = {layout.name: layout for layout in CASE_TABLES}
Row = Mapping[str, Any]
"""The cells that are not blank, by column."""


def typed_number(text: str) -> Number:
    """Read a typed number with either decimal mark. `1,200` is twelve hundred, as the page shows it."""
    with suppress(ValueError):
        if (number := parse_number(tidy(text), NumberStyle("."))) and not number.unit:
            return number
    number = parse_number(tidy(text), NumberStyle(None))
    if number is None or number.unit:
        raise ValueError(f"{shown(text)} is not a number. Write one number, such as 1200 or 0.5.")
    return number


@dataclass(frozen=True, eq=False)
class Sheets:
    """The unchecked rows of each table, by their numbers. A row keeps its number when others are removed."""

    tables: Mapping[str, Mapping[int, Row]]

    @classmethod
    def of(cls, case: Case) -> "Sheets":
        tables = {}
        for sheet in case_sheets(case):
            rows = (_filled(zip(sheet.header, row, strict=True)) for row in sheet.rows)
            tables[sheet.name] = dict(enumerate(rows, 1))
        return cls(tables)

    def columns(self, table: str) -> list[str]:
        """The columns of a table that are filled anywhere or must be, in their usual order."""
        required = {column.name: None for column in LAYOUTS[table].columns if column.required}
        return columns_for(LAYOUTS[table], [required, *self.tables[table].values()])

    def with_cell(self, table: str, number: int, column: str, text: str) -> "Sheets":
        """Type into a cell. A new number adds a row, and a row that is left blank goes."""
        cell: Any = tidy(text)
        if _holds_numbers(table, column):
            with suppress(ValueError):  # The reader will say what is wrong with it.
                typed = typed_number(text)
                cell = cell if typed.currency else Percent(typed.value) if typed.percent else typed.value
        row = {**self.tables[table].get(number, {}), column: cell}
        return self._with_row(table, number, _filled(row.items()))

    def without_row(self, table: str, number: int) -> "Sheets":
        return self._with_row(table, number, {})

    def read(self) -> Case:
        """Read the case, or raise an `InputError` whose mistakes give a table's name as their file."""
        if not self.tables[SUPPLIERS.name]:
            raise InputError(Mistake("has no rows. Add a supplier.", SUPPLIERS.name))
        places: dict[str, Any] = {
            name: (self._grid(name, self.columns(name)), None) for name in LAYOUTS if self.tables[name]
        }
        stated = read_sheet(self._grid(SETTINGS_SHEET, ["setting", "value"]))
        return case_from_inputs(CaseInputs("case", places, stated))

    def _with_row(self, table: str, number: int, row: Row) -> "Sheets":
        rows = {**self.tables[table], number: row}
        return Sheets({**self.tables, table: {n: rows[n] for n in sorted(rows) if rows[n]}})

    def _grid(self, table: str, header: list[str]) -> Grid:
        rows = self.tables[table]
        return Grid(table, [0, *rows], [header, *([row.get(n, "") for n in header] for row in rows.values())])


def _filled(cells: Iterable[tuple[str, object]]) -> Row:
    return {column: cell for column, cell in cells if cell is not None and cell != ""}


def _holds_numbers(table: str, column: str) -> bool:
    columns = LAYOUTS[table].columns if table in LAYOUTS else ()
    return any(each.name == column and each.kind != "text" for each in columns)
