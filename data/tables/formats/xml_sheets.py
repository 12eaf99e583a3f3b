"""Workbooks that are one XML document: OpenDocument's `.ods`, and the XML Spreadsheet that ERPs save as `.xls`."""

import io
from datetime import datetime
from itertools import product
from xml.etree.ElementTree import Element, iterparse

from sourceplan.data.tables.cells.grid import Cell
from sourceplan.data.tables.formats.cells import UNSAVED, Cells, UnreadSheet, formatted

_NAMED_FORMATS = {"Percent": "0%", "Euro Currency": "€0"}


def xml_sheets(xml: bytes | str, source: str) -> dict[str, UnreadSheet]:
    """Read the sheets of either kind. OpenDocument's tags and attributes are those in lower case."""
    sheets, cells, number = dict[str, UnreadSheet](), Cells(source), 0
    formats, hidden_styles = {}, set()
    for _, element in iterparse(io.BytesIO(xml) if isinstance(xml, bytes) else io.StringIO(xml)):
        element.tag = tag = element.tag.rpartition("}")[2]
        # LibreOffice adds a second value-type, in a namespace of its own, after the standard one.
        element.attrib = {key.rpartition("}")[2]: value for key, value in reversed(element.attrib.items())}
        if tag == "style" and element.find("table-properties[@display='false']") is not None:
            hidden_styles.add(element.get("name"))
        elif tag == "Style" and (style := element.find("NumberFormat")) is not None:
            formats[element.get("ID")] = style.get("Format", "")
        elif tag in ("table-row", "Row"):
            number = _put_row(cells, element, int(element.get("Index", number + 1)), formats)
            element.clear()
        elif tag in ("table", "Worksheet"):
            name = element.get("name") or element.get("Name", f"Sheet{len(sheets) + 1}")
            is_hidden = "Hidden" in element.findtext("WorksheetOptions/Visible", "")
            sheets[name] = UnreadSheet.of(cells, is_hidden or element.get("style-name") in hidden_styles)
            cells, number = Cells(source), 0
    return sheets


def _put_row(cells: Cells, row: Element, number: int, formats: dict[str | None, str]) -> int:
    """Add the cells of a row that may stand for several, and give the number of the last of those."""
    numbers, column = range(number, number + int(row.get("number-rows-repeated", 1))), 1
    for cell in row:
        column = int(cell.get("Index", column))
        columns = range(column, column + int(cell.get("number-columns-repeated", 1)))
        shown_as = formats.get(cell.get("StyleID"), "")
        if (value := _xml_value(cell, shown_as) if cell.tag == "Cell" else _ods_value(cell)) != "":
            cells.count(numbers.stop - 1, columns.stop - 1, len(numbers) * len(columns) - 1)
            for place in product(numbers, columns):
                cells.put(*place, value)
            if down := int(cell.get("MergeDown", 0)) + int(cell.get("number-rows-spanned", 1)) - 1:
                cells.merges.append((column, number, number + down))
        column = columns.stop + int(cell.get("MergeAcross", 0))
    if row.get("Hidden") == "1" or row.get("visibility", "visible") != "visible":
        cells.hidden.append(number)
    return numbers.stop - 1 + int(row.get("Span", 0))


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


def _xml_value(cell: Element, shown_as: str) -> Cell:
    data = cell.find("Data")
    text, kind = ("", None) if data is None else ("".join(data.itertext()).strip(), data.get("Type"))
    if text and kind == "Number":
        return formatted(float(text), _NAMED_FORMATS.get(shown_as, shown_as))
    if text and kind == "DateTime":
        return datetime.fromisoformat(text)
    return UNSAVED if cell.get("Formula") and not text and kind != "String" else formatted(text, "")
