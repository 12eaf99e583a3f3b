"""Excel's binary workbooks, `.xls` and `.xlsb`.

python-calamine reads both, but it turns a formula's error into a blank, and fills a sheet's whole extent
before any limit can be checked.
"""

import io
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import Any
from zipfile import ZipFile

import pyxlsb
import xlrd

from sourceplan.data.limits import MAX_COLUMNS
from sourceplan.data.tables.formats.cells import Cells, UnreadSheet, formatted
from sourceplan.data.tables.grid import Cell

_XLSB_ERRORS = {hex(code): text for code, text in xlrd.error_text_from_code.items()}


def xls_sheets(data: bytes, source: str) -> dict[str, UnreadSheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {
        name: UnreadSheet(partial(_read_xls, book, name, source), bool(book._sheet_visibility[position]))
        for position, name in enumerate(book.sheet_names())
    }


def _read_xls(book: Any, name: str, source: str, enough: int | None) -> Cells:
    sheet, cells = book.sheet_by_name(name), Cells(source)
    for number, row in enumerate(sheet.get_rows(), 1):
        for column, cell in enumerate(row, 1):
            cells.put(number, column, _xls_value(book, cell))
        if len(cells.rows) == enough:
            break
    cells.merges += [(left + 1, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
    cells.hidden += [index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden]
    return cells


def _xls_value(book: Any, cell: Any) -> Cell:
    value: Cell = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code[value]
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(value, book.datemode)
        value = moment.time() if cell.value < 1 else moment
    elif cell.ctype == xlrd.XL_CELL_NUMBER:
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return formatted(value, (shown_as and shown_as.format_str) or "")
    return formatted(value, "")


def xlsb_sheets(archive: ZipFile, source: str) -> dict[str, UnreadSheet]:
    """Read every sheet. pyxlsb gives no formats, so a date is its serial number and a percentage its fraction."""
    with pyxlsb.Workbook(archive) as book:
        return {name: UnreadSheet.of(_read_xlsb(book, name, source)) for name in book.sheets}


def _read_xlsb(book: Any, name: str, source: str) -> Cells:
    """Read a sheet at growing widths, since pyxlsb trusts the declared width and many programs get that wrong."""
    with book.get_sheet(name) as sheet:
        for width in (16, 64, 256):
            with suppress(IndexError):
                return _xlsb_cells(sheet, width, source)
        return _xlsb_cells(sheet, MAX_COLUMNS, source)


def _xlsb_cells(sheet: Any, width: int, source: str) -> Cells:
    cells, sheet.dimension = Cells(source), SimpleNamespace(c=0, w=width)
    for row in sheet.rows(sparse=True):
        cells.count(0, 0, width // 4)
        for number, column, value in row:
            if value is not None:
                cells.put(number + 1, column + 1, formatted(_XLSB_ERRORS.get(value, value), ""))
    return cells
