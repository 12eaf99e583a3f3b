"""Telling which table a file or a sheet holds: by its name, and then by its headings."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from sourceplan.data.errors import InputError
from sourceplan.data.names import fold
from sourceplan.data.tables.cells.grid import HEADER_WITHIN, Grid, Row
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns.headings import Matching, match_headings, recogniser
from sourceplan.data.tables.columns.input_tables import (
    DISCOUNTS,
    FORECAST,
    HAZARDS,
    ON_HAND,
    PRODUCTS,
    SUPPLIERS,
)
from sourceplan.data.tables.formats.opening import read_grid
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.reading import open_table
from sourceplan.data.tables.rows.detection import find_table
from sourceplan.data.tables.rows.joining import KEYS
from sourceplan.data.tables.table import Table

Place = tuple[Any, str | None]
"""A path, a `Workbook` or a DataFrame, with its sheet if that is already known."""

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
QUOTES = re.compile(
    r"((supplier|vendor) )?(quotes?|quotations|price ?lists?|prices|offers|sources|source list|info records)"
)
MASTER_DATA = re.compile(
    r"(part|item|material|component|sku|article|supplier|vendor)s?( (master|data|list|info|details))*"
)
JOINABLE = replace(SUPPLIERS, columns=(*SUPPLIERS.columns, ON_HAND))
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
_YEAR_LAST = rf"(\d\d? (\d\d?|{_MONTH}) |{_MONTH} (\d\d? )?|\d{{4}}(?=20))(20)?\d\d"
_DATE = re.compile(rf"\b(20\d\d(\d\d)*|{_YEAR_LAST}|(k?w|wk|week) \d+)(( t)? \d+)*\b")
"""A date or a week among a name's words, with any time of day after it."""
_LARGEST_OPENED = 1_000_000
_YEAR_FIRST = re.compile(r"(?<!\d)20\d\d[-_. ]?(0[1-9]|1[0-2])[-_. ]?[0-3]\d.*")


def table_at(place: Place, layout: Layout, options: ReadOptions) -> Table:
    source, sheet = place
    return open_table(source if sheet is None else source.grid(sheet), layout, options)


def name_of(title: str) -> str:
    """Give the words of a title that next week's export will share: no date, and no `(2)` of a second download.

    An underscore in front stays, since people set a table aside with one.
    """
    words = " ".join(tokens(re.sub(r"\(\d+\)$", "", _stem(title))))
    return "_" * title.startswith("_") + " ".join(_DATE.sub("", words).split())


def _stem(title: str) -> str:
    return title.rpartition(".")[0] if title.lower().endswith(TABLE_SUFFIXES) else title


class Candidate:
    """A file or a sheet that may hold one of a case's tables."""

    def __init__(self, place: Place, options: ReadOptions) -> None:
        holder, self.sheet = self.place = place
        self.title: str = self.sheet or holder.name
        self.source = f"{holder.source}, sheet {self.sheet}" if self.sheet else str(holder)
        self.name = name_of(self.title)
        self.is_dated = tokens(self.name) != tokens(_stem(self.title))
        self.is_hidden = bool(self.sheet and holder.is_hidden(self.sheet))
        self._hints = options.as_hints()

    @cached_property
    def _first_rows(self) -> Grid:
        holder, recognise, rows = self.place[0], recogniser(JOINABLE, self._hints), list[Row]()
        with suppress(InputError):
            grid = None if self.sheet else read_grid(holder, self._hints, recognise, [SUPPLIERS.name])
            rows = grid.rows[:HEADER_WITHIN] if grid else holder.first_rows(self.sheet)
        return Grid(self.source, list(range(len(rows))), rows)

    def matching(self, layout: Layout) -> Matching:
        """Match its headings as if it held this table. What cannot be read has none."""
        table = find_table(self._first_rows, recogniser(layout, self._hints))
        return match_headings(table, layout, self._hints)

    def fits(self, layout: Layout) -> bool:
        """Whether it has every column that the table requires."""
        found = self.matching(layout).matches.keys()
        return all(found & {column.name, column.unless} for column in layout.columns if column.required)

    def has_both_keys(self) -> bool:
        return self.matching(JOINABLE).matches.keys() >= set(KEYS)

    def can_be_joined(self) -> bool:
        """Whether it names items or suppliers, but not both, and has some other known column."""
        found = self.matching(JOINABLE).matches.keys()
        return len(found & KEYS) == 1 and len(found) > 1

    def is_named_exactly(self, layout: Layout) -> bool:
        """Whether it has the table's own name and no date. A sheet may have one of its other names."""
        return fold(_stem(self.title)) in (layout.name, *(layout.other_names if self.sheet else ()))

    def is_named_like(self, layout: Layout) -> bool:
        """Whether its name holds the table's, or is one of the table's names or a slip for one."""
        holds = re.search(rf"(\b|_){_names(layout)[0].removesuffix('s')}s?\b", self.name)
        is_quotes = layout is SUPPLIERS and QUOTES.fullmatch(self.name)
        return bool(holds or is_quotes or get_close_matches(self.name, _names(layout), 1, 0.8))

    def is_headed_like(self, layout: Layout, least: int = 3) -> bool:
        """Whether nearly all its headings are the table's. A large file is not opened only to learn that."""
        is_small = self.sheet or (self.place[0].is_file() and self.place[0].stat().st_size < _LARGEST_OPENED)
        found = self.matching(layout) if is_small else Matching()
        return len(found.matches) >= least + 2 * len(found.ignored)


def _names(layout: Layout) -> list[str]:
    return [name.replace("_", " ") for name in (layout.name, *layout.other_names)]


def named_as(layout: Layout, candidates: Sequence[Candidate], is_needed: bool = False) -> list[Candidate]:
    """Find the foremost of those that have the earliest of the table's names."""
    if layout in (HAZARDS, DISCOUNTS, PRODUCTS, FORECAST) and not is_needed:  # Any other may be an old copy.
        candidates = [each for each in candidates if each.is_named_exactly(layout)]
    elif layout is SUPPLIERS:  # A folder's `vendors.csv` may be a mere list of firms.
        candidates = [each for each in candidates if each.sheet or each.name == layout.name]
    groups = (foremost(each for each in candidates if each.name == name) for name in _names(layout))
    return next(filter(None, groups), [])


def foremost(rivals: Iterable[Candidate]) -> list[Candidate]:
    """Keep the best rivals for a table: shown before hidden, no date before a date, and then the latest day."""
    ranks = {each: (each.is_hidden, each.is_dated) for each in rivals}
    best = [each for each in ranks if ranks[each] == min(ranks.values())]
    days = {re.sub(r"\D", "", day[0]): each for each in best if (day := _YEAR_FIRST.search(each.title))}
    return [days[max(days)]] if len(days) == len(best) and len({e.name for e in best}) == 1 else best
