"""The one CSV writer and the one workbook writer. In both, a user's text stays text."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from typing import Any

from sourceplan.data.atomic import StrPath, atomic

BOM_VARIABLE = "SOURCEPLAN_BOM"
# Text that already starts with apostrophes gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def unguarded(text: str) -> str:
    """Take off the apostrophe with which `write_csv` keeps a spreadsheet from running text as a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def wants_bom() -> bool:
    """Whether CSV files begin with a byte-order mark.

    Excel needs it to read UTF-8, but other programs take it for part of the first heading. So users choose.
    """
    return os.environ.get(BOM_VARIABLE, "") not in ("", "0")


def looks_like_formula(text: str) -> bool:
    """Tell whether `write_csv` would put an apostrophe before this text."""
    return bool(_FORMULA.match(text))


def write_csv(
    path: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]], guarded: bool = True
) -> None:
    """Write UTF-8, atomically, with numbers at full precision. None and NaN become empty cells.

    A file that is not `guarded` is for another program to load: text is as given, and numbers have no exponent.
    """
    encoding, cell = "utf-8-sig" if wants_bom() else "utf-8", partial(_csv_cell, guarded=guarded)
    with atomic(path) as scratch, scratch.open("w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)


def _csv_cell(value: object, guarded: bool) -> object:
    if isinstance(value, str) and guarded:
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if looks_like_formula(text) else text
    if isinstance(value, float):
        text = repr(float(value))
        return "" if math.isnan(value) else (text if guarded else f"{Decimal(text):f}").removesuffix(".0")
    return value


@dataclass(frozen=True)
class Sheet:
    """One table of a workbook. `formats` and `notes` give a heading's number format and its comment."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    formats: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)


def write_workbook(path: StrPath, sheets: Iterable[Sheet]) -> None:
    """Write an `.xlsx` file atomically. Numbers are real numbers, and no text becomes a formula."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for sheet in sheets:
        _fill(book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", sheet.name)[:31]), sheet)
    with atomic(path) as scratch:
        # In memory first: openpyxl leaves its archive open if a write fails, and closing it later fails again.
        book.save(content := io.BytesIO())
        scratch.write_bytes(content.getvalue())


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    formats = {column: sheet.formats.get(heading) for column, heading in enumerate(sheet.header, 1)}
    for number, row in enumerate([sheet.header, *sheet.rows], 1):
        for column, value in enumerate(row, 1):
            cell = page.cell(number, column)
            if isinstance(value, bool):
                cell.value = value
            elif isinstance(value, Real):
                if math.isfinite(value):
                    # The number is given as text, because openpyxl would round a float to 16 digits.
                    cell.value = str(int(value)) if isinstance(value, Integral) else repr(float(value))
                    cell.data_type = "n"
                    cell.number_format = formats.get(column) or "General"
            elif value is not None and value != "":
                cell.value = _NOT_IN_XML.sub(" ", str(value))
                cell.data_type = "s"
            width = len(value) if isinstance(value, str) else 12
            widths[column] = max(widths.get(column, 8), min(width, 70))
    for column, heading in enumerate(sheet.header, 1):
        page.cell(1, column).font = Font(bold=True)
        if heading in sheet.notes:
            page.cell(1, column).comment = Comment(sheet.notes[heading], "sourceplan", width=280)
    for column, width in widths.items():
        page.column_dimensions[get_column_letter(column)].width = width + 2
    page.freeze_panes = "A2"
