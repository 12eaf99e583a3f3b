"""Finding the parts of a case: the files of a folder, or the sheets of a workbook."""

import os
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.data.bundled import example_folder, example_names
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.files.settings import Stated, read_sheet, read_toml
from sourceplan.data.layouts import CASE_TABLES, CHAIN_TABLES, HAZARDS, SUPPLIERS
from sourceplan.data.names import suggestion
from sourceplan.data.tables.decoding import read_bytes
from sourceplan.data.tables.headings import recogniser
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.sources import choose_sheet, sheet_named, sheet_scores
from sourceplan.data.tables.workbook import Workbook, is_workbook, open_workbook

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SETTINGS_FILE = "case.toml"
_SETTINGS_SHEETS = ("case", "settings", _SETTINGS_FILE, "parameters")


@dataclass
class Parts:
    """Where each table of a case is, by layout name, with its sheet if that is already known."""

    name: str
    tables: dict[str, tuple[Any, str | None]] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    files: list[Path] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)


def find_parts(source: StrPath, options: ReadOptions) -> Parts:
    path = _locate(source)
    if path.name.lower() == _SETTINGS_FILE:
        path = path.parent
    parts = _folder_parts(path, options) if path.is_dir() else _file_parts(path)
    suppliers = parts.tables[SUPPLIERS.name][0]
    # A pipe can be read only once, so it is left to the table reader.
    if (
        suppliers.is_file()
        and suppliers.suffix.lower() != ".csv"
        and is_workbook(data := read_bytes(suppliers))
    ):
        _add_sheets(parts, open_workbook(data, str(suppliers)), options)
    return parts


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


def _folder_parts(folder: Path, options: ReadOptions) -> Parts:
    parts, listing = Parts(folder.resolve().name), _listing(folder)
    for layout in CASE_TABLES:
        found = [f for f in listing if f.stem.lower() == layout.name and f.suffix.lower() in _TABLE_SUFFIXES]
        if len(found) > 1:
            text = f"holds both {found[0].name} and {found[1].name}. Remove or rename the one not meant."
            raise InputError(Mistake(text, str(folder)))
        if found:
            parts.tables[layout.name] = (found[0], None)
            parts.files.append(found[0])
    if SUPPLIERS.name not in parts.tables:
        hint = suggestion("suppliers.csv", (file.name for file in listing[:1000]))
        text = f"has no suppliers.csv that can be read.{hint} Add one, or give the file itself as the case."
        raise InputError(Mistake(text, str(folder)))
    if settings := next((file for file in listing if file.name.lower() == _SETTINGS_FILE), None):
        parts.stated = read_toml(settings, options)
        parts.files.append(settings)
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


def _add_sheets(parts: Parts, book: Workbook, options: ReadOptions) -> None:
    """A workbook of suppliers may hold the rest of the case too. Files beside it in a folder come first."""
    main = choose_sheet(book, options, recogniser(SUPPLIERS, options), _names(SUPPLIERS))
    parts.tables[SUPPLIERS.name], used = (book, main), {main}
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


def _names(layout: Layout) -> tuple[str, ...]:
    return (layout.name, *layout.other_names, f"{layout.name}.csv")
