"""Bringing a table's money into one currency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import shown
from sourceplan.data.names import Key
from sourceplan.data.tables.conversions import Conversions, Counting
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.headings import Match, Matching
from sourceplan.data.tables.layout import Column, Layout
from sourceplan.data.tables.measures import Amount, times
from sourceplan.data.tables.numbers import is_missing
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import CURRENCIES, Units, currency_of, same_money, units_of

if TYPE_CHECKING:
    from sourceplan.data.tables.records import Records


def with_currencies(table: Table, layout: Layout, matching: Matching) -> Matching:
    """Take a column that holds nothing but currencies for the layout's, whatever its heading."""
    for column in (
        c
        for c in layout.columns
        if c.name == "currency" and c.name not in {*matching.matches, *matching.refused}
    ):
        for index in matching.ignored:
            cells = {text_of(cell).lower() for cell in set(table.column(index)) if not is_missing(cell)}
            if cells and cells <= CURRENCIES.keys():
                matches = matching.matches | {column.name: Match(column, index, Units(()))}
                return replace(
                    matching,
                    matches=matches,
                    ignored={n: h for n, h in matching.ignored.items() if n != index},
                )
    return matching


def exchange(
    records: "Records",
    columns: Sequence[Column],
    sources: Sequence[Key],
    conversions: Conversions,
    counting: Counting,
) -> None:
    """Convert the `columns` of money by the rates. With no rates, all that is named must be one currency."""
    named = _currencies(records, columns, sources, counting, bool(conversions.rates))
    found = list(dict.fromkeys(currency for own in named.values() for currency in own if currency))
    if not conversions.rates:
        _warn_of_formats(records, columns)
    if not found:
        return
    stated = currency_of(counting.currency)
    is_one = (
        all(same_money(each, counting.money or found[0]) for each in found)
        and len(set(found) - {"$", "¥", "kr"}) < 2
    )
    if is_one and not conversions.rates:
        counting.money = counting.money or max(found, key=len)
        if counting.currency.lower() in CURRENCIES and not same_money(stated, counting.money):
            text = f"is in {counting.money}, but the case's currency is {stated}. Nothing was converted."
            remedy = f"Correct that, or under [rates] in case.toml add {counting.money} = ?"
            records.warnings.append(
                records.problem(None, None, Caution("other-currency", Weight.DECISION, text, remedy))
            )
        return
    own = [each for each in (*conversions.rates, *found) if _is_base(each, conversions)]
    earlier, counting.money = counting.money, stated or counting.money or next(iter(own), "")
    for name, currencies in named.items():
        cells, rates = records.values[name], {}
        for index, currency in enumerate(currencies):
            if currency and cells[index]:
                try:
                    conversions.rate(earlier or counting.money, counting.money)
                    rates[currency] = rate = conversions.rate(currency, counting.money)
                except ValueError as error:
                    records.fault(index, name, str(error))
                    continue
                value = times(cells[index], rate)
                cells[index] = cells[index].of(value) if isinstance(cells[index], Amount) else value
        for currency, rate in rates.items():
            if rate != 1:
                records.note(name, f"{currency} to {counting.money or 'your currency'} (x {float(rate):.6g})")


def _is_base(currency: str, conversions: Conversions) -> bool:
    """Whether a currency may be the one that the rates convert into."""
    return all(rate == 1 for other, rate in conversions.rates.items() if same_money(currency, other))


def _currencies(
    records: "Records", columns: Sequence[Column], sources: Sequence[Key], counting: Counting, by_format: bool
) -> dict[str, list[str]]:
    """Give each cell's currency: its own or its heading's, or else its row's, its price's or its source's."""
    pairs = zip(records.cells("currency"), records.cells("price_unit"), strict=True)
    rows = [currency_of(code) if code else units_of(per or "").currency or "" for code, per in pairs]
    named: dict[str, list[str]] = {}
    for column in sorted(columns, key=lambda column: not column.quoted):
        named[column.name] = found = []
        for index, (cell, source) in enumerate(zip(records.values[column.name], sources, strict=True)):
            own, displayed = (
                (cell.currency, cell.displayed * by_format) if isinstance(cell, Amount) else ("", "")
            )
            row = rows[index] if column.quoted else ""
            currency = row if row and same_money(own or row, row) else own or displayed
            if column.quoted and cell is not None:
                rows[index] = row or currency or counting.currencies.get(source, "")
                currency = currency or rows[index]
                if currency and source[1]:
                    counting.currencies.setdefault(source, currency)
            found.append(currency if cell is not None else "")
    return named


def _warn_of_formats(records: "Records", columns: Sequence[Column]) -> None:
    cells = (cell for column in columns for cell in records.values[column.name] if isinstance(cell, Amount))
    signs = list(dict.fromkeys(cell.displayed for cell in cells if cell.displayed))
    if other := next((sign for sign in signs if not same_money(sign, signs[0])), None):
        text = f"shows amounts in {shown(signs[0])} and {shown(other)}, and they were not converted."
        caution = Caution("mixed-currency-formats", Weight.DECISION, text, "Give [rates] in case.toml.")
        records.warnings.append(records.problem(None, None, caution))
