"""A table's own arithmetic: which columns are the product of others."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.tables.cells.grid import Cell
from sourceplan.data.tables.cells.numbers import NumberStyle, numbers_in
from sourceplan.data.tables.cells.units import tokens, units_of
from sourceplan.data.tables.table import Table

QUANTITY_WORDS = "quantity|qty|qte|volume|vol|menge|quantite|cantidad|quantidade|quantita|aantal|hoeveelheid"
VALUE_WORDS = (
    "value|amount|amt|total|spend|revenue|turnover|umsatz|(netto|gesamt|bestell)?wert|betrag|montant|importe"
)
_PRICE = re.compile(r"price|cost|preis|prix|precio|preco|prezzo|prijs|\b(valuation |unit |^)rate$")
_VALUE = re.compile(
    rf"^(?!.*(unit|each|sales price)).*\b({VALUE_WORDS}|sales|ext|extended|val|valor|valeur)\b"
)
_MULTIPLIER = re.compile(r"pack|\bper\b|size|factor|weight|rate|%|\bunit$")

_SAMPLED_ROWS = 100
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
    counts = is_measured or re.search(rf"quantity|qty|menge|\b({QUANTITY_WORDS}|on hand)\b", words)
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


@np.errstate(all="ignore")
def equations(table: Table, among: Collection[int] | None = None) -> list[Equation]:
    """Find the products that hold on nearly every row, whatever the signs, among some columns or all.

    Each factor changes the product on some rows, so a column of ones is in no equation. The shortest come first.
    """
    indices = range(len(table.headings)) if among is None else sorted(among)
    readings = [{i: abs(numbers_in(sample(table, i), NumberStyle(mark))) for i in indices} for mark in ".,"]
    counts = [sum(np.isfinite(sizes).sum() for sizes in reading.values()) for reading in readings]
    # Where both decimal marks read as many cells, either may be the right one.
    likeliest = [reading for reading, count in zip(readings, counts, strict=True) if count == max(counts)]
    found = dict.fromkeys(equation for reading in likeliest for equation in _equations(reading))
    return sorted(found, key=lambda equation: len(equation.factors) + (equation.divisor is not None))


def _equations(reading: dict[int, Array]) -> Iterator[Equation]:
    terms = dict([(index, sizes) for index, sizes in reading.items() if (sizes > 0).any()][:_MOST_COLUMNS])
    forms: list[tuple[tuple[int, ...], int | None]]
    forms = [(factors, None) for count in (2, 3) for factors in combinations(terms, count)]
    forms += [(pair, third) for pair in combinations(terms, 2) for third in terms if third not in pair]
    used = [[terms[i] for i in factors] + ([] if by is None else [1 / terms[by]]) for factors, by in forms]
    products = np.array([math.prod(each) for each in used])
    for total, sizes in terms.items() if forms else ():
        # An error of 1 is what rounding allows. It is NaN in a row of blanks or zeros, which shows nothing.
        errors = abs(sizes - products) / (_ROUNDING * (sizes + np.minimum(sizes, 1)))
        for place in np.flatnonzero((errors <= 1).sum(axis=1) > np.maximum(1, (errors > 1).sum(axis=1))):
            factors, divisor = forms[place]
            # Each term must be borne out by the rows that it changes.
            rights = [errors[place, (term != 1) & ~np.isnan(errors[place])] <= 1 for term in used[place]]
            if total not in (*factors, divisor) and all(r.any() and r.mean() >= _NEARLY_ALL for r in rights):
                yield Equation(total, factors, divisor)
