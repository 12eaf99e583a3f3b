"""What a history says beside its quantities: their unit, and what a unit cost."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.deliveries import label_of
from sourceplan.data.history.entries import Entries
from sourceplan.data.history.findings import Findings
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import fold
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.input_tables import UNIT_COST
from sourceplan.data.tables.numbers import NumberStyle, is_missing, number_or_none
from sourceplan.data.tables.options import default_flag
from sourceplan.data.tables.units import MEASURES, PIECES, tokens, units_of
from sourceplan.data.tables.values import number_values

_ROW_TOTALS = frozenset(
    {"total", "amount", "spend", "revenue", "value", "extended", "invoiced", "betrag", "montant"}
)


def read_units(columns: Columns, entries: Entries, found: Findings) -> tuple[str, ...]:
    """Read each supplier's unit, and refuse two for one supplier, since those cannot be added up."""
    written = [(row, int(entries.who[row, place]), unit) for (row, place), unit in entries.measures.items()]
    if "unit" in columns.roles:
        for row, cell in enumerate(found.table.column(columns.roles["unit"])):
            if not is_missing(cell):
                written.append((row, int(entries.who[row, 0]), text_of(cell)))
    units, mixed = dict[int, str](), set()
    for row, who, unit in written:
        usual = units.setdefault(who, unit)
        if usual != unit and _same_unit(usual) != _same_unit(unit) and who not in mixed:
            mixed.add(who)
            text = f"is in {shown(unit)}, and other rows of {label_of(entries.names, who)} in {shown(usual)}."
            found.fault(f"{text} Convert them to one unit.", row)
    words = [] if columns.suppliers else tokens(found.table.label(columns.values[0]))
    heading = next((word for word in words if word in MEASURES), "")
    return tuple(units.get(who, heading) for who in range(len(entries.names)))


def _same_unit(unit: str) -> str:
    word = fold(unit).rstrip(".")
    return "piece" if word in PIECES else word.removesuffix("s")


def read_costs(
    columns: Columns, entries: Entries, chosen: Mask, style: NumberStyle, found: Findings
) -> tuple[tuple[float | None, ...], str]:
    """Each supplier's mean cost of a unit, weighted by quantity, and the currency."""
    count = len(entries.names)
    column = columns.roles.get("cost", columns.roles.get("price"))
    if column is None:
        return (None,) * count, ""
    table = found.table
    quantity = np.where(chosen & (entries.quantity > 0), entries.quantity, 0)
    row_quantity = quantity.sum(axis=1)
    # A return may carry a negative amount, and has no say in the price.
    cells = [cell if used else "" for cell, used in zip(table.column(column), row_quantity > 0, strict=True)]
    units = units_of(table.label(column))
    if units.lot and "price_unit" not in columns.roles:
        lot, each = (default_flag("per", str(size)) for size in (units.scale, 1))
        text = f"could be the price of {units.scale} units, or of one unit in an order of {units.scale}."
        found.fault(f"{text} Say which, with {lot} or {each}.", column=column)
    if units.lot or ("price_unit" in columns.roles and "per" in tokens(table.label(column))):
        # The column of price units says what the heading does, and holds for each row.
        units = replace(units, lot=False, scale=Fraction(1))
    values = number_values(cells, Match(UNIT_COST, column, units), style)
    for position, text in values.faults.items():
        found.fault(text, position, column)
    for text in values.problems:
        found.fault(text, column=column)
    for caution in values.warnings:
        found.warn(caution, column=column)
    price = np.array(values.cells, dtype=float)
    words = set(tokens(table.headings[column]))
    if words & _ROW_TOTALS and not words & {"unit", "per"}:
        price /= np.where(row_quantity > 0, row_quantity, 1)
        heading = shown(table.headings[column])
        found.notes.append(f"{heading} is each row's total, and was divided by its quantity")
    elif _grows_with_quantity(price, row_quantity, entries):
        text = "rises in step with the quantity, but was read as the cost of one unit."
        remedy = "If it is each row's total, put 'total' in its heading."
        found.warn(Caution("price-may-be-total", Weight.DECISION, text, remedy), column=column)
    price /= _price_units(columns, style, found)
    if "amount" in columns.roles:
        price = _checked_against_amounts(price, column, columns, style, found)
    weight = quantity * ~np.isnan(price)[:, None]
    paid = np.bincount(entries.who.ravel(), (weight * np.nan_to_num(price)[:, None]).ravel(), count)
    bought = np.bincount(entries.who.ravel(), weight.ravel(), count)
    costs = tuple(float(p / b) if b else None for p, b in zip(paid, bought, strict=True))
    return costs, _currency(columns, column, list(values.currencies), found)


def unsigned_numbers(column: int, style: NumberStyle, found: Findings) -> Array:
    """A column's numbers without their signs, with NaN for any other cell."""
    cells = found.table.column(column)
    values = {cell: abs(number.value) for cell in set(cells) if (number := number_or_none(cell, style))}
    return np.array([values.get(cell, np.nan) for cell in cells])


def _price_units(columns: Columns, style: NumberStyle, found: Findings) -> Array | float:
    """How many units each row's price is for."""
    if (column := columns.roles.get("price_unit")) is None:
        return 1.0
    units = unsigned_numbers(column, style, found)
    for position, cell in enumerate(found.table.column(column)):
        if not units[position] >= 1e-6 and units[position] != 0 and not is_missing(cell):
            text = f"{shown(cell)} does not say how many units the price is for. Write a number, such as 100."
            found.fault(text, position, column)
    found.notes.append(f"prices divided by {shown(found.table.headings[column])}")
    return np.where(units >= 1e-6, units, 1)


def _checked_against_amounts(
    price: Array, column: int, columns: Columns, style: NumberStyle, found: Findings
) -> Array:
    """Check that price times quantity gives each row's amount.

    If it does not, and a spare column explains the difference, give the prices as that column corrects them.
    """
    table, amount = found.table, unsigned_numbers(columns.roles["amount"], style, found)
    sizes = [unsigned_numbers(index, style, found) for index in columns.quantities]
    checked = (amount > 0) & (price > 0)

    def misses(prices: Array) -> Mask:
        # Prices and values are rounded.
        with np.errstate(over="ignore", invalid="ignore"):
            agree = [np.abs(size * prices - amount) <= 0.02 * amount + 0.01 for size in sizes]
        wrong: Mask = checked & ~np.any(agree, axis=0)
        return wrong

    wrong = misses(price)
    if not wrong.any():
        return price
    text = f"times the quantity is not {shown(table.headings[columns.roles['amount']])} ({wrong.sum():,} rows in all)."
    others = {index: unsigned_numbers(index, style, found) for index in columns.spare(table)}
    may_replace = wrong.sum() > checked.sum() / 2 and not columns.price_is_named
    for other, meaning, prices in _other_prices(price, others, may_replace):
        if not misses(prices).any() and not (prices < 0).any():
            text += f" {shown(table.headings[other])} {meaning}."
            found.warn(Caution("price-corrected", Weight.NOTE, text), int(wrong.argmax()), column)
            own_role = "cost" if "cost" in columns.roles else "price"
            columns.roles[own_role if prices is others[other] else "price_factor"] = other
            return prices
    remedy = "Check that it is the price of one unit, after any discount."
    found.warn(Caution("price-misses-amount", Weight.DOUBT, text, remedy), int(wrong.argmax()), column)
    return price


def _other_prices(
    price: Array, others: dict[int, Array], may_replace: bool
) -> Iterator[tuple[int, str, Array]]:
    """What each other column would make of the prices, with its position and what it would mean."""
    for index, numbers in others.items() if may_replace else ():
        yield index, "is, and was taken as the price", numbers
    for index, numbers in others.items():
        bounded = np.nan_to_num(numbers).clip(max=MAX_NUMBER)
        size = np.where(bounded >= 1e-6, bounded, 1)
        yield index, "explains that, and the price was divided by it", price / size
        yield index, "explains that, and the price was multiplied by it", price * size
        for whole in (100, 1):
            yield index, "explains that, and was taken off as a discount", price * (1 - bounded / whole)


def _grows_with_quantity(price: Array, quantity: Array, entries: Entries) -> bool:
    used = (price > 0) & (quantity > 0)
    who = entries.who[used, 0]
    logs = [np.log(each[used]) for each in (price, quantity)]
    cost, size = (each - np.bincount(who, each)[who] / np.bincount(who)[who] for each in logs)
    return bool(cost @ size > 0.7 * (size @ size) > 1e-9)


def _currency(columns: Columns, column: int, signs: list[str], found: Findings) -> str:
    cells = found.table.column(columns.roles["currency"]) if "currency" in columns.roles else []
    codes = list(dict.fromkeys(text_of(cell).upper() for cell in cells if not is_missing(cell)))
    dollars = [sign for sign in signs if sign != "$" or not any(other.endswith("D") for other in signs)]
    for named in (dollars, codes):
        if len(named) > 1:
            text = f"has amounts in {shown(named[0])} and in {shown(named[1])}."
            remedy = f"Convert them all to one currency, or keep one with {flag('where')}."
            found.fault(f"{text} {remedy}", column=column)
    return next(iter(codes + dollars), "")
