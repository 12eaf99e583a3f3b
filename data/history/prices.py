"""The price of one unit on each line of a history, checked against the line's own value."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.movements import numbers
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.tables.cells.measures import measure_of
from sourceplan.data.tables.cells.numbers import numbers_in
from sourceplan.data.tables.cells.units import Units, tokens, units_of
from sourceplan.data.tables.options import default_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table

_ROW_TOTALS = frozenset(
    {"total", "amount", "spend", "revenue", "value", "extended", "invoiced", "betrag", "montant"}
)


def price_units(table: Table, index: int, has_price_units: bool) -> Units:
    """Give what the heading of the prices says of them, less what a column of price units says for each row."""
    units = units_of(table.label(index))
    if units.lot and not has_price_units:
        lot, each = (default_flag("per", str(size)) for size in (units.scale, 1))
        text = f"could be the price of {units.scale} units, or of one unit in an order of {units.scale}."
        text += f" Say which, with {lot} or {each}."
        raise InputError(Mistake(text, table.source, column=table.headings[index]))
    is_repeated = units.lot or (has_price_units and "per" in tokens(table.label(index)))
    return replace(units, lot=False, scale=Fraction(1)) if is_repeated else units


def quoted_prices(records: Records, table: Table, columns: Columns, quantity: Array, who: Indices) -> Array:
    """Give each entry's price in its own unit and currency, or NaN where it has none. A return's may be negative."""
    price, width = numbers(records, "price"), len(columns.values)
    if "price" not in records.values:
        return price
    is_refused = (price < 0) & (quantity > 0) & (columns.who == "supplier" or columns.is_wide)
    for entry in np.flatnonzero(is_refused)[:1].tolist():
        records.fault(entry, "price", f"{shown(float(price[entry]))} is negative. Write 0 or more.")
    price, words = np.abs(price), set(tokens(records.columns["price"].heading))
    if words & _ROW_TOTALS and not words & {"unit", "per"}:
        whole = np.abs(np.nansum(quantity.reshape(-1, width), axis=1)).repeat(width)
        price /= np.where(whole > 0, whole, np.nan)
        records.note("price", "each row's total, divided by its quantity")
    elif _grows_with_quantity(price, quantity, who):
        text = "rises in step with the quantity, but was read as the cost of one unit."
        remedy = "If it is each row's total, put 'total' in its heading."
        records.warn("price", Caution("price-may-be-total", Weight.DECISION, text, remedy))
    if "amount" not in columns.roles or columns.is_wide:
        return price
    per: Array = np.array([float(measure_of(per or "").size) or 1 for per in records.cells("price_unit")])
    return per * _checked_against_amounts(price / per, quantity > 0, table, columns, records)


def _checked_against_amounts(
    price: Array, paid: Mask, table: Table, columns: Columns, records: Records
) -> Array:
    """Check that price times quantity gives each row's amount.

    If it does not, and a spare column explains the difference, give the prices as that column corrects them.
    """

    def unsigned(index: int) -> Array:
        return np.abs(numbers_in(table.column(index), records.style))

    amount, sizes = unsigned(columns.roles["amount"]), [*map(unsigned, columns.quantities)]
    checked = (amount > 0) & (price > 0) & paid

    def misses(prices: Array) -> Mask:
        # Prices and values are rounded.
        agree = [np.abs(size * prices - amount) <= 0.02 * amount + 0.01 for size in sizes]
        wrong: Mask = checked & ~np.any(agree, axis=0)
        return wrong

    if not (wrong := misses(price)).any():
        return price
    text = f"times the quantity is not {shown(table.headings[columns.roles['amount']])} ({wrong.sum():,} rows in all)."
    remedy = "Check that it is the price of one unit, after any discount."
    caution = Caution("price-misses-amount", Weight.DOUBT, text, remedy)
    spare = columns.spare(table) + [index for role, index in columns.roles.items() if role == "pack"]
    others = {index: unsigned(index) for index in spare}
    may_replace = wrong.sum() > checked.sum() / 2 and not columns.price_is_named
    for other, meaning, prices in _other_prices(price, others, may_replace):
        if not misses(prices).any() and not (prices < 0).any():
            text += f" {shown(table.headings[other])} {meaning}."
            caution = Caution("price-corrected", Weight.NOTE, text)
            own_role = "cost" if "cost" in columns.roles else "price"
            columns.roles[own_role if prices is others[other] else "price_factor"], price = other, prices
            break
    records.warn("price", caution, int(wrong.argmax()))
    return price


def _other_prices(
    price: Array, others: dict[int, Array], may_replace: bool
) -> Iterator[tuple[int, str, Array]]:
    """Give what each other column would make of the prices, with its position and what it would mean."""
    for index, figures in others.items() if may_replace else ():
        yield index, "is, and was taken as the price", figures
    for index, figures in others.items():
        bounded = np.nan_to_num(figures).clip(max=MAX_NUMBER)
        size = np.where(bounded >= 1e-6, bounded, 1)
        yield index, "explains that, and the price was divided by it", price / size
        yield index, "explains that, and the price was multiplied by it", price * size
        for whole in (100, 1):
            yield index, "explains that, and was taken off as a discount", price * (1 - bounded / whole)


def _grows_with_quantity(price: Array, quantity: Array, who: Indices) -> bool:
    used = (price > 0) & (quantity > 0)
    who, logs = who[used], [np.log(each[used]) for each in (price, quantity)]
    cost, size = (each - np.bincount(who, each)[who] / np.bincount(who)[who] for each in logs)
    return bool(cost @ size > 0.7 * (size @ size) > 1e-9)
