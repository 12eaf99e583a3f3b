"""Telling which table a file or a sheet holds: by its name, and then by its headings."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.tables.detection import find_table
from sourceplan.data.tables.grid import HEADER_WITHIN, Grid, Row
from sourceplan.data.tables.headings import Matching, match_headings, recogniser
from sourceplan.data.tables.input_tables import DISCOUNTS, HAZARDS, ON_HAND, PRODUCTS, SUPPLIERS
from sourceplan.data.tables.joining import KEYS
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.opening import read_grid
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import open_table
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens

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
# These are among a name's words: a date with any time after it, or a week.
_DATE = re.compile(
    rf"\b((\d\d? ){{0,2}}({_MONTH} (\d\d? )?)?(\d{{4}})?20\d\d+|(\d\d ){{2}}\d\d|(k?w|wk|week) \d+)( t)?( \d+)*\b"
)
_LARGEST_LOOKED_INTO = 1_000_000
_ISO_DAY = re.compile(r"(?<!\d)20\d\d ?[01]\d ?[0-3]\d.*")


def table_at(place: Place, layout: Layout, options: ReadOptions) -> Table:
    source, sheet = place
    return open_table(source if sheet is None else source.grid(sheet), layout, options)


def words_of(title: str) -> str:
    """The words of a file's or sheet's name. An underscore in front stays, since people set one aside with it."""
    stem = Path(title).stem if title.lower().endswith(TABLE_SUFFIXES) else title
    return "_" * stem.startswith("_") + " ".join(tokens(stem))


def undated(words: str) -> str:
    """The words without a date, which next week's export will share."""
    return " ".join(_DATE.sub("", words).split())


@dataclass
class Candidate:
    """A file or a sheet that may hold one of a case's tables. `title` is its name as the user sees it."""

    title: str
    place: Place
    options: ReadOptions
    hidden: bool = False

    @property
    def source(self) -> str:
        book, sheet = self.place
        return str(book) if sheet is None else f"{book.source}, sheet {sheet}"

    @cached_property
    def words(self) -> str:
        return words_of(self.title)

    @cached_property
    def name(self) -> str:
        return undated(self.words)

    @cached_property
    def _first_rows(self) -> Grid:
        (source, sheet), hints, rows = self.place, self.options.as_hints(), list[Row]()
        with suppress(InputError):
            grid = None if sheet else read_grid(source, hints, recogniser(JOINABLE, hints), [SUPPLIERS.name])
            rows = grid.rows[:HEADER_WITHIN] if grid else source.first_rows(sheet)
        return Grid(self.source, list(range(len(rows))), rows)

    def matching(self, layout: Layout = JOINABLE) -> Matching:
        """Match its headings as if it held this table. What cannot be read has none."""
        hints = self.options.as_hints()
        return match_headings(find_table(self._first_rows, recogniser(layout, hints)), layout, hints)

    def fits(self, layout: Layout) -> bool:
        """Whether it has every column that the table requires."""
        found = self.matching(layout).matches.keys()
        return all(found & {column.name, column.unless} for column in layout.columns if column.required)

    @cached_property
    def keys(self) -> int:
        """How many it has of a column of parts and a column of suppliers."""
        return len(self.matching().matches.keys() & KEYS)

    def can_be_joined(self) -> bool:
        return self.keys == 1 and len(self.matching().matches) > 1

    def is_named_like(self, layout: Layout) -> bool:
        """Whether its name holds the table's, or is a slip for one of the table's names."""
        holds = re.search(rf"\b{_names(layout)[0].removesuffix('s')}s?\b", self.name)
        is_quotes = layout is SUPPLIERS and QUOTES.fullmatch(self.name)
        return bool(holds or is_quotes or get_close_matches(self.name, _names(layout), 1, 0.8))

    def is_headed_like(self, layout: Layout, least: int = 3) -> bool:
        """Whether nearly all its headings are the table's. A large file is not opened only to learn that."""
        source, sheet = self.place
        if not (sheet or (source.is_file() and source.stat().st_size < _LARGEST_LOOKED_INTO)):
            return False
        found = self.matching(layout)
        return len(found.matches) >= least + 2 * len(found.ignored)


def _names(layout: Layout) -> list[str]:
    return [name.replace("_", " ") for name in (layout.name, *layout.other_names)]


def named_as(layout: Layout, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Find those that have the earliest of the table's names that any has."""
    if layout in (HAZARDS, DISCOUNTS, PRODUCTS):  # A folder's `risks.csv` or `product.csv` may be anything.
        candidates = [each for each in candidates if each.place[1] or each.name == layout.name]
    groups = ([each for each in candidates if each.name == name] for name in _names(layout))
    return next(filter(None, groups), [])


def foremost(rivals: Iterable[Candidate], must_be_clear: bool = True) -> Candidate | None:
    """Choose among rivals for one table: a file before a sheet, no date before a date, and then the latest day."""

    def rank(each: Candidate) -> tuple[bool, bool, bool]:
        return each.place[1] is not None, each.hidden, each.name != each.words

    ranked = sorted(rivals, key=rank)
    best = [each for each in ranked if rank(each) == rank(ranked[0])]
    days = {day[0].replace(" ", ""): each for each in best if (day := _ISO_DAY.search(each.words))}
    if len(days) == len(best) and len({each.name for each in best}) == 1:
        return days[max(days)]
    if len(best) > 1 and must_be_clear:
        text = f"holds both {best[0].title} and {best[1].title}. Remove or rename the one not meant."
        book, sheet = best[0].place
        raise InputError(Mistake(text, book.source if sheet else str(book.parent)))
    return best[0] if best else None
