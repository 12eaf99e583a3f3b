"""A table's own arithmetic: which columns are the product of others."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.tables.grid import Cell
from sourceplan.data.tables.numbers import NumberStyle, number_or_none
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens, units_of

QUANTITY_WORDS = "quantity|qty|qte|volume|vol|menge|quantite|cantidad|quantidade|quantita|aantal|hoeveelheid"
VALUE_WORDS = (
    "value|amount|amt|total|spend|revenue|turnover|umsatz|(netto|gesamt|bestell)?wert|betrag|montant|importe"
)
_PRICE = re.compile(r"price|cost|preis|prix|precio|preco|prezzo|prijs|\b(valuation |unit |^)rate$")
_VALUE = re.compile(
    rf"^(?!.*(unit|each|sales price)).*\b({VALUE_WORDS}|sales|ext|extended|val|valor|valeur)\b"
)
_MULTIPLIER = re.compile(r"pack|\bper\b|size|factor|weight|rate|%|\bunit$")

_SAMPLED_ROWS = 200
_MOST_COLUMNS = 24
_NEARLY_ALL = 0.9
_ROUNDING = 0.0051
"""How far a rounded product may be from the exact one: this amount, and this fraction of it besides."""


@dataclass(frozen=True)
class Equation:
    """The column `total` is the product of two or three `factors`, or of two over a `divisor`. All are positions."""

    total: int
    factors: tuple[int, ...]
    divisor: int | None = None


class Valuation(NamedTuple):
    """The positions of three columns, where `value` is money: `quantity` times `price`, and perhaps a pack."""

    quantity: int
    price: int
    value: int


def sample(table: Table, index: int) -> list[Cell]:
    """Give some of a column's cells, from all parts of the table."""
    return [row[index] for row in table.rows[:: len(table.rows) // _SAMPLED_ROWS + 1]]


def says_quantity(heading: str) -> bool:
    """Whether a heading plainly counts goods, and is neither their price nor the size of a pack."""
    words = " ".join(tokens(heading))
    is_measured = units_of(heading).measure not in (None, "unit", "each")
    counts = is_measured or re.search(rf"quantity|qty|menge|\b({QUANTITY_WORDS})\b", words)
    return bool(counts) and not any(each.search(words) for each in (_PRICE, _MULTIPLIER))


def valuations(table: Table) -> list[Valuation]:
    """Find each way to read a product as a quantity's value that the headings allow.

    Some heading must speak of money, since cases times pieces a case is a product too.
    """
    labels = dict(enumerate(map(table.label, range(len(table.headings)))))

    def saying(pattern: re.Pattern[str]) -> set[int]:
        return {index for index, label in labels.items() if pattern.search(" ".join(tokens(label)))}

    counts = {index for index, label in labels.items() if says_quantity(label)}
    values = saying(_VALUE) - counts
    prices = saying(_PRICE) - values
    money = prices | values | {index for index, label in labels.items() if units_of(label).currency}
    multipliers = saying(_MULTIPLIER) - prices
    found = []
    for equation in equations(table) if money else ():
        factors, total = set(equation.factors), equation.total
        priced = factors & prices or (factors & money) - values
        is_money = priced or (total in money and not factors & values)
        if is_money and equation.divisor not in money and total not in counts | prices:
            quantities, priced = factors - priced - multipliers, priced or factors - counts - multipliers
            pairs = product(quantities & counts or quantities, priced)
            found += [Valuation(quantity, price, total) for quantity, price in pairs if quantity != price]
    return sorted(set(found))


def equations(table: Table, among: Collection[int] | None = None) -> list[Equation]:
    """Find the products that hold on nearly every row, whatever the signs, among some columns or all.

    Each factor changes the product on some rows, so a column of ones is in no equation. The shortest come first.
    """
    indices = range(len(table.headings)) if among is None else sorted(among)
    readings = [{index: _sizes(sample(table, index), mark) for index in indices} for mark in ".,"]
    counts = [sum(np.isfinite(sizes).sum() for sizes in reading.values()) for reading in readings]
    # Where both decimal marks read as many cells, either may be the right one.
    likeliest = [reading for reading, count in zip(readings, counts, strict=True) if count == max(counts)]
    found = dict.fromkeys(equation for reading in likeliest for equation in _equations(reading))
    return sorted(found, key=lambda equation: len(equation.factors) + (equation.divisor is not None))


def _sizes(cells: list[Cell], mark: str) -> Array:
    """Give a column's numbers without their signs. A zero shows nothing, and so is NaN, as a blank is."""
    numbers = (number_or_none(cell, NumberStyle(mark)) for cell in cells)
    return np.array([abs(n.value) if n and 1e-50 < abs(n.value) < 1e50 else np.nan for n in numbers])


def _equations(reading: dict[int, Array]) -> list[Equation]:
    indices = [index for index, sizes in reading.items() if np.isfinite(sizes).any()][:_MOST_COLUMNS]
    totals, found = np.array([reading[index] for index in indices]), []
    for one, other in combinations(indices, 2):
        forms: list[tuple[tuple[int, ...], int | None]] = [((one, other), None)]
        forms += [((one, other, third), None) for third in indices if third > other]
        forms += [((one, other), third) for third in indices if third not in (one, other)]
        for factors, divisor in forms:
            terms = np.array(
                [reading[i] for i in factors] + ([] if divisor is None else [1 / reading[divisor]])
            )
            holding = (indices[position] for position in _products_among(totals, terms))
            found += [Equation(i, factors, divisor) for i in holding if i not in (*factors, divisor)]
    return found


def _products_among(totals: Array, terms: Array) -> list[int]:
    """Find the totals that are the product of the terms, in nearly all of the rows that each term changes."""
    error, changes = abs(totals - terms.prod(axis=0)), (terms != 1).T.astype(int)
    holds = error <= _ROUNDING * (totals + np.minimum(totals, 1))
    right, tested = holds @ changes, np.isfinite(error) @ changes
    enough = (right >= np.maximum(1, _NEARLY_ALL * tested)).all(axis=1) & (holds.sum(axis=1) > 1)
    return np.flatnonzero(enough).tolist()  # type: ignore[no-any-return]
