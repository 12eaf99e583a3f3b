"""Workbooks that are one XML document: OpenDocument's `.ods`, and the XML Spreadsheet that ERPs save as `.xls`."""

import io
from collections.abc import Iterator
from datetime import datetime
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from sourceplan.data.tables.formats.cells import UNSAVED, Cells, UnreadSheet, formatted
from sourceplan.data.tables.grid import Cell

_NAMED_FORMATS = {"Percent": "0%", "Euro Currency": "€0"}


def _elements(xml: bytes | str) -> Iterator[tuple[str, Element]]:
    """Each element as it ends, with no namespace on its tag or its attributes."""
    for _, element in iterparse(io.BytesIO(xml) if isinstance(xml, bytes) else io.StringIO(xml)):
        element.tag = element.tag.rpartition("}")[2]
        # LibreOffice adds a second value-type, in a namespace of its own, after the standard one.
        element.attrib = {key.rpartition("}")[2]: value for key, value in reversed(element.attrib.items())}
        yield element.tag, element


def ods_sheets(xml: bytes, source: str) -> dict[str, UnreadSheet]:
    sheets, cells, number, hidden_styles = {}, Cells(source), 1, set()
    for tag, element in _elements(xml):
        if tag == "style" and element.find("table-properties[@display='false']") is not None:
            hidden_styles.add(element.get("name"))
        elif tag == "table-row":
            rows = range(number, number + int(element.get("number-rows-repeated", 1)))
            _put_ods_row(cells, element, rows)
            number = rows.stop
            element.clear()
        elif tag == "table":
            hidden = element.get("style-name") in hidden_styles
            sheets[element.get("name", "")] = UnreadSheet.of(cells, hidden)
            cells, number = Cells(source), 1
    return sheets


def _put_ods_row(cells: Cells, row: Element, numbers: range) -> None:
    column = 1
    for cell in row:
        columns = range(column, column + int(cell.get("number-columns-repeated", 1)))
        if (value := _ods_value(cell)) != "":
            cells.count(numbers.stop - 1, columns.stop - 1, len(numbers) * len(columns) - 1)
            for place in product(numbers, columns):
                cells.put(*place, value)
            if (span := int(cell.get("number-rows-spanned", 1))) > 1:
                cells.merges.append((column, numbers.start, numbers.start + span - 1))
        column = columns.stop
    if row.get("visibility", "visible") != "visible":
        cells.hidden.append(numbers.start)


def _ods_value(cell: Element) -> Cell:
    kind = cell.get("value-type")
    for space in (*cell.iter("s"), *cell.iter("tab"), *cell.iter("line-break")):
        space.text = " "
    lines = ["".join(line.itertext()) for line in cell.iterfind("p")]
    text = " ".join(lines) or cell.get("string-value", "")
    if cell.get("formula") and not lines and not {"value", "string-value", "date-value"} & cell.attrib.keys():
        return UNSAVED
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        sign = "%" if kind == "percentage" else cell.get("currency", "0" * len(text) * text.isdigit())
        return formatted(float(cell.attrib["value"]), sign)
    if kind == "date":
        return datetime.fromisoformat(cell.attrib["date-value"])
    return formatted(text, "")


def xml_spreadsheet_sheets(xml: str, source: str) -> dict[str, UnreadSheet]:
    sheets, cells, number, formats = dict[str, UnreadSheet](), Cells(source), 0, {}
    for tag, element in _elements(xml):
        if tag == "Style" and (style := element.find("NumberFormat")) is not None:
            name = style.get("Format", "")
            formats[element.get("ID")] = _NAMED_FORMATS.get(name, name)
        elif tag == "Row":
            number = int(element.get("Index", number + 1))
            _put_xml_row(cells, element, number, formats)
            number += int(element.get("Span", 0))
            element.clear()
        elif tag == "Worksheet":
            hidden = "Hidden" in element.findtext("WorksheetOptions/Visible", "")
            sheets[element.get("Name", f"Sheet{len(sheets) + 1}")] = UnreadSheet.of(cells, hidden)
            cells, number = Cells(source), 0
    return sheets


def _put_xml_row(cells: Cells, row: Element, number: int, formats: dict[str | None, str]) -> None:
    column = 0
    for cell in row.iterfind("Cell"):
        column, data = int(cell.get("Index", column + 1)), cell.find("Data")
        if data is None:
            value: Cell = UNSAVED if cell.get("Formula") else ""
        elif (text := "".join(data.itertext()).strip()) and data.get("Type") == "Number":
            value = float(text)
        elif text and data.get("Type") == "DateTime":
            value = datetime.fromisoformat(text)
        else:
            value = UNSAVED if cell.get("Formula") and not text and data.get("Type") != "String" else text
        cells.put(number, column, formatted(value, formats.get(cell.get("StyleID"), "")))
        if down := int(cell.get("MergeDown", 0)):
            cells.merges.append((column, number, number + down))
        column += int(cell.get("MergeAcross", 0))
    if row.get("Hidden") == "1":
        cells.hidden.append(number)
