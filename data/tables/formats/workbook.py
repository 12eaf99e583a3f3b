"""Opening a workbook of any kind as cells. Its kind is told by its content, not its name."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.limits import MAX_WORKBOOK_BYTES
from sourceplan.data.names import tidy
from sourceplan.data.tables.cells.grid import HEADER_WITHIN, Grid, Row
from sourceplan.data.tables.formats.cells import UnreadSheet
from sourceplan.data.tables.formats.decoding import decode
from sourceplan.data.tables.formats.xml_sheets import xml_sheets
from sourceplan.data.tables.options import ReadOptions

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(
    rb"[\s\x80-\xff]*(?:<(?:\?xml|!doctype|!--|html|head|body|meta|table|style|div|workbook)|(mime-version:))",
    re.I,
)


@dataclass(frozen=True)
class Workbook:
    source: str
    _sheets: dict[str, UnreadSheet]
    _doubt: Caution | None = None

    @property
    def sheet_names(self) -> list[str]:
        return list(self._sheets)

    def is_hidden(self, name: str) -> bool:
        return self._sheets[name].hidden

    def first_rows(self, name: str) -> list[Row]:
        with _guarded(self.source):
            return list(islice(self._sheets[name].read(HEADER_WITHIN).rows.values(), HEADER_WITHIN))

    def grid(self, name: str) -> Grid:
        """A sheet's saved values. A cell merged downwards has its value in each of its rows."""
        source = f"{self.source}, sheet {tidy(name)}"
        with _guarded(self.source):
            cells = self._sheets[name].read(None)
            cells.fill_merges()
        numbers = sorted(cells.rows)
        grid = Grid(source, numbers, [cells.rows[number] for number in numbers], notes=["workbook"])
        if self._doubt:
            grid.warnings.append(Mistake(self._doubt, self.source))
        if self.is_hidden(name):
            text, remedy = "is hidden, and was read.", "Unhide or delete it."
            grid.warnings.append(Mistake(Caution("hidden-sheet-read", Weight.DOUBT, text, remedy), source))
        if hidden := sorted(cells.rows.keys() & cells.hidden):
            text = f"is hidden, and was read like the rest ({len(hidden)} in all)."
            caution = Caution("hidden-rows-read", Weight.DOUBT, text, "Delete rows to leave them out.")
            grid.warnings.append(Mistake(caution, source, hidden[0]))
        return grid


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL)) or _markup(data) is not None


def _markup(data: bytes) -> re.Match[bytes] | None:
    return _MARKUP.match(data[:2000].replace(b"\x00", b""))


def open_workbook(data: bytes, source: str, options: ReadOptions) -> Workbook:
    from sourceplan.data.tables.formats.web_page import archived_pages, web_sheets

    _check_bytes(len(data), source)
    with _guarded(source):
        if start := _markup(data):
            decoded = decode(archived_pages(data) if start[1] else data, source, options)
            is_xml = re.search(r"<(\w+:)?Workbook\b", decoded.text[:2000])
            read = xml_sheets if is_xml else web_sheets
            book = Workbook(source, read(decoded.text.lstrip(), source), decoded.doubt)
        else:
            book = Workbook(source, _sheets(data, source))
    if not book.sheet_names:
        raise InputError(Mistake("has no sheet of cells. Save the table as .xlsx or .csv.", source))
    return book


def _sheets(data: bytes, source: str) -> dict[str, UnreadSheet]:
    if data.startswith(_OLD_EXCEL):
        from sourceplan.data.tables.formats.binary import xls_sheets

        return xls_sheets(data, source)
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_bytes(sum(member.file_size for member in archive.infolist()), source)
    if "content.xml" in archive.namelist():
        return xml_sheets(archive.read("content.xml"), source)
    if "xl/workbook.bin" in archive.namelist():
        from sourceplan.data.tables.formats.binary import xlsb_sheets

        return xlsb_sheets(archive, source)
    from sourceplan.data.tables.formats.xlsx import xlsx_sheets

    return xlsx_sheets(archive, source)


def _check_bytes(size: int, source: str) -> None:
    if size > MAX_WORKBOOK_BYTES:
        text = f"is past the limit of {MAX_WORKBOOK_BYTES // 10**6} MB unpacked. Save the sheet as .csv."
        raise InputError(Mistake(text, source))


@contextmanager
def _guarded(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on every feature that it would not save.
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in zipfile, the XML parser or a library.
        remedy = "Open it in a spreadsheet program and save it as .xlsx or .csv."
        text = f"is damaged, has a password, or is no workbook. {remedy}"
        raise InputError(Mistake(text, source)) from error
