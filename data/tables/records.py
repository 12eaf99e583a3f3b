"""A table's values under the names of a layout's columns, and the account of how they were read."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sourceplan.data.cautions import Caution
from sourceplan.data.errors import Breach, Mistake, one_of_each_kind, shown
from sourceplan.data.names import fold
from sourceplan.data.tables.cells.numbers import NumberStyle
from sourceplan.data.tables.table import Origin


@dataclass(frozen=True)
class ColumnReading:
    """Which heading gave the column `name`, what was done to its cells, and how many were blank."""

    name: str
    heading: str
    conversion: str = ""
    blanks: int = 0


@dataclass(frozen=True)
class LeftOut:
    """The numbers of the rows that gave no record for one reason, which reads like "left out as totals"."""

    reason: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class Total:
    """The sum of a column as it was read, by which a user can tell a wrong reading."""

    name: str
    amount: float
    unit: str = ""


@dataclass(frozen=True)
class Reading:
    """How one table was read. Each row below its header is either one of those `used`, or `left_out`."""

    source: str
    rows: int
    notes: tuple[str, ...]
    columns: tuple[ColumnReading, ...]
    ignored: tuple[str, ...]
    used: int = 0
    left_out: tuple[LeftOut, ...] = ()
    totals: tuple[Total, ...] = ()
    table: str = ""
    """Which of a case's tables this is."""


@dataclass(frozen=True)
class Records:
    """A table's values by column name, with None for a blank or faulty cell. The caller raises `problems`."""

    source: str
    rows: list[int]
    """Each record's row number in its file."""
    values: dict[str, list[Any]] = field(default_factory=dict)
    unreadable: set[tuple[int, str]] = field(default_factory=set)
    """The (index, column) of each cell that a problem already covers."""
    problems: list[Mistake] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)
    columns: dict[str, ColumnReading] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    carried: set[tuple[int, str]] = field(default_factory=set)
    """The (index, column) of each blank that took the value above it."""
    qualifiers: dict[str, str] = field(default_factory=dict)
    """The `qualified_by` of each column that has one: a message about the column also names that other cell."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """Where each joined column came from."""
    followers: list[tuple[int, "Records"]] = field(default_factory=list)
    """The records of other tables that were added at the end, each with the index of its first."""
    left_out: dict[int, str] = field(default_factory=dict)
    """What became of each row that is no longer here, by its number."""
    totals: list[Total] = field(default_factory=list)
    style: NumberStyle = field(default=NumberStyle(None))

    @property
    def reading(self) -> Reading:
        used, reasons = set(self.rows[: self.followers[0][0] if self.followers else None]), defaultdict(list)
        for number in sorted(self.left_out.keys() - used):
            reasons[self.left_out[number]].append(number)
        left_out = tuple(LeftOut(reason, tuple(numbers)) for reason, numbers in reasons.items())
        notes, columns, ignored, totals = (
            (*self.notes,),
            (*self.columns.values(),),
            (*self.ignored,),
            (*self.totals,),
        )
        return Reading(self.source, len(self.rows), notes, columns, ignored, len(used), left_out, totals)

    def cells(self, name: str) -> list[Any]:
        """Give a column's values, which are all None if the table has no such column."""
        return self.values.get(name) or [None] * len(self.rows)

    def heading(self, name: str) -> str:
        """Give a column's heading, or "" if the table has no such column."""
        return self.columns[name].heading if name in self.columns else ""

    def record(self, index: int) -> dict[str, Any]:
        return {name: cells[index] for name, cells in self.values.items() if cells[index] is not None}

    def problem(self, index: int | None, name: str | None, text: str) -> Mistake:
        """Place a problem by the row number and the heading that the user sees."""
        for start, other in reversed(self.followers):
            if index is not None and index >= start:
                return other.problem(index - start, name, text)
        heading = self.columns[name].heading if name in self.columns else name
        column = heading if heading == name or fold(heading or "") == name else f"{heading} [{name}]"
        row, origin = None if index is None else self.rows[index], self.origins.get(name or "")
        if origin and (row is None or row in origin.numbers):
            return Mistake(text, origin.source, row and origin.numbers[row], column)
        return Mistake(text, self.source, row, column)

    def subset(self, indices: Sequence[int], names: Mapping[str, str]) -> "Records":
        """Take some rows and columns as a table of their own. `names` gives each column's new name."""
        faults = {
            (n, names[old]) for n, i in enumerate(indices) for old in names if (i, old) in self.unreadable
        }
        return Records(
            self.source,
            [self.rows[index] for index in indices],
            {new: [self.values[old][index] for index in indices] for old, new in names.items()},
            faults,
            columns={new: self.columns[old] for old, new in names.items() if old in self.columns},
            origins={new: self.origins[old] for old, new in names.items() if old in self.origins},
        )

    def keeping(self, indices: Sequence[int]) -> "Records":
        kept = self.subset(indices, {name: name for name in self.values})
        return replace(self, rows=kept.rows, values=kept.values, unreadable=kept.unreadable)

    def without(self, indices: Iterable[int], reason: str | Callable[[int], str]) -> "Records":
        """Give the records without some rows and their problems. The `reason` is as for `Table.without`."""
        gone = {index: reason if isinstance(reason, str) else reason(index) for index in indices}
        kept = self.keeping([index for index in range(len(self.rows)) if index not in gone])
        reasons = {self.rows[index]: why for index, why in gone.items()}
        numbers = reasons.keys() - kept.rows
        problems = [p for p in self.problems if p.row not in numbers or p.file != self.source]
        return replace(kept, problems=problems, left_out=self.left_out | {n: reasons[n] for n in numbers})

    def merged(self, indices: Iterable[int], reason: str | Callable[[int], str]) -> "Records":
        """Give the records without some rows that have gone into others, so that their problems stay."""
        return replace(self.without(indices, reason), problems=self.problems)

    def followed_by(self, other: "Records") -> "Records":
        start = len(self.rows)
        return replace(
            self,
            rows=self.rows + other.rows,
            values={name: self.cells(name) + other.cells(name) for name in self.values | other.values},
            unreadable=self.unreadable | {(start + index, name) for index, name in other.unreadable},
            followers=[*self.followers, (start, other)],
        )

    def warn(self, name: str | None, caution: Caution, index: int | None = None) -> None:
        """Warn about a cell, a whole column or, with no name, the table."""
        self.warnings.append(self.problem(index, name, caution))

    def warn_once(self, warnings: Iterable[Breach]) -> None:
        """Warn of the first row of each kind, and count the others."""
        self.warnings.extend(self.problem(w.index, w.column, w.text) for w in one_of_each_kind(warnings))

    def fault(self, index: int, name: str, text: str) -> None:
        """Report a faulty cell, unless a problem covers it already."""
        if (index, name) not in self.unreadable:
            self.unreadable.add((index, name))
            if name in self.qualifiers and (cell := self.values[self.qualifiers[name]][index]):
                text = f"for {self.qualifiers[name]} {shown(cell)}, {text}"
            self.problems.append(self.problem(index, name, text))

    def note(self, name: str, conversion: str) -> None:
        conversions = filter(None, (self.columns[name].conversion, conversion))
        self.columns[name] = replace(self.columns[name], conversion="; ".join(conversions))
