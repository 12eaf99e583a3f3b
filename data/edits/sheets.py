"""A case as the sheets of its workbook, changed a cell at a time and read back by the usual reader."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sourceplan.data.errors import shown
from sourceplan.data.files.case import case_from_inputs
from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.case_writing import SETTINGS_SHEET, case_sheets, columns_for
from sourceplan.data.files.settings import read_sheet
from sourceplan.data.names import IMPLIED_PLANT, Key, key_of, tidy
from sourceplan.data.tables.cells.grid import Grid, Percent
from sourceplan.data.tables.cells.numbers import Number, NumberStyle, parse_number
from sourceplan.data.tables.columns.input_tables import CASE_TABLES, PRODUCTS, SUPPLIERS, WEEKLY_FORECAST
from sourceplan.data.tables.layout import Layout
from sourceplan.data.types.case import Case

LAYOUTS = {layout.name: layout for layout in CASE_TABLES}
Row = Mapping[str, Any]
"""The cells that are not blank, by column."""
Cells = Mapping[int, Mapping[str, str]]
"""Text to put into a table, by row number and then by column."""


def typed_number(text: str, mark: str = ".") -> Number:
    """Read a typed number with either decimal mark. One that fits both, as `1,200` does, is read with `mark`."""
    with suppress(ValueError):
        if (number := parse_number(tidy(text), NumberStyle(mark))) and not number.unit:
            return number
    number = parse_number(tidy(text), NumberStyle(None))
    if number is None or number.unit:
        raise ValueError(f"{shown(text)} is not a number. Write one number, such as 1200 or 0.5.")
    return number


@dataclass(frozen=True, eq=False)
class Sheets:
    """The unchecked rows of each table, by their numbers. A row keeps its number when others are removed."""

    tables: Mapping[str, Mapping[int, Row]]
    in_view: Mapping[str, frozenset[str]]
    """The columns of each table that are filled, were filled once, or were asked for."""

    @classmethod
    def of(cls, case: Case) -> "Sheets":
        tables, in_view = {}, {}
        for sheet in case_sheets(case):
            rows = [_filled(zip(sheet.header, row, strict=True)) for row in sheet.rows]
            tables[sheet.name] = dict(enumerate(rows, 1))
            in_view[sheet.name] = frozenset().union(*rows) or frozenset(sheet.header)
        return cls(tables, in_view)

    @classmethod
    def blank(cls) -> "Sheets":
        sheets = cls.of(Case.model_construct(name="new case", suppliers=()))
        usual = frozenset({"capacity_cv", "mtbf_months", "mttr_days", "current_share"})
        return replace(sheets, in_view={**sheets.in_view, SUPPLIERS.name: usual})

    def layout(self, table: str) -> Layout:
        return WEEKLY_FORECAST if "week" in self.in_view[table] else LAYOUTS[table]

    def columns(self, table: str) -> list[str]:
        """The columns of a table that can be typed into, in their usual order."""
        return ["value"] if table == SETTINGS_SHEET else self._header(table, [self.in_view[table]])

    def holds_numbers(self, table: str, column: str) -> bool:
        columns = self.layout(table).columns if table in LAYOUTS else ()
        return any(each.name == column and each.kind != "text" for each in columns)

    def sources(self) -> dict[tuple[str, int], Key]:
        """Give the source that each row stands for, by table and number. A product stands for its implied plant."""
        sources, component = {}, ""
        for number, row in self.tables[SUPPLIERS.name].items():
            component = row.get("component", component)
            sources[SUPPLIERS.name, number] = key_of(component, row.get("supplier", ""))
        for number, row in self.tables[PRODUCTS.name].items():
            sources[PRODUCTS.name, number] = key_of(row.get("product", ""), IMPLIED_PLANT[1])
        return sources

    def with_cells(self, table: str, cells: Cells, mark: str = ".") -> "Sheets":
        """Type into cells. A new number adds a row, and a row that is left blank goes."""
        columns = {column for texts in cells.values() for column in texts}
        numeric = {column for column in columns if self.holds_numbers(table, column)}
        rows = dict(self.tables[table])
        for number, texts in cells.items():
            typed = {
                name: _figure(text, mark) if name in numeric else tidy(text) for name, text in texts.items()
            }
            rows[number] = _filled({**rows.get(number, {}), **typed}.items())
        tables = {**self.tables, table: {n: rows[n] for n in sorted(rows) if rows[n]}}
        return replace(self.with_columns(table, columns), tables=tables)

    def with_columns(self, table: str, columns: Iterable[str]) -> "Sheets":
        return replace(self, in_view={**self.in_view, table: self.in_view[table].union(columns)})

    def without_row(self, table: str, number: int) -> "Sheets":
        return self.with_cells(table, {number: dict.fromkeys(self.tables[table].get(number, ()), "")})

    def read(self) -> Case:
        """Read the case, or raise an `InputError` whose mistakes give a table's name as their file."""
        places: dict[str, Any] = {
            name: (self._grid(name, self._header(name, self.tables[name].values())), None)
            for name in LAYOUTS
            if self.tables[name] or name == SUPPLIERS.name
        }
        stated = read_sheet(self._grid(SETTINGS_SHEET, ["setting", "value"]))
        return case_from_inputs(CaseInputs("case", places, stated))

    def _header(self, table: str, given: Iterable[Iterable[str]]) -> list[str]:
        layout = self.layout(table)
        required = [column.name for column in layout.columns if column.required]
        return columns_for(layout, map(dict.fromkeys, [required, *given]))

    def _grid(self, table: str, header: list[str]) -> Grid:
        rows = self.tables[table]
        return Grid(table, [0, *rows], [header, *([row.get(n, "") for n in header] for row in rows.values())])


def _filled(cells: Iterable[tuple[str, object]]) -> Row:
    return {column: cell for column, cell in cells if cell is not None and cell != ""}


def _figure(text: str, mark: str) -> object:
    """Give the cell for what was typed into a column of numbers. The reader says what is wrong with other text."""
    try:
        number = typed_number(text, mark)
    except ValueError:
        return tidy(text)
    if number.currency:  # A fourth decimal leaves the reader in no doubt of the mark.
        return re.sub(r"\.\d{3}$", r"\g<0>0", f"{number.value:.12g}") + f" {number.currency}"
    return Percent(number.value) if number.percent else number.value
