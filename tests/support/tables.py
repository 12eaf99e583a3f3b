"""Small invented tables, written to files in the forms that people save them in."""

import io
import re
import zipfile

from openpyxl import Workbook

from sourceplan.data.files.case import read_case

CLEAN = """component,supplier,capacity_mean,unit_cost,capacity_cv,mtbf_months,mttr_days,yield,penalty
Frame,Müller,1200,18400.5,0.2,4,2,0.973,50
Frame,Acme,800,16560,0.1,,,1,50
Motor,Delta,2500,120.25,0.15,12,1.5,0.98,0
Final Assembly,East,1500,46,0,,,1,500000
"""


def saved(folder, content, name="parts.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def case_in(folder, content, **options):
    return read_case(saved(folder, content), **{"demand": 100, "product_penalty": 1000, **options})


def workbook_bytes(edit=lambda book: None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_xml(data, old, new):
    """A workbook with its XML edited, for what only other programs write."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub(old, new, source.read(name)))
    return buffer.getvalue()
