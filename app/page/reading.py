"""Reading a case's files with the user's choices, and what became of each file, sheet and column."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import sourceplan as sp
from sourceplan.data.cautions import Caution
from sourceplan.data.errors import Mistake
from sourceplan.data.files.case import Attempt, LoadedCase, attempted
from sourceplan.data.files.case_inputs import find_inputs
from sourceplan.data.files.case_records import CaseRecords
from sourceplan.data.files.corrections import Corrections
from sourceplan.data.files.forecast import ANY_FORECAST
from sourceplan.data.files.settings import LOCATING_KEYS, Stated, reading_options
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.cells.units import units_of
from sourceplan.data.tables.columns.headings import identify, match_headings
from sourceplan.data.tables.columns.input_tables import CASE_TABLES
from sourceplan.data.tables.formats.workbook import is_workbook, open_workbook
from sourceplan.data.tables.layout import Column, Layout
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.table import Table
from sourceplan.data.types.schema import CaseSettings
from sourceplan.page.choices import Choice, offered
from sourceplan.page.files import Files, is_settings, refuse_other_files
from sourceplan.report.reading import account, readings_with_totals

_JOINED = "joined to the suppliers"
_OTHER_CHOICES = (
    *("name", "demand", "product_penalty", "currency", "rules", "horizon", "start", "today", "skip_unused"),
    *("where", "default", "percent", "units", "rates", "decimal", "encoding"),
)
"""The choices that are always on offer. The other settings can wait until the case is open."""
_WITH_STOCK = ("suppliers", "products")
_MOST_HEADINGS = 200
_LAYOUTS = {layout.name: layout for layout in (*CASE_TABLES, ANY_FORECAST)}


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
        return _JOINED if self.is_joined else self.table

    @property
    def columns(self) -> dict[str, str]:
        """What a heading may be read as, with the meaning of each."""
        meanings = {each.column: "" for each in self.headings if each.column}
        meanings |= {f"{self.table}.{each.name}": each.meaning for each in _LAYOUTS[self.table].columns}
        return meanings | ({"stock.on_hand": "What is in stock today."} if self.table in _WITH_STOCK else {})


@dataclass
class Survey:
    """How some files were read: the case or else the mistakes, and each file or sheet by its name."""

    files: Files
    case: sp.Case | None = None
    mistakes: list[Caution] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=lambda: defaultdict(Part))
    saved_as: str = ""
    saved: bytes = b""
    """A settings file that holds the choices, if there are any."""

    @property
    def is_as_written(self) -> bool:
        """Whether there is nothing to check, since every heading is its column's own name."""
        headings = (each for part in self.parts.values() for each in part.headings)
        has_unread = not all(part.table for part in self.parts.values())
        return not has_unread and all(each.column.endswith(f".{each.text}") for each in headings)

    def uses_of(self, title: str) -> dict[str, str]:
        """Give what a file or sheet may be used as, each with the text of that choice."""
        others = [name for name, part in self.parts.items() if part.table == "suppliers" and name != title]
        joined = [name for name in others if self.parts[name].is_joined]
        uses = {table: f"{table}={title}" for table in _LAYOUTS}
        uses["suppliers"] = "/".join([uses["suppliers"], *joined])
        return uses | ({_JOINED: "suppliers=" + "/".join([*others, title])} if others != joined else {})


def reading_view(survey: Survey) -> dict[str, Any]:
    """Give what the template shows. A choice stands under the first message that offers it."""
    remarks, seen = [], set[Choice]()
    for remark in sorted(survey.case.warnings, key=lambda w: -w.weight) if survey.case else survey.mistakes:
        remarks.append((remark, [offer for offer in dict.fromkeys(offered(remark)) if offer not in seen]))
        seen.update(offered(remark))
    headings = (each.text for part in survey.parts.values() for each in part.headings[:_MOST_HEADINGS])
    return {
        "survey": survey,
        "remarks": remarks,
        "headings": [*dict.fromkeys(headings)],
        "most_headings": _MOST_HEADINGS,
        "other_choices": map(Choice, _OTHER_CHOICES),
        "some": some,
    }


def survey_of(files: Files) -> Survey:
    survey = Survey(files)
    with files.on_disk() as path:
        folder = path if path.is_dir() else path.parent
        try:
            _read(survey, path, folder)
        except sp.InputError as error:
            text = str(error)
            if files.uploads:
                text = text.replace(f"{folder}{os.sep}", "").replace(str(folder), folder.name)
            lines = text.splitlines()[
                len(error.problems) > 1 :
            ]  # Several come under a line that counts them.
            survey.mistakes = [Caution.of(line.strip()) for line in lines]
            survey.parts = survey.parts or {title: Part() for title in _titles(files)}
    return survey


def _read(survey: Survey, path: Path, folder: Path) -> None:
    files, chosen = survey.files, survey.files.chosen
    settings_files = [folder / name for name in files.uploads if is_settings(name)]
    for file in settings_files:
        refuse_other_files(file)
    options = reading_options(Stated(values=dict(files.flags)), ReadOptions.among(chosen))
    settings = {key: v for key, v in {**files.flags, **chosen}.items() if key in CaseSettings.model_fields}
    locating = {key: chosen[key] for key in LOCATING_KEYS if key in chosen}
    if "tables" in locating and path.is_file() and not is_settings(path.name):
        locating["workbook"] = path.name
    inputs = find_inputs(path, options, "demand" in settings, locating)
    if spare := [file for file in settings_files if file != inputs.settings_file]:
        text = "holds the settings of other files. Leave it out, or upload it with those."
        raise sp.InputError(Mistake(text, str(file)) for file in spare)
    attempt = attempted(inputs, settings, options)
    _describe(survey.parts, attempt.read)
    loaded = attempt.loaded()
    for reading in readings_with_totals(loaded):
        survey.parts[_title(reading.source)].notes += account(replace(reading, source=reading.table))
    survey.case = loaded.case
    if files.choices or files.flags:
        survey.saved_as, survey.saved = _settings_file(attempt, loaded, locating)


def _describe(parts: dict[str, Part], read: CaseRecords) -> None:
    """Say what became of each file or sheet, and of each heading of those that were opened."""
    readings = _column_readings(read)
    for name in (name for name in _LAYOUTS if name in read.opened):
        for number, table in enumerate(read.opened[name]):
            title = _title(table.source)
            part = parts[title] = Part(name, is_joined=number > 0)
            for label, heading in _headings(table, _LAYOUTS[name], read):
                if reading := readings.get((table.source, heading.text)) or readings.get(
                    (table.source, label)
                ):
                    part.headings.append(heading._replace(column=reading[0], how=reading[1]))
                elif name in read.failed:
                    part.headings.append(heading._replace(column=heading.matched))
                elif name not in read.tables or {heading.text, f"{label} [{title}]"} & {
                    *read.tables[name].ignored
                }:
                    part.headings.append(heading)
                else:
                    part.others.append(heading.text)
    for source, reason in read.inputs.unread:
        parts[_title(source)].notes.append(f"It was not read: {reason}.")


def _column_readings(read: CaseRecords) -> dict[tuple[str, str], tuple[str, str]]:
    """Give the column that each file's heading was read as, and what was done to its cells.

    Tables lend each other columns. Of those, only the stock on hand is no column of the lender's own.
    """
    found: dict[tuple[str, str], tuple[str, str]] = {}
    for table, whole in read.tables.items():
        own = {each.source for each in read.opened.get(table, ())}
        for records in (whole, *(follower for _, follower in whole.followers)):
            for name, column in records.columns.items():
                source = records.origins[name].source if name in records.origins else records.source
                how = [column.conversion, counted(column.blanks, "blank") if column.blanks else ""]
                if source in own or name == "on_hand":
                    found.setdefault(
                        (source, column.heading), (f"{table}.{name}", "; ".join(filter(None, how)))
                    )
    return found


def _headings(table: Table, layout: Layout, read: CaseRecords) -> Iterator[tuple[str, Heading]]:
    """Yield each heading as if it were not read, after its text together with any unit below it."""
    positions = match_headings(table, layout, read.options(layout)).positions
    matched = {index: name for name, index in positions.items()}
    for index, text in enumerate(table.headings):
        cells = [*dict.fromkeys(filter(None, (text_of(row[index]) for row in table.rows[:20])))]
        if text:
            name, label = matched.get(index), table.label(index)
            units = _units(identify(name, layout), label) if name else ()
            yield label, Heading(text, ", ".join(cells[:3]), f"{layout.name}.{name}" if name else "", units)


def _units(column: Column | None, label: str) -> tuple[str, ...]:
    if column is None or units_of(label).lasts or units_of(label).per:
        return ()
    if column.lasts:
        return "hours", "days", "weeks", "months", "years"
    return ("per day", "per week", "per month", "per quarter", "per year") if column.per else ()


def _settings_file(attempt: Attempt, loaded: LoadedCase, locating: dict[str, Any]) -> tuple[str, bytes]:
    """Give the name and the content of the case's settings file, with the choices added."""
    inputs, keys = attempt.read.inputs, [*attempt.overrides]
    assert inputs.settings_file is not None
    if keys and not inputs.is_alone:  # A folder's case.toml takes the place of any sheet of settings.
        keys += inputs.stated.values
    settings = {key: value for key, value in attempt.settings.items() if key in keys}
    with TemporaryDirectory(prefix="sourceplan-") as folder:
        copy = Path(folder, inputs.settings_file.name)
        copy.write_bytes(inputs.settings_file.read_bytes() if inputs.settings_file.is_file() else b"")
        Corrections(copy, loaded.corrections.values | settings | locating).save()
        return copy.name, copy.read_bytes()


def _title(source: str) -> str:
    return Path(source).name.rpartition(", sheet ")[2]


def _titles(files: Files) -> list[str]:
    """List the uploaded tables, or the sheets of a lone workbook, without knowing which of them is which."""
    names = [name for name in files.uploads if not is_settings(name)]
    with suppress(sp.InputError):
        if len(names) == 1 and is_workbook(content := files.uploads[names[0]]):
            return open_workbook(content, names[0], AUTOMATIC).sheet_names
    return names
