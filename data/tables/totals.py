"""Telling a row of totals from a supplier that happens to be called Total."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import row_list
from sourceplan.data.tables.grid import Cell, Row, text_of
from sourceplan.data.tables.numbers import NumberStyle, is_missing, is_numeric, number_or_none
from sourceplan.data.tables.table import Table

_WORD = r"(?:grand |sub[- ]?)?(?:totals?|sum|summe|gesamt|gesamtsumme|totale|totaal|somme|average|合计|合計|итого)"
_ONLY = re.compile(rf"\W*{_WORD}(?: general| geral| général)?\W*", re.IGNORECASE)
_WITHIN = re.compile(rf"\W*{_WORD}\b.*|.*\b{_WORD}\W*", re.IGNORECASE)


def without_totals(
    table: Table,
    name: int,
    labels: Collection[int],
    values: Collection[int],
    real: Collection[str] = (),
    other_name: int | None = None,
) -> Table:
    """The table without its totals and subtotals.

    `name` is the column that every real row fills, `labels` are further columns of text, and `values`
    those of numbers. A row labelled as a total goes if it has no name, or if it adds up the rows above it.
    Rows whose folded name or label is in `real` always stay. A row with no name may have an `other_name`.
    """
    columns = sorted({0, name, *labels}) if table.rows else []
    marked = {
        cell
        for column in columns
        for cell in set(table.column(column))
        if isinstance(cell, str) and len(cell) < 200 and _WITHIN.fullmatch(cell) and fold(cell) not in real
    }
    if not marked:
        return table
    kept = replace(table, numbers=[], rows=[], notes=[*table.notes], warnings=[*table.warnings])
    dropped: list[int] = []
    sums = _Sums(values)
    for number, row in zip(table.numbers, table.rows, strict=True):
        label = next((str(row[column]) for column in columns if row[column] in marked), None)
        own = row[other_name] if other_name is not None and is_missing(row[name]) else row[name]
        if label is not None and fold(text_of(own)) not in real:
            plain = bool(_ONLY.fullmatch(label))
            nameless = is_missing(own) or (plain and own != label and _is_count(own))
            # "Total Energy" may by chance equal the sum of its rivals in one column, but hardly in all.
            if nameless or ((plain or own in marked) and sums.match(row, everywhere=not plain)):
                dropped.append(number)
                sums.close_group()
                continue
            if plain:
                text = f"{shown(label)} was read as a name, as its numbers are not the sums of those above."
                caution = Caution("total-read-as-name", Weight.DOUBT, text, "If it is a total, remove it.")
                kept.warnings.append(Mistake(caution, table.source, number))
        kept.numbers.append(number)
        kept.rows.append(row)
        sums.add(row)
    if dropped:
        kept.notes.append(f"totals in {row_list(dropped)} left out")
    gone = set(dropped)
    return replace(kept, problems=[problem for problem in table.problems if problem.row not in gone])


def is_total(label: str) -> bool:
    return bool(_WITHIN.fullmatch(label[:200]))


def is_plain_total(label: str) -> bool:
    """Whether a label says no more than that its row is a total."""
    return bool(_ONLY.fullmatch(label[:200]))


def ends_in_sum(table: Table, values: Collection[int]) -> bool:
    """Whether the last row adds up two or more rows above it, in the columns `values`."""
    sums = _Sums(values)
    for row in table.rows[:-1]:
        sums.add(row)
    return len(table.rows) > 2 and sums.match(table.rows[-1], everywhere=False)


def _is_count(cell: Cell) -> bool:
    return is_numeric(cell) or str(cell).casefold().startswith("all")


class _Sums:
    """Running sums of all rows and of those since the last total, under each decimal mark."""

    def __init__(self, columns: Collection[int]) -> None:
        self._keys = [(column, NumberStyle(mark)) for column in columns for mark in ".,"]
        self._all, self._group = [0.0] * len(self._keys), [0.0] * len(self._keys)
        self._rows = self._group_rows = 0

    def _values(self, row: Row) -> list[float]:
        numbers = (number_or_none(row[column], style) for column, style in self._keys)
        return [number.value if number else 0.0 for number in numbers]

    def add(self, row: Row) -> None:
        for position, value in enumerate(self._values(row)):
            self._all[position] += value
            self._group[position] += value
        self._rows += 1
        self._group_rows += 1

    def close_group(self) -> None:
        self._group, self._group_rows = [0.0] * len(self._keys), 0

    def match(self, row: Row, everywhere: bool) -> bool:
        values = self._values(row)
        if not any(values):
            return not everywhere and all(is_missing(row[column]) for column, _ in self._keys)

        def agree(sums: Sequence[float], rows: int) -> bool:
            close = [math.isclose(v, total, rel_tol=1e-3) for v, total in zip(values, sums, strict=True)]
            given = [any(values[i : i + 2]) for i in range(0, len(values), 2)]
            hits = [any(close[j] and values[j] for j in (i, i + 1)) for i in range(0, len(values), 2)]
            if everywhere:
                return rows > 1 and hits == given and sum(hits) > 1
            return any(hits) and (hits == given or rows > 1)

        return agree(self._all, self._rows) or agree(self._group, self._group_rows)
