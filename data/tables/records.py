"""A table's cells as values, under the names of a layout's columns."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sourceplan.data.errors import InputError, Problem
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.writing import unguarded


@dataclass(frozen=True)
class ColumnReading:
    name: str
    heading: str
    conversion: str = ""
    blanks: int = 0


@dataclass(frozen=True)
class Reading:
    source: str
    rows: int
    notes: tuple[str, ...]
    columns: tuple[ColumnReading, ...]
    ignored: tuple[str, ...]


@dataclass(frozen=True)
class Records:
    reading: Reading
    rows: list[int]
    values: dict[str, list[Any]]
    unreadable: set[tuple[int, str]] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def record(self, index: int) -> dict[str, Any]:
        return {name: cells[index] for name, cells in self.values.items() if cells[index] is not None}

    def problem(self, index: int | None, name: str | None, text: str) -> Problem:
        return Problem(text, self.reading.source, None if index is None else self.rows[index], name)


def read_records(source: Any, layout: Layout, options: ReadOptions) -> Records:
    try:
        text = (
            Path(source).read_text("utf-8") if isinstance(source, str | Path) else source.to_csv(index=False)
        )
    except OSError as error:
        raise InputError(Problem(f"cannot be read ({error.strerror}).", str(source))) from error
    rows = list(csv.DictReader(text.splitlines()))
    values = {
        c.name: [(unguarded if c.kind == "text" else float)(r[c.name]) if r[c.name] else None for r in rows]
        for c in layout.columns
        if c.name in rows[0]
    }
    reading = Reading(layout.name, len(rows), (), tuple(ColumnReading(n, n) for n in values), ())
    return Records(reading, list(range(2, len(rows) + 2)), values)
