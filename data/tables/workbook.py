"""From an `.xlsx` workbook to cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.limits import MAX_WORKBOOK_BYTES
from sourceplan.data.names import tidy
from sourceplan.data.tables.grid import HEADER_WITHIN, Broken, Cell, Grid, Percent, Priced, Row, check_size
from sourceplan.data.tables.units import CURRENCIES, tokens

_UNSAVED = Broken(
    "is a formula with no saved value. "
    "Open the workbook in a spreadsheet program and save it, or type the value."
)
_NEEDS_SCAN = re.compile(rb"[<:](?:f[ >/]|mergeCell )|hidden=.(?:1|true)")
_FORMAT_TEXT = re.compile(r'"[^"]*"|\\.|_.')


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@dataclass(frozen=True)
class Workbook:
    source: str
    _archive: zipfile.ZipFile
    _book: Any

    @property
    def sheet_names(self) -> list[str]:
        return [sheet.title for sheet in self._book.worksheets]

    def is_hidden(self, name: str) -> bool:
        return bool(self._book[name].sheet_state != "visible")

    def first_rows(self, name: str) -> list[Row]:
        with _guarded(self.source):
            return [row for _, row in islice(self._rows(name), HEADER_WITHIN)]

    def grid(self, name: str) -> Grid:
        """A sheet's saved values. A cell merged downwards has its value in each of its rows."""
        source = f"{self.source}, sheet {tidy(name)}"
        with _guarded(self.source):
            rows = dict(self._rows(name))
            # openpyxl's streaming mode hides formulas, merges and hidden rows; its other mode has no bounds.
            xml = self._archive.read(self._book[name]._worksheet_path)
            hidden = self._apply_markup(xml, rows) if _NEEDS_SCAN.search(xml) else []
        numbers = sorted(rows)
        grid = Grid(source, numbers, [rows[number] for number in numbers], notes=["workbook"])
        if hidden:
            text = f"is hidden, and was read like the rest ({len(hidden)} in all). Delete rows to leave them out."
            grid.warnings.append(Mistake(text, source, hidden[0]))
        return grid

    def _rows(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        sheet, seen = self._book[name], 0
        sheet.reset_dimensions()  # Many programs declare a wrong size, which would cut the table short.
        for number, cells in enumerate(sheet.iter_rows(), 1):
            seen += len(cells)
            check_size(self.source, number, len(cells), seen)
            row = [_cell(cell) for cell in cells]
            while row and row[-1] == "":
                row.pop()
            if row:
                yield number, row

    def _apply_markup(self, xml: bytes, rows: dict[int, list[Cell]]) -> list[int]:
        """Mark formulas that have no value and fill merged cells. Returns the hidden rows."""
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        formulas, merges, hidden, number, work = {}, [], [], 0, 0
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}row"):
                number, column = int(element.get("r", number + 1)), 0
                if element.get("hidden") in ("1", "true") and number in rows:
                    hidden.append(number)
                for cell in element:
                    column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
                    if cell.find("{*}f") is not None:
                        saved = cell.findtext("{*}v")
                        is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and saved == "")
                        formulas[number, column] = "text" if is_text else saved
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                merges.append(range_boundaries(element.attrib["ref"]))

        def put(number: int, column: int, value: Cell) -> None:
            nonlocal work
            row = rows.setdefault(number, [])
            work += max(1, column - len(row))
            check_size(self.source, number, column, work)
            row.extend([""] * (column - len(row)))
            row[column - 1] = value

        # Some libraries save 0 for every formula, and ask the spreadsheet program to calculate on opening.
        placeholders = set(formulas.values()) == {"0"} and self._asks_for_calculation()
        for (number, column), saved in formulas.items():
            if placeholders or not saved:
                put(number, column, _UNSAVED)
        last = max(rows, default=0)
        for left, top, _, bottom in merges:
            if left and top and bottom and len(rows.get(top, ())) >= left:
                below = range(top + 1, min(bottom, last) + 1)
                work += len(below)
                check_size(self.source, 0, cells=work)
                for number in filter(rows.__contains__, below):
                    put(number, left, rows[top][left - 1])
        return hidden

    def _asks_for_calculation(self) -> bool:
        parts = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb"fullCalcOnLoad=.(1|true)", self._archive.read(part)) for part in parts)


def open_workbook(data: bytes, source: str) -> Workbook:
    with _guarded(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            text = f"is past the limit of {MAX_WORKBOOK_BYTES // 10**6} MB unpacked. Save the sheet as .csv."
            raise InputError(Mistake(text, source))
        from openpyxl import load_workbook

        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        if not book.worksheets:
            raise InputError(Mistake("has no sheet of cells. Add one.", source))
    return Workbook(source, archive, book)


@contextmanager
def _guarded(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on every feature that it would not save.
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged part can fail anywhere in zipfile, the XML parser or openpyxl.
        text = "is damaged, or is no .xlsx workbook. Open it in a spreadsheet program and save it as .xlsx or .csv."
        raise InputError(Mistake(text, source)) from error


def _cell(cell: Any) -> Cell:
    value: Cell | None = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return tidy(value)
    sign = _sign_shown(cell.number_format) if type(value) in (int, float) else None
    if sign is None:
        return value
    if sign == "%":
        return Percent(cell.value)
    priced = Priced(cell.value)
    priced.currency = sign
    return priced


@lru_cache(maxsize=256)
def _sign_shown(number_format: str) -> str | None:
    """The percent sign or the currency that a number format adds."""
    if "%" in _FORMAT_TEXT.sub("", number_format):
        return "%"
    # In `[$€-407]` the dollar sign is syntax, and the euro sign the currency.
    words = tokens(number_format.replace("[$", "["))
    return next((CURRENCIES[word] for word in words if word in CURRENCIES), None)
