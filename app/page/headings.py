"""What became of each file or sheet of a case, and of each of its headings."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from sourceplan.data.files.case_inputs import CaseInputs
from sourceplan.data.files.case_records import CaseRecords
from sourceplan.data.files.forecast import ANY_FORECAST
from sourceplan.data.phrases import counted
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.cells.units import units_of
from sourceplan.data.tables.columns.headings import identify, match_headings
from sourceplan.data.tables.columns.input_tables import CASE_TABLES
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.table import Table

JOINED = "joined to the suppliers"
LAYOUTS = {layout.name: layout for layout in (*CASE_TABLES, ANY_FORECAST)}
_WITH_STOCK = ("suppliers", "products")

Readings = dict[tuple[str, str], tuple[str, str]]
"""Under a file and one of its headings, the column that it gave and what was done to its cells."""


class Heading(NamedTuple):
    text: str
    examples: str
    matched: str
    """The column that it was taken for, such as `suppliers.min_order`."""
    units: tuple[str, ...]
    """The units of time that its figures may be in, unless it names one."""
    column: str = ""
    """The column that it gave in the end, such as `suppliers.lot_size`. It is blank if it was not read."""
    how: str = ""


@dataclass
class Part:
    """A file or a sheet. `table` is the table of the case that it was read as, or is joined to."""

    table: str = ""
    is_joined: bool = False
    notes: list[str] = field(default_factory=list)
    headings: list[Heading] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """The headings that were used but are no column, since they join two tables or are a forecast's months."""

    @property
    def use(self) -> str:
        return JOINED if self.is_joined else self.table

    @property
    def columns(self) -> dict[str, str]:
        """What a heading may be read as, with the meaning of each."""
        meanings = {each.column: "" for each in self.headings if each.column}
        meanings |= {f"{self.table}.{each.name}": each.meaning for each in LAYOUTS[self.table].columns}
        return meanings | ({"stock.on_hand": "What is in stock today."} if self.table in _WITH_STOCK else {})


def parts_of(read: CaseRecords) -> dict[str, Part]:
    """Describe each file or sheet under its title, whether or not the case has mistakes."""
    parts, readings = defaultdict[str, Part](Part), _readings(read)
    for name in LAYOUTS:
        for number, table in enumerate(read.opened.get(name, ())):
            part = parts[title_of(table.source, read.inputs)] = Part(name, is_joined=number > 0)
            _add_headings(part, table, read, readings)
    for source, reason in read.inputs.unread:
        parts[title_of(source, read.inputs)].notes.append(f"It was not read: {reason}.")
    return parts


def title_of(source: str, inputs: CaseInputs) -> str:
    """Name a table as the settings would: by its sheet if it is in the case's own workbook, or else by its file."""
    file, _, sheet = Path(source).name.partition(", sheet ")
    books = (Path(book.source).name for book, title in inputs.tables.values() if title)
    return sheet if sheet and file in books else file


def _readings(read: CaseRecords) -> Readings:
    """Leave out the columns that one table lends another, but for the stock, which is not the lender's own."""
    found: Readings = {}
    for table, whole in read.tables.items():
        own = {each.source for each in read.opened.get(table, ())}
        for records in (whole, *(follower for _, follower in whole.followers)):
            for name, column in records.columns.items():
                source = records.origins[name].source if name in records.origins else records.source
                blanks = counted(column.blanks, "blank") if column.blanks else ""
                how = "; ".join(filter(None, [column.conversion, blanks]))
                if source in own or name == "on_hand":
                    found.setdefault((source, column.heading), (f"{table}.{name}", how))
    return found


def _add_headings(part: Part, table: Table, read: CaseRecords, readings: Readings) -> None:
    layout, records = LAYOUTS[part.table], read.tables.get(part.table)
    matched = {i: name for name, i in match_headings(table, layout, read.options(layout)).positions.items()}
    # A joined heading is listed with the name of its table, in brackets.
    ignored = {*records.ignored, *(each.rpartition(" [")[0] for each in records.ignored)} if records else ()
    for index, text in ((index, text) for index, text in enumerate(table.headings) if text):
        name, label = matched.get(index, ""), table.label(index)
        cells = [*dict.fromkeys(filter(None, (text_of(row[index]) for row in table.rows[:20])))]
        units = _units(identify(name, layout), label)
        heading = Heading(text, ", ".join(cells[:3]), name and f"{layout.name}.{name}", units)
        if reading := readings.get((table.source, text)) or readings.get((table.source, label)):
            part.headings.append(heading._replace(column=reading[0], how=reading[1]))
        elif part.table in read.failed:
            part.headings.append(heading._replace(column=heading.matched))
        elif records is None or text in ignored or label in ignored:
            part.headings.append(heading)
        else:
            part.others.append(text)


def _units(column: Column | None, label: str) -> tuple[str, ...]:
    if column is None or units_of(label).lasts or units_of(label).per:
        return ()
    if column.lasts:
        return "hours", "days", "weeks", "months", "years"
    return ("per day", "per week", "per month", "per quarter", "per year") if column.per else ()
