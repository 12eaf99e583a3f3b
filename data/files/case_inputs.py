"""Finding the tables and settings of a case among the files of a folder or the sheets of a workbook."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.locating import (
    Place,
    can_be_joined,
    has_both_keys,
    is_named_like_master_data,
    is_named_like_quotes,
    named_tables,
)
from sourceplan.data.files.settings import Stated, read_sheet, read_toml, reading_options
from sourceplan.data.names import suggestion
from sourceplan.data.tables.decoding import read_bytes
from sourceplan.data.tables.headings import recogniser
from sourceplan.data.tables.input_tables import (
    CALENDAR,
    CASE_TABLES,
    CHAIN_TABLES,
    HAZARDS,
    POSITION_TABLES,
    SUPPLIERS,
)
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.opening import choose_sheet, sheet_named, sheet_scores
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.units import tokens
from sourceplan.data.tables.workbook import Workbook, is_workbook, open_workbook

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SETTINGS_FILE = "case.toml"
_SETTINGS_SHEETS = ("case", "settings", _SETTINGS_FILE, "parameters")


@dataclass
class CaseInputs:
    """A case before its tables are read: the place of each table, by its layout's name, and the stated settings."""

    name: str
    tables: dict[str, Place] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    files: list[Path] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    sides: list[Place] = field(default_factory=list)
    """The tables that are joined to the suppliers."""

    def absent(self) -> list[Layout]:
        """List the layouts whose tables have not been found so far."""
        return [layout for layout in CASE_TABLES if layout.name not in self.tables]

    def warn_unread(self, source: StrPath, text: str, remedy: str) -> None:
        """Warn of a file or sheet that looks as if it belongs to the case, and is not read."""
        self.warnings.append(Mistake(Caution("unread-table", Weight.DECISION, text, remedy), str(source)))


def find_inputs(source: StrPath, options: ReadOptions) -> CaseInputs:
    path = _locate(source)
    if path.is_dir() or path.suffix.lower() == ".toml":
        return _folder_inputs(path, options)
    inputs = _file_inputs(path)
    _add_sheets(inputs, _workbook_in(path, options), options)
    return inputs


def _workbook_in(path: Path, options: ReadOptions) -> Workbook | None:
    # A pipe can be read only once, so it is left to the table reader.
    if path.is_file() and path.suffix.lower() != ".csv" and is_workbook(data := read_bytes(path)):
        return open_workbook(data, str(path), options)
    return None


def _locate(source: StrPath) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if os.fspath(source) and os.path.exists(path):  # noqa: PTH110 (Path.exists raises for an overlong name)
        return path
    if str(source) in example_names():
        return example_folder(str(source))
    hint = suggestion(path.name, [*example_names(), *(file.name for file in _listing(path.parent)[:1000])])
    text = f"There is no file, folder or bundled case {shown(str(source))}."
    raise InputError(text + (hint or f" Check the path, or try one of {', '.join(example_names())}."))


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except (OSError, ValueError):
        return []


def _file_inputs(path: Path) -> CaseInputs:
    inputs = CaseInputs(path.stem, {SUPPLIERS.name: (path, None)}, files=[path])
    if path.stem.lower() == SUPPLIERS.name:
        for file in _listing(path.parent):
            if file.name.lower() in (_SETTINGS_FILE, *(f"{layout.name}.csv" for layout in CASE_TABLES[1:])):
                text = "was not read, as a file was given alone."
                inputs.warn_unread(file, text, "To use it, give the folder as the case.")
    return inputs


def _folder_inputs(path: Path, given: ReadOptions) -> CaseInputs:
    """Find a case's inputs in a folder, or in the folder of a settings file."""
    folder = path if path.is_dir() else path.parent
    listing = _listing(folder)
    usual = next((file for file in listing if file.name.lower() == _SETTINGS_FILE), None)
    settings = usual if path == folder else path
    has_own_name = settings and settings.name.lower() != _SETTINGS_FILE
    inputs = CaseInputs(path.stem if has_own_name else folder.resolve().name)
    if settings:
        inputs.stated = read_toml(settings, given)
    options = reading_options(inputs.stated, given)
    files = [file for file in listing if file.suffix.lower() in _TABLE_SUFFIXES]
    book = _named_workbook(inputs.stated, folder, files, options)
    for name, (first, *others) in named_tables(inputs.stated, folder, book).items():
        inputs.tables[name] = first
        inputs.sides += others
    is_named = SUPPLIERS.name in inputs.tables
    for layout in inputs.absent():
        found = [file for file in files if file.stem.lower() == layout.name]
        if layout in (CALENDAR, *POSITION_TABLES) and not found:
            found = [file for file in files if " ".join(tokens(file.stem)) in layout.other_names]
        if layout in POSITION_TABLES:  # A case that does not use them must not be stopped.
            for file in found[1:]:
                inputs.warn_unread(
                    file, f"was not read, as {found[0].name} was.", "Remove the one not meant."
                )
        elif len(found) > 1:
            text = f"holds both {found[0].name} and {found[1].name}. Remove or rename the one not meant."
            raise InputError(Mistake(text, str(folder)))
        if found:
            inputs.tables[layout.name] = (found[0], None)
    if not is_named:
        _add_suppliers(inputs, {file.stem: (file, None) for file in files}, options)
    places = (*inputs.tables.values(), *inputs.sides)
    inputs.files = [file for file, _ in places if isinstance(file, Path)]
    inputs.files += [Path(book.source)] if book else []
    if SUPPLIERS.name not in inputs.tables and book is None:
        hint = suggestion("suppliers.csv", (file.name for file in listing[:1000]))
        text = f"has no suppliers.csv that can be read.{hint} Add one, or give the file itself as the case."
        raise InputError([Mistake(text, str(folder)), *inputs.stated.problems])
    _add_sheets(inputs, book or _workbook_in(inputs.tables[SUPPLIERS.name][0], options), options)
    inputs.files += [settings] if settings else []
    for wanted in [f"{layout.name}.csv" for layout in inputs.absent()] + [_SETTINGS_FILE] * (
        settings is None
    ):
        for name in _nearly_named(wanted, [file for file in listing[:1000] if file not in inputs.files]):
            inputs.warn_unread(folder, f"{shown(name)} was not read.", f"To use it, name it {wanted}.")
    return inputs


def _nearly_named(wanted: str, files: list[Path]) -> list[str]:
    """Find at most one file that may be meant as `wanted`. A chain's tables are rare, and need a closer match."""
    rare = (*CHAIN_TABLES, CALENDAR, *POSITION_TABLES)
    likeness = 0.84 if wanted in (f"{layout.name}.csv" for layout in rare) else 0.72
    return get_close_matches(wanted, [file.name.lower() for file in files], 1, likeness)


def _named_workbook(stated: Stated, folder: Path, files: list[Path], options: ReadOptions) -> Workbook | None:
    """Open the workbook that the settings name, or the folder's only one if no other file holds the suppliers."""
    if "workbook" in stated.values:
        path = folder / str(stated.values["workbook"])
        return open_workbook(read_bytes(path), str(path), options)
    books = [file for file in files if file.suffix.lower() not in _TEXT_SUFFIXES]
    named = [f for f in files if f.stem.lower() == SUPPLIERS.name or is_named_like_quotes(f.stem)]
    return _workbook_in(books[0], options) if len(books) == 1 and named in ([], books) else None


def _add_suppliers(inputs: CaseInputs, places: Mapping[str, Place], options: ReadOptions) -> None:
    """Among files or sheets by name, find the quotes if the suppliers are a mere list, and the tables to join."""
    usual = inputs.tables.get(SUPPLIERS.name)
    quotes = [place for name, place in places.items() if is_named_like_quotes(name) and place != usual]
    if quotes and not (usual and has_both_keys(usual, options)):
        complete = [place for place in quotes if has_both_keys(place, options)]
        if len(complete) == 1:
            inputs.tables[SUPPLIERS.name] = complete[0]
    for name, place in places.items():
        is_free = place not in inputs.tables.values()
        if is_free and is_named_like_master_data(name) and can_be_joined(place, options):
            inputs.sides.append(place)


def _add_sheets(inputs: CaseInputs, book: Workbook | None, options: ReadOptions) -> None:
    """Take from the workbook of suppliers whatever the files beside it have not given."""
    if book is None:
        return
    source, sheet = inputs.tables.get(SUPPLIERS.name, (Path(book.source), None))
    if source == Path(book.source):
        places: dict[str, Place] = {t: (book, t) for t in book.sheet_names if not book.is_hidden(t)}
        recognise = recogniser(SUPPLIERS, options)
        quotes = [title for title in places if is_named_like_quotes(title)]
        names = (*_names(SUPPLIERS), *(quotes if len(quotes) == 1 else ()))
        inputs.tables[SUPPLIERS.name] = (book, main := choose_sheet(book, options, recognise, names))
        others = {title: place for title, place in places.items() if title not in quotes or title == main}
        _add_suppliers(inputs, places if options.sheet is None else others, options)
    used = {sheet for _, sheet in (*inputs.tables.values(), *inputs.sides)}
    if inputs.stated.source is None and (sheet := sheet_named(book, _SETTINGS_SHEETS)) and sheet not in used:
        inputs.stated = read_sheet(book.grid(sheet))
        used.add(sheet)
    named = {sheet_named(book, _names(layout)) for layout in inputs.absent()}
    for layout in CASE_TABLES[1:]:
        sheet = None if layout.name in inputs.tables else sheet_named(book, _names(layout))
        if sheet and sheet not in used:
            inputs.tables[layout.name] = (book, sheet)
            used.add(sheet)
            continue
        needed = max(sum(column.required for column in layout.columns) - (layout is HAZARDS), 3)
        needed = max(len(layout.columns) // 2, 4) if layout in (CALENDAR, *POSITION_TABLES) else needed
        stem = layout.name.removesuffix("s")
        pattern = rf"\b{stem}s?\b" if layout in CHAIN_TABLES else stem
        remedy = f"To use it, make it the only table named {layout.name}."
        for title, score in sheet_scores(book, recogniser(layout, options)).items():
            if title not in used | named and (score >= needed or re.search(pattern, title.lower())):
                inputs.warn_unread(book.source, f"the sheet {shown(title)} was not read.", remedy)
    remedy = "To join it to the suppliers, list it under [tables]."
    for title in book.sheet_names:
        is_named_already = any(shown(title) in warning.text for warning in inputs.warnings)
        if title not in used and can_be_joined((book, title), options) and not is_named_already:
            inputs.warn_unread(book.source, f"the sheet {shown(title)} was not read.", remedy)


def _names(layout: Layout) -> tuple[str, ...]:
    return (layout.name, *layout.other_names, f"{layout.name}.csv")
