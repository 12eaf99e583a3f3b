"""Finding the parts of a case: the files of a folder, or the sheets of a workbook."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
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
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.layouts import CASE_TABLES, CHAIN_TABLES, HAZARDS, SUPPLIERS
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.sources import choose_sheet, sheet_named, sheet_scores
from sourceplan.data.tables.workbook import Workbook, is_workbook, open_workbook

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SETTINGS_FILE = "case.toml"
_SETTINGS_SHEETS = ("case", "settings", _SETTINGS_FILE, "parameters")


@dataclass
class Parts:
    """Where each table of a case is, by layout name, with its sheet if that is already known."""

    name: str
    tables: dict[str, Place] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    files: list[Path] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    sides: list[Place] = field(default_factory=list)
    """The tables that are joined to the suppliers."""


def find_parts(source: StrPath, options: ReadOptions) -> Parts:
    path = _locate(source)
    if path.is_dir() or path.suffix.lower() == ".toml":
        return _folder_parts(path, options)
    parts = _file_parts(path)
    _add_sheets(parts, _workbook_in(path, options), options)
    return parts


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


def _file_parts(path: Path) -> Parts:
    parts = Parts(path.stem, {SUPPLIERS.name: (path, None)}, files=[path])
    if path.stem.lower() == SUPPLIERS.name:
        for file in _listing(path.parent):
            if file.name.lower() in (_SETTINGS_FILE, *(f"{layout.name}.csv" for layout in CASE_TABLES[1:])):
                text = "was not read, as a file was given alone. To use it, give the folder as the case."
                parts.warnings.append(Mistake(text, str(file)))
    return parts


def _folder_parts(path: Path, given: ReadOptions) -> Parts:
    """The parts in a folder, or in the folder of a settings file."""
    folder = path if path.is_dir() else path.parent
    listing = _listing(folder)
    settings = (
        next((f for f in listing if f.name.lower() == _SETTINGS_FILE), None) if path == folder else path
    )
    parts = Parts(
        path.stem if settings and settings.name.lower() != _SETTINGS_FILE else folder.resolve().name
    )
    if settings:
        parts.stated = read_toml(settings, given)
    options = reading_options(parts.stated, given)
    files = [file for file in listing if file.suffix.lower() in _TABLE_SUFFIXES]
    book = _named_workbook(parts.stated, folder, files, options)
    for name, (first, *others) in named_tables(parts.stated, folder, book).items():
        parts.tables[name] = first
        parts.sides += others
    is_named = SUPPLIERS.name in parts.tables
    for layout in CASE_TABLES:
        found = [
            file for file in files if file.stem.lower() == layout.name and layout.name not in parts.tables
        ]
        if len(found) > 1:
            text = f"holds both {found[0].name} and {found[1].name}. Remove or rename the one not meant."
            raise InputError(Mistake(text, str(folder)))
        if found:
            parts.tables[layout.name] = (found[0], None)
    if not is_named:
        _add_suppliers(parts, {file.stem: (file, None) for file in files}, options)
    places = (*parts.tables.values(), *parts.sides)
    parts.files = [file for file, _ in places if isinstance(file, Path)] + (
        [Path(book.source)] if book else []
    )
    if SUPPLIERS.name not in parts.tables and book is None:
        hint = suggestion("suppliers.csv", (file.name for file in listing[:1000]))
        text = f"has no suppliers.csv that can be read.{hint} Add one, or give the file itself as the case."
        raise InputError([Mistake(text, str(folder)), *parts.stated.problems])
    _add_sheets(parts, book or _workbook_in(parts.tables[SUPPLIERS.name][0], options), options)
    parts.files += [settings] if settings else []
    absent = [f"{layout.name}.csv" for layout in CASE_TABLES if layout.name not in parts.tables]
    for wanted in absent + [_SETTINGS_FILE] * (settings is None):
        for name in _nearly_named(wanted, [file for file in listing[:1000] if file not in parts.files]):
            parts.warnings.append(
                Mistake(f"{shown(name)} was not read. To use it, name it {wanted}.", str(folder))
            )
    return parts


def _nearly_named(wanted: str, files: list[Path]) -> list[str]:
    """At most one file that may be meant as `wanted`. Few cases have a chain, so its tables need a closer match."""
    likeness = 0.84 if wanted in (f"{layout.name}.csv" for layout in CHAIN_TABLES) else 0.72
    return get_close_matches(wanted, [file.name.lower() for file in files], 1, likeness)


def _named_workbook(stated: Stated, folder: Path, files: list[Path], options: ReadOptions) -> Workbook | None:
    """The workbook that the settings name; or the folder's only one, if no file is named for the suppliers."""
    if "workbook" in stated.values:
        path = folder / str(stated.values["workbook"])
        return open_workbook(read_bytes(path), str(path), options)
    books = [file for file in files if file.suffix.lower() not in _TEXT_SUFFIXES]
    named = [f for f in files if f.stem.lower() == SUPPLIERS.name or is_named_like_quotes(f.stem)]
    return _workbook_in(books[0], options) if len(books) == 1 and named in ([], books) else None


def _add_suppliers(parts: Parts, places: Mapping[str, Place], options: ReadOptions) -> None:
    """Among files or sheets by name, find the quotes if the suppliers are a mere list, and the tables to join."""
    usual = parts.tables.get(SUPPLIERS.name)
    quotes = [place for name, place in places.items() if is_named_like_quotes(name) and place != usual]
    if quotes and not (usual and has_both_keys(usual, options)):
        complete = [place for place in quotes if has_both_keys(place, options)]
        if len(complete) == 1:
            parts.tables[SUPPLIERS.name] = complete[0]
    for name, place in places.items():
        if (
            is_named_like_master_data(name)
            and place not in parts.tables.values()
            and can_be_joined(place, options)
        ):
            parts.sides.append(place)


def _add_sheets(parts: Parts, book: Workbook | None, options: ReadOptions) -> None:
    """A workbook of suppliers may hold the rest of the case too. Files beside it in a folder come first."""
    if book is None:
        return
    source, sheet = parts.tables.get(SUPPLIERS.name, (Path(book.source), None))
    if source == Path(book.source):
        places: dict[str, Place] = {
            title: (book, title) for title in book.sheet_names if not book.is_hidden(title)
        }
        recognise = recogniser(SUPPLIERS, options)
        quotes = [title for title in places if is_named_like_quotes(title)]
        names = (*_names(SUPPLIERS), *(quotes if len(quotes) == 1 else ()))
        parts.tables[SUPPLIERS.name] = (book, main := choose_sheet(book, options, recognise, names))
        others = {title: place for title, place in places.items() if title not in quotes or title == main}
        _add_suppliers(parts, places if options.sheet is None else others, options)
    used = {sheet for _, sheet in (*parts.tables.values(), *parts.sides)}
    if parts.stated.source is None and (sheet := sheet_named(book, _SETTINGS_SHEETS)) and sheet not in used:
        parts.stated = read_sheet(book.grid(sheet))
        used.add(sheet)
    named = {sheet_named(book, _names(layout)) for layout in CASE_TABLES if layout.name not in parts.tables}
    for layout in CASE_TABLES[1:]:
        if (
            layout.name not in parts.tables
            and (sheet := sheet_named(book, _names(layout)))
            and sheet not in used
        ):
            parts.tables[layout.name] = (book, sheet)
            used.add(sheet)
            continue
        needed = max(sum(column.required for column in layout.columns) - (layout is HAZARDS), 3)
        stem = layout.name.removesuffix("s")
        for title, score in sheet_scores(book, recogniser(layout, options)).items():
            if title not in used | named and (
                score >= needed
                or re.search(rf"\b{stem}s?\b" if layout in CHAIN_TABLES else stem, title.lower())
            ):
                text = f"the sheet {shown(title)} was not read. To use it, make it the only table named {layout.name}."
                parts.warnings.append(Mistake(text, book.source))
    for title in book.sheet_names:
        if (
            title not in used
            and can_be_joined((book, title), options)
            and not any(shown(title) in w.text for w in parts.warnings)
        ):
            text = (
                f"the sheet {shown(title)} was not read. To join it to the suppliers, list it under [tables]."
            )
            parts.warnings.append(Mistake(text, book.source))


def _names(layout: Layout) -> tuple[str, ...]:
    return (layout.name, *layout.other_names, f"{layout.name}.csv")
