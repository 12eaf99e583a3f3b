"""The arithmetic that shows a row or a column to be the sum of others, in time proportional to the table's size."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import IntEnum, auto
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.tables.cells.numbers import NumberStyle, number_or_none
from sourceplan.data.tables.figures.decimal_mark import number_style
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.tables.table import Table

PROPORTIONS = 4
"""A row with no mark of a sum is taken for one only if its parts stand in so many different proportions to it."""
_ROUNDING = 1e-3
_ROWS_COMPARED = 20
_SAMPLED_ROWS = 1000
_MOST_COLUMNS = 40


class Looks(IntEnum):
    """How much a row looks like a sum, and so what its numbers must show."""

    ORDINARY = auto()
    """It adds up several rows exactly, in proportions that vary too much from column to column to be chance."""
    BORDER = auto()
    """It is no sum, but may end a group."""
    POSSIBLE = auto()
    """It adds up some rows in every column that it fills, or in some and averages them in the rest."""
    LIKELY = auto()
    """It adds up several rows in any column, or repeats one row."""
    CERTAIN = auto()


class _Place(NamedTuple):
    """A place between two rows: the sum and the count of the real rows before it."""

    total: Array
    rows: int


def amounts_in(table: Table, columns: Collection[int]) -> Array:
    """Read some columns as `[row, column]`, with 0 for what is no number. In doubt, `1.200` is over a thousand."""
    mark = number_style(table, columns, AUTOMATIC).mark
    amounts = np.zeros((len(table.rows), len(columns)))
    for place, cells in enumerate(map(table.column, columns)):
        styles = {cell: NumberStyle(mark or ("," if "." in str(cell) else ".")) for cell in set(cells)}
        numbers = {cell: number.value for cell, s in styles.items() if (number := number_or_none(cell, s))}
        amounts[:, place] = [numbers.get(cell, 0.0) for cell in cells]
    return np.clip(amounts, -1e100, 1e100)


def columns_adding_up(table: Table, total: int, among: Collection[int]) -> list[int]:
    """Find two columns, or else a run of neighbours, that add up to the column `total` in every row."""
    sample = replace(table, rows=table.rows[:: len(table.rows) // _SAMPLED_ROWS + 1])
    columns = [*sorted(set(among) - {total})[:_MOST_COLUMNS], total]
    amounts = {c: own for c, own in zip(columns, amounts_in(sample, columns).T, strict=True) if own.any()}
    wanted, parts = amounts.pop(total, None), list(amounts)
    runs = (parts[i:j] for i, j in combinations(range(len(parts) + 1), 2) if j > i + 2)
    for chosen in () if wanted is None else (*map(list, combinations(parts, 2)), *runs):
        if np.count_nonzero(wanted) > 1 and np.allclose(sum(amounts[part] for part in chosen), wanted):
            return chosen
    return []


def sums_among(amounts: Array, looks: Mapping[int, Looks]) -> dict[int, int]:
    """Find which of the rows in `looks` are sums, each with the number of its rows, below 0 if they are above it."""
    sums = {position: 0 for position in looks if looks[position] is Looks.CERTAIN}
    down, up = range(len(amounts)), range(len(amounts))[::-1]
    if not any(_scan(amounts, order, looks, sums, lenient=True)[0] for order in (down, up)):
        return sums
    # The side on which most sums stand goes first, as that decides which of two equal rows is the sum.
    counts = {order: len(_scan(amounts, order, looks, sums, lenient=False)[1]) for order in (down, up)}
    for order in sorted(counts, key=counts.__getitem__, reverse=True):
        found, shown = _scan(amounts, order, looks, sums, lenient=False)
        if Looks.ORDINARY in looks.values():
            # A group of one row is two equal rows. It is believed only where other sums bear that out.
            more, more_shown = _scan(amounts, order, looks, sums, lenient=True)
            if len(more_shown) + (Looks.ORDINARY in shown) > len(shown):
                found = more
        sums |= found
    return sums


def _scan(
    amounts: Array, order: range, looks: Mapping[int, Looks], known: Collection[int], lenient: bool
) -> tuple[dict[int, int], list[Looks]]:
    """Find the sums that follow their rows in `order`, and the looks of those that show it by several rows.

    A group begins after the last sum, at the top, or at any earlier place whose running total fits.
    """
    rows = amounts[order]
    running = np.cumsum(rows, axis=0)
    filled = amounts[[position for position in looks if looks[position] > Looks.BORDER]].any(axis=0)
    weights = filled if filled.any() else ~filled
    top = last = gone = _Place(np.zeros(amounts.shape[1]), 0)
    places, found, shown = {0.0: top}, {}, []
    for step, position in ((step, position) for step, position in enumerate(order) if position in looks):
        row, look = rows[step], looks[position]
        here = _Place(running[step] - row - gone.total, step - gone.rows)
        fitting = places.get(round(float((here.total - row) @ weights), 3))
        starts = (fitting,) if look is Looks.ORDINARY else (last, fitting, top)
        for start in () if position in known or look is Looks.BORDER else starts:
            size = here.rows - start.rows if start else 0
            if start and size and _adds_up(row, here.total - start.total, size, look):
                beside = rows[step - min(size, _ROWS_COMPARED) : step]
                is_shown = size > 1 and (look > Looks.ORDINARY or _varies(beside, row))
                shown += [look] * is_shown
                if is_shown or lenient or look > Looks.ORDINARY:
                    found[position] = -size * order.step
                break
        is_sum = position in known or position in found
        gone = _Place(gone.total + row, gone.rows + 1) if is_sum else gone
        here = here if is_sum else _Place(here.total + row, here.rows + 1)
        places[round(float(here.total @ weights), 3)] = here
        last = here if is_sum or look > Looks.ORDINARY else last
    return found, shown


def _adds_up(row: Array, total: Array, size: int, looks: Looks) -> bool:
    close = np.abs(row - total) <= 1e-6 + np.abs(row) * (1e-9 if looks is Looks.ORDINARY else _ROUNDING)
    if looks is Looks.ORDINARY:
        return bool(close.all() and row.any())
    averaged = np.abs(row - total / size) <= np.abs(row) * _ROUNDING
    if not (close & (row != 0)).any():
        return looks is Looks.LIKELY and bool(close.all() and close.size)
    return (looks is Looks.LIKELY and size > 1) or bool((close | averaged | (row == 0)).all())


def _varies(rows: Array, total: Array) -> bool:
    """Whether one of the rows is a part of the total in enough proportions that differ by 1% or more."""
    shares = rows[:, total != 0] / total[total != 0]
    return any(len(set(np.round(100 * np.log(own[(own > 0) & (own < 1)])))) >= PROPORTIONS for own in shares)
