"""Warnings about what stands outside the columns that are read, such as units, which are not applied."""

import re
from collections.abc import Collection, Iterator

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.tables.grid import Priced, text_of
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.numbers import is_missing
from sourceplan.data.tables.options import column_flag
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import CURRENCIES, is_unit, same_money, tokens
from sourceplan.data.tables.unread import changes_numbers

_CURRENCY_WORDS = frozenset(
    {"currency", "curr", "cur", "ccy", "crcy", "waers", "wahrung", "devise", "moneda", "valuta"}
)
_PACK = re.compile(
    r"\b(pack|package|box|case|carton) (size|quantity|qty)|\bper (pack|package|box|case|carton)\b"
)
_MOST_UNITS = 30


def doubts(table: Table, matches: Collection[Match]) -> Iterator[Mistake]:
    numeric = [match for match in matches if match.column.kind != "text"]
    not_applied = "but only units in headings are applied."
    for index, cells in _other_columns(table, matches):
        heading = table.headings[index] or f"column {index + 1}"
        if odd := all(map(is_unit, cells)) and list(filter(changes_numbers, cells)):
            text = f"holds {shown(odd[0])}, {not_applied}"
            remedy = "Put it in the heading, or convert the numbers."
            caution = Caution("unit-in-column", Weight.DECISION, text, remedy)
            yield Mistake(caution, table.source, column=heading)
    yield from _qualifiers(table, matches)
    money = (cell for m in numeric if m.column.kind == "money" for cell in table.column(m.index))
    if signs := _clash([cell.currency for cell in money if isinstance(cell, Priced)]):
        text = f"shows amounts in {signs}, and they are not converted."
        caution = Caution("mixed-currency-formats", Weight.DECISION, text, "Give them all in one currency.")
        yield Mistake(caution, table.source)


def _qualifiers(table: Table, matches: Collection[Match]) -> Iterator[Mistake]:
    """Warn of columns that are not read, but may say that a price is for a pack."""
    priced = any(match.column.name == "unit_cost" for match in matches)
    # A pack size rounds the orders, but the price may still be for a whole pack.
    read = {
        m.index for m in matches if m.column.name != "pack_size" or table.headings[m.index] == "pack_size"
    }
    for index in sorted(set(range(len(table.headings))) - read - table.tested):
        heading = table.headings[index]
        words = " ".join(tokens(heading))
        if priced and _PACK.search(words) and set(map(text_of, table.column(index))) - {"", "1"}:
            remedy = f"If prices are for a whole pack, pass {column_flag('price_unit', heading)}."
            caution = Caution("pack-size-not-applied", Weight.DOUBT, "is not applied to the price.", remedy)
            yield Mistake(caution, table.source, column=heading)


def mixed_currencies(table: Table, matches: Collection[Match]) -> Iterator[Mistake]:
    """Refuse a column that names each row's currency, unless all rows have the same one."""
    if any(match.column.kind == "money" and not match.units.currency for match in matches):
        for index, cells in _other_columns(table, matches):
            headed = _CURRENCY_WORDS & set(tokens(table.headings[index]))
            named = headed or all(cell.lower() in CURRENCIES for cell in cells)
            if named and (signs := _clash([CURRENCIES.get(cell.lower(), cell.upper()) for cell in cells])):
                text = f"holds {signs}. Convert all amounts to one currency, and remove this column."
                yield Mistake(text, table.source, column=table.headings[index])


def _other_columns(table: Table, matches: Collection[Match]) -> Iterator[tuple[int, list[str]]]:
    """The distinct cells of each column that is not read, or is a mere label, if they are few."""
    read = {match.index for match in matches if match.column.name != "unit"}
    for index in sorted(set(range(len(table.headings))) - read):
        if len(cells := dict.fromkeys(table.column(index))) <= _MOST_UNITS:
            yield index, [text_of(cell) for cell in cells if not is_missing(cell)]


def _clash(currencies: list[str]) -> str | None:
    other = next((each for each in currencies if not same_money(each, currencies[0])), None)
    return None if other is None else f"{shown(currencies[0])} and {shown(other)}"
