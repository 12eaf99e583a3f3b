"""Finding tables that go by other names: those under `[tables]`, and those to be joined to the suppliers."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from sourceplan.data.errors import InputError, shown
from sourceplan.data.files.settings import Stated
from sourceplan.data.names import suggestion
from sourceplan.data.tables.headings import match_headings, recogniser
from sourceplan.data.tables.input_tables import CASE_TABLES, ON_HAND, SUPPLIERS
from sourceplan.data.tables.joining import KEYS
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.opening import sheet_named
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import open_table
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens
from sourceplan.data.tables.workbook import Workbook

Place = tuple[Any, str | None]
"""A path, a `Workbook` or a DataFrame, with its sheet if that is already known."""

_QUOTES = re.compile(
    r"((supplier|vendor) )?(quotes?|quotations|price ?lists?|prices|offers|sources|source list|info records)"
)
_MASTER_DATA = re.compile(
    r"(part|item|material|component|sku|article|supplier|vendor)s?( (master|data|list|info|details))*"
)
_JOINABLE = replace(SUPPLIERS, columns=(*SUPPLIERS.columns, ON_HAND))


def table_at(place: Place, layout: Layout, options: ReadOptions) -> Table:
    source, sheet = place
    return open_table(source if sheet is None else source.grid(sheet), layout, options)


def is_named_like_quotes(name: str) -> bool:
    return bool(_QUOTES.fullmatch(" ".join(tokens(name))))


def is_named_like_master_data(name: str) -> bool:
    return bool(_MASTER_DATA.fullmatch(" ".join(tokens(name))))


def _columns_of(place: Place, options: ReadOptions) -> set[str]:
    """Find which columns of the suppliers table a file or sheet has. One that cannot be read has none."""
    (source, sheet), hints = place, options.as_hints()
    try:
        recognise = recogniser(_JOINABLE, hints)
        if sheet is not None and not any(map(recognise, source.first_rows(sheet))):
            return set()
        return set(match_headings(table_at(place, _JOINABLE, hints), _JOINABLE, hints).matches)
    except InputError:
        return set()


def has_both_keys(place: Place, options: ReadOptions) -> bool:
    return _columns_of(place, options) >= set(KEYS)


def can_be_joined(place: Place, options: ReadOptions) -> bool:
    """Whether a table names items or suppliers, but not both, and has some other known column."""
    columns = _columns_of(place, options)
    return len(columns & set(KEYS)) == 1 and len(columns) > 1


def named_tables(stated: Stated, folder: Path, book: Workbook | None) -> dict[str, list[Place]]:
    """The files and sheets under `[tables]`, by the name of their table."""
    written, known = stated.values.get("tables", {}), [layout.name for layout in CASE_TABLES]
    found = {}

    def refusal(text: str) -> InputError:
        return InputError(stated.problem("tables", text))

    def place(entry: object) -> Place:
        if book and (sheet := sheet_named(book, [str(entry)])):
            return book, sheet
        if isinstance(entry, str) and "\0" not in entry and len(entry) < 250 and (folder / entry).is_file():
            return folder / entry, None
        names = [*(book.sheet_names if book else ()), *(file.name for file in folder.iterdir())]
        usage = ' For a sheet, name its file too, as in workbook = "data.xlsx".'
        hint = suggestion(str(entry), names[:1000]) or usage
        raise refusal(f"there is no file or sheet {shown(entry)}.{hint}")

    if not isinstance(written, dict):
        raise refusal('must be a table: [tables], then lines such as suppliers = "Quotes".')
    for name, entries in written.items():
        entries = entries if isinstance(entries, list) else [entries]
        if name not in known:
            raise refusal(f"{shown(name)} is no table of a case. Write one of {', '.join(known)}.")
        if not entries or (len(entries) > 1 and name != SUPPLIERS.name):
            text = f"{name} needs one file or sheet. Only the suppliers can have others joined to them."
            raise refusal(text)
        found[name] = [place(entry) for entry in entries]
    return found
