"""Excel's `.xlsx` workbooks, in their usual and their Strict form."""

import io
import re
from functools import partial
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from sourceplan.data.tables.formats.cells import UNSAVED, Cells, UnreadSheet, formatted

_NEEDS_SCAN = re.compile(rb"[<:](?:f[ >/]|mergeCell )|hidden=.(?:1|true)")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")


def xlsx_sheets(archive: ZipFile, source: str) -> dict[str, UnreadSheet]:
    data = _plainer(archive)
    archive = ZipFile(io.BytesIO(data))
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return {
        sheet.title: UnreadSheet(partial(_read, archive, sheet, source), sheet.sheet_state != "visible")
        for sheet in book.worksheets
    }


def _plainer(archive: ZipFile) -> bytes:
    """Copy the workbook without what trips openpyxl: Strict namespaces, and styles other than number formats."""
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as copy:
        for name in set(archive.namelist()):
            xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            if name.endswith("styles.xml"):
                styles = ElementTree.fromstring(xml)
                styles[:] = [group for group in styles if group.tag.endswith(("}numFmts", "}cellXfs"))]
                for style in styles.iterfind("{*}cellXfs/*"):
                    style[:], style.attrib = [], {"numFmtId": style.get("numFmtId", "0")}
                xml = ElementTree.tostring(styles)
            copy.writestr(name, re.sub(rb' conformance="strict"| dateCompatibility="\w+"', b"", xml))
    return buffer.getvalue()


def _read(archive: ZipFile, sheet: Any, source: str, enough: int | None) -> Cells:
    cells = Cells(source)
    sheet.reset_dimensions()  # Many programs declare a wrong size, which would cut the table short.
    for number, found in enumerate(sheet.iter_rows(), 1):
        cells.count(number, len(found), len(found))
        row = [formatted(c.value, (c.data_type == "n" and c.number_format) or "") for c in found]
        while row and row[-1] == "":
            row.pop()
        if row:
            cells.rows[number] = row
        if len(cells.rows) == enough:
            break
    # openpyxl's streaming mode hides formulas, merges and hidden rows; its other mode has no bounds.
    if enough is None and _NEEDS_SCAN.search(xml := archive.read(sheet._worksheet_path)):
        formulas = _scan(xml, cells)
        # Some libraries save 0 for every formula, and ask the spreadsheet program to calculate on opening.
        placeholders = set(formulas.values()) == {"0"} and _asks_for_calculation(archive)
        for (number, column), saved in formulas.items():
            if placeholders or not saved:
                cells.put(number, column, UNSAVED)
    return cells


def _scan(xml: bytes, cells: Cells) -> dict[tuple[int, int], str | None]:
    """Note the merged cells and hidden rows, and return the saved value of each formula."""
    formulas, number = {}, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            number, column = int(element.get("r", number + 1)), 0
            if element.get("hidden") in ("1", "true"):
                cells.hidden.append(number)
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None:
                    saved = cell.findtext("{*}v")
                    is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and saved == "")
                    formulas[number, column] = "text" if is_text else saved
            element.clear()
        elif element.tag.endswith("}mergeCell"):
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            if left and top and bottom:
                cells.merges.append((left, top, bottom))
    return formulas


def _asks_for_calculation(archive: ZipFile) -> bool:
    members = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(member)) for member in members)
