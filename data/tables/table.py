"""A table: its headings and its rows of data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple

from sourceplan.data.cautions import Caution
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import fold, suggestion
from sourceplan.data.tables.cells.grid import Cell, Row
from sourceplan.data.tables.cells.units import tokens


class Origin(NamedTuple):
    """The table that a joined column came from.

    `numbers` gives its row for each row of the main table, and `keys` names the columns that joined the two.
    """

    source: str
    numbers: Mapping[int, int]
    keys: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of its sheet, or of its file with no folder."""
        return PurePath(self.source).name.rpartition(", sheet ")[2]


@dataclass(frozen=True)
class Table:
    """Headings, and rows as wide as the header. The caller reports `problems` along with those that it finds."""

    source: str
    separator: str | None
    header: Row
    """The header's cells with their types, as the headings of a wide history may be dates or numbers."""
    headings: tuple[str, ...]
    units: tuple[str, ...]
    """The row below the header, if it gives units; otherwise blanks."""
    titles: dict[int, Row]
    """The rows above the header, by number."""
    numbers: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    misshapen: set[int] = field(default_factory=set)
    """The numbers of rows with too few or too many cells. Each has a problem, and cannot be trusted."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    problems: list[Mistake] = field(default_factory=list)
    tested: frozenset[int] = frozenset()
    """The columns by which `where` has chosen the rows."""
    origins: Mapping[int, Origin] = field(default_factory=dict)
    left_out: Mapping[int, str] = field(default_factory=dict)
    """What became of each row that is no longer here, by its number."""

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def label(self, index: int) -> str:
        """A column's heading with its unit."""
        heading, unit = self.headings[index], self.units[index].strip("()[]")
        return f"{heading} ({unit})" if heading and unit else heading

    def position(self, heading: str) -> int | None:
        """The position of the one column with this heading, whatever its letter case and punctuation."""
        for form in (fold, tokens):
            wanted = form(heading)
            found = [i for i, h in enumerate(self.headings) if h and wanted in (form(h), form(self.label(i)))]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(Mistake(f"has several columns {shown(heading)}. Rename one.", self.source))
        return None

    def find(self, heading: str) -> int:
        """The position of a column that the table must have."""
        if (index := self.position(heading)) is not None:
            return index
        hint = suggestion(heading, self.headings) or f" Its headings are {self.listed_headings()}."
        raise InputError(Mistake(f"has no column {shown(heading)}.{hint}", self.source))

    def listed_headings(self) -> str:
        named = [shown(heading) for heading in self.headings if heading]
        return ", ".join(named[:12]) + (f" and {len(named) - 12} more" if len(named) > 12 else "")

    def warned(self, caution: Caution, row: int | None = None, column: int | None = None) -> "Table":
        """Give the table with one more warning, placed by a row's number and a column's position."""
        heading = None if column is None else self.headings[column]
        return replace(self, warnings=[*self.warnings, Mistake(caution, self.source, row, heading)])

    def with_rows(self, positions: Sequence[int]) -> "Table":
        numbers = [self.numbers[position] for position in positions]
        return replace(self, numbers=numbers, rows=[self.rows[position] for position in positions])

    def without(self, positions: Iterable[int], reason: str | Callable[[int], str]) -> "Table":
        """The table without some rows and their problems. The `reason` reads like "left out as totals".

        It may be a function that gives the reason for each position.
        """
        gone = set(positions)
        numbers = {self.numbers[n]: reason if isinstance(reason, str) else reason(n) for n in gone}
        problems = [problem for problem in self.problems if problem.row not in numbers]
        table = self.with_rows([position for position in range(len(self.rows)) if position not in gone])
        return replace(table, problems=problems, left_out={**self.left_out, **numbers})

    def with_cells(self, index: int, cells: Sequence[Cell]) -> "Table":
        """The table with other cells in one column."""
        rows = zip(self.rows, cells, strict=True)
        return replace(self, rows=[(*row[:index], cell, *row[index + 1 :]) for row, cell in rows])

    def with_column(self, heading: str, cells: Sequence[Cell]) -> "Table":
        """The table with one more column, after the last."""
        return replace(
            self.with_cells(len(self.headings), cells),
            header=(*self.header, heading),
            headings=(*self.headings, heading),
            units=(*self.units, ""),
        )

    def unpivoted(self, spread: Mapping[int, Cell], name: str, value: str) -> "Table":
        """Give a row for each cell of the columns in `spread`, which has a label for each of them.

        The other columns stay in their order. After them come the label, headed `name`, and the cell, headed `value`.
        """
        kept = [index for index in range(len(self.headings)) if index not in spread]
        headings = (*(self.headings[index] for index in kept), name, value)
        return replace(
            self,
            header=headings,
            headings=headings,
            units=(*(self.units[index] for index in kept), "", self.units[min(spread)]),
            titles={},
            rows=[
                (*(row[i] for i in kept), label, row[n]) for row in self.rows for n, label in spread.items()
            ],
            numbers=[number for number in self.numbers for _ in spread],
            notes=[*self.notes, f"a column for each {name}"],
            tested=frozenset(place for place, index in enumerate(kept) if index in self.tested),
        )
