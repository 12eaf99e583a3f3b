"""What a history says beside its quantities: their unit, and what a unit cost."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.movements import numbers
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.tables.conversions import Conversions
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.measures import is_piece
from sourceplan.data.tables.numbers import NumberStyle, number_or_none
from sourceplan.data.tables.options import default_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens, units_of

_ROW_TOTALS = frozenset(
    {"total", "amount", "spend", "revenue", "value", "extended", "invoiced", "betrag", "montant"}
)


def unit_sizes(
    records: Records, names: list[tuple[str, str]], who: Indices, conversions: Conversions
) -> tuple[Array, tuple[str, ...]]:
    labels = records.values.get("unit", [None] * len(who))
    pairs = list(zip(who.tolist(), labels, strict=True))
    units = [""] * len(names)
    for row, label in sorted(dict.fromkeys(pairs), key=lambda p: not is_piece(p[1] or "")):
        units[row] = units[row] or label or ""
    sizes = {}
    for row, label in dict.fromkeys(pairs):
        try:
            sizes[row, label] = float(conversions.factor(names[row][1], label, units[row])) if label else 1.0
        except ValueError as e:
            sizes[row, label] = 1.0
            records.fault(pairs.index((row, label)), "unit", str(e))
    return np.array([sizes[p] for p in pairs]), tuple(units)


def price_match(table: Table, roles: dict[str, int]) -> dict[str, Match]:
    """Say how to read the prices, if there are any. Those of returns may be negative."""
    if (index := roles.get("cost", roles.get("price"))) is None:
        return {}
    units = units_of(table.label(index))
    if units.lot and "price_unit" not in roles:
        lot, each = (default_flag("per", str(size)) for size in (units.scale, 1))
        text = f"could be the price of {units.scale} units, or of one unit in an order of {units.scale}."
        raise InputError(
            Mistake(f"{text} Say which, with {lot} or {each}.", table.source, column=table.headings[index])
        )
    if units.lot or ("price_unit" in roles and "per" in tokens(table.label(index))):
        # The column of price units says what the heading does, and holds for each row.
        units = replace(units, lot=False, scale=Fraction(1))
    return {"price": Match(Column("price", "money", required=True, signed=True), index, units)}


def unit_prices(
    records: Records, table: Table, columns: Columns, quantity: Array, who: Indices
) -> tuple[Array, str]:
    """Give the price of one unit of each entry, or NaN where it has none."""
    price = numbers(records, "price")
    if "price" not in records.values:
        return price, ""
    if columns.who == "supplier" or columns.is_wide:
        for entry in np.flatnonzero((price < 0) & (quantity > 0))[:1].tolist():
            records.fault(entry, "price", f"{shown(float(price[entry]))} is negative. Write 0 or more.")
    price, heading, width = np.abs(price), records.columns["price"].heading, len(columns.values)
    if (words := set(tokens(heading))) & _ROW_TOTALS and not words & {"unit", "per"}:
        whole = np.abs(np.nansum(quantity.reshape(-1, width), axis=1)).repeat(width)
        price /= np.where(whole > 0, whole, np.nan)
        records.notes.append(f"{shown(heading)} is each row's total, and was divided by its quantity")
    elif _grows_with_quantity(price, quantity, who):
        text = "rises in step with the quantity, but was read as the cost of one unit."
        remedy = "If it is each row's total, put 'total' in its heading."
        records.warn("price", Caution("price-may-be-total", Weight.DECISION, text, remedy))
    per = np.abs(numbers(records, "price_unit"))
    price /= np.where(per >= 1e-6, per, 1)
    if "amount" in columns.roles and not columns.is_wide:
        price = _checked_against_amounts(
            np.where(quantity > 0, price, np.nan), price, table, columns, records
        )
    codes = list(dict.fromkeys(c.upper() for c in records.values.get("currency", ()) if c))
    if len(codes) > 1:
        records.fault(
            0, "price", f"has amounts in {shown(codes[0])} and in {shown(codes[1])}. {flag('where')}"
        )
    return price, next(iter(codes + records.currencies[::-1]), "")


def unsigned_numbers(table: Table, column: int, style: NumberStyle) -> Array:
    """Give a column's numbers without their signs, with NaN for any other cell."""
    cells = table.column(column)
    values = {cell: abs(number.value) for cell in set(cells) if (number := number_or_none(cell, style))}
    return np.array([values.get(cell, np.nan) for cell in cells])


def _checked_against_amounts(
    paid: Array, price: Array, table: Table, columns: Columns, records: Records
) -> Array:
    """Check that price times quantity gives each row's amount.

    If it does not, and a spare column explains the difference, give the prices as that column corrects them.
    """
    amount = unsigned_numbers(table, columns.roles["amount"], records.style)
    sizes = [unsigned_numbers(table, index, records.style) for index in columns.quantities]
    checked = (amount > 0) & (paid > 0)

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
    others = {index: unsigned_numbers(table, index, records.style) for index in columns.spare(table)}
    may_replace = wrong.sum() > checked.sum() / 2 and not columns.price_is_named
    for other, meaning, prices in _other_prices(price, others, may_replace):
        if not misses(prices).any() and not (prices < 0).any():
            caution = Caution(
                "price-corrected", Weight.NOTE, f"{text} {shown(table.headings[other])} {meaning}."
            )
            own_role = "cost" if "cost" in columns.roles else "price"
            columns.roles[own_role if prices is others[other] else "price_factor"], price = other, prices
            break
    records.warnings.append(records.problem(int(wrong.argmax()), "price", caution))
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
