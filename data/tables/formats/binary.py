"""Excel's binary workbooks, `.xls` and `.xlsb`.

python-calamine reads both, but it turns a formula's error into a blank, and fills a sheet's whole extent
before any limit can be checked.
"""

import io
from functools import partial
from types import SimpleNamespace
from typing import Any
from zipfile import ZipFile

import pyxlsb
import xlrd
from pyxlsb import biff12

from sourceplan.data.tables.cells.grid import Cell
from sourceplan.data.tables.formats.cells import Cells, UnreadSheet, formatted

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
    # A sheet's record begins with whether it is hidden, which pyxlsb's own handler skips.
    states = pyxlsb.BIFF12Reader(archive.open("xl/workbook.bin"))
    states.handlers = {biff12.SHEET: SimpleNamespace(read=lambda record, *_: record.read_int())}
    hidden = [bool(state) for _, state in states]
    with pyxlsb.Workbook(archive) as book:
        sheets = (_read_xlsb(book, name, source) for name in book.sheets)
        return dict(zip(book.sheets, map(UnreadSheet.of, sheets, hidden), strict=True))


def _read_xlsb(book: Any, name: str, source: str) -> Cells:
    """Read a sheet's records, since pyxlsb's rows trust the declared width and many programs get that wrong."""
    cells, number = Cells(source), 0
    with book.get_sheet(name) as sheet:
        sheet._reader.seek(sheet._data_offset)
        for kind, record in sheet._reader:
            if kind == biff12.ROW:
                number = record.r + 1
            elif biff12.BLANK < kind <= biff12.FORMULA_BOOLERR:
                value = book.stringtable[record.v] if kind == biff12.STRING else record.v
                cells.put(number, record.c + 1, formatted(_XLSB_ERRORS.get(value, value), ""))
    return cells
