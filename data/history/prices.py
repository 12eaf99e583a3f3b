"""What a history says beside its quantities: their unit, and what a unit cost."""

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.errors import shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.deliveries import label_of
from sourceplan.data.history.entries import Entries, Findings
from sourceplan.data.layouts import SUPPLIERS
from sourceplan.data.names import fold
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.numbers import NumberStyle, is_missing
from sourceplan.data.tables.units import MEASURES, tokens, units_of
from sourceplan.data.tables.values import number_values

_UNIT_COST = next(column for column in SUPPLIERS.columns if column.name == "unit_cost")
_ROW_TOTALS = frozenset({"total", "amount", "spend", "value", "extended", "invoiced", "betrag", "montant"})
_PIECES = frozenset({"unit", "units", "piece", "pieces", "pc", "pcs", "each", "ea", "stk", "stuck"})


def read_units(columns: Columns, entries: Entries, found: Findings) -> tuple[str, ...]:
    """Each supplier's unit. Quantities in two units cannot be added up."""
    written = [(row, int(entries.who[row, place]), unit) for (row, place), unit in entries.measures.items()]
    if "unit" in columns.roles:
        cells = enumerate(found.table.column(columns.roles["unit"]))
        written += [
            (row, int(entries.who[row, 0]), text_of(cell)) for row, cell in cells if not is_missing(cell)
        ]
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
    return "piece" if word in _PIECES else word.removesuffix("s")


def read_costs(
    columns: Columns, entries: Entries, chosen: Mask, style: NumberStyle, found: Findings
) -> tuple[tuple[float | None, ...], str]:
    """Each supplier's mean cost of a unit, weighted by quantity, and the currency."""
    count = len(entries.names)
    if "cost" not in columns.roles:
        return (None,) * count, ""
    table, column = found.table, columns.roles["cost"]
    quantity = np.where(chosen & (entries.quantity > 0), entries.quantity, 0)
    # A return may carry a negative amount, and has no say in the price.
    cells = [
        cell if used else ""
        for cell, used in zip(table.column(column), quantity.sum(axis=1) > 0, strict=True)
    ]
    values = number_values(cells, Match(_UNIT_COST, column, units_of(table.label(column))), style)
    for position, text in values.faults.items():
        found.fault(text, position, column)
    for text in values.problems:
        found.fault(text, column=column)
    for text in values.warnings:
        found.warn(text, column=column)
    price = np.array(values.cells, dtype=float)
    words = set(tokens(table.headings[column]))
    if words & _ROW_TOTALS and not words & {"unit", "per"}:
        price /= np.where(quantity.any(axis=1), quantity.sum(axis=1), 1)
        found.notes.append(
            f"{shown(table.headings[column])} is each row's total, and was divided by its quantity"
        )
    elif _grows_with_quantity(price, quantity.sum(axis=1), entries):
        text = "rises in step with the quantity, but was read as the cost of one unit."
        found.warn(f"{text} If it is each row's total, put 'total' in its heading.", column=column)
    weight = quantity * ~np.isnan(price)[:, None]
    paid = np.bincount(entries.who.ravel(), (weight * np.nan_to_num(price)[:, None]).ravel(), count)
    bought = np.bincount(entries.who.ravel(), weight.ravel(), count)
    costs = tuple(float(p / b) if b else None for p, b in zip(paid, bought, strict=True))
    return costs, _currency(columns, list(values.currencies), found)


def _grows_with_quantity(price: Array, quantity: Array, entries: Entries) -> bool:
    used = (price > 0) & (quantity > 0)
    who = entries.who[used, 0]
    logs = [np.log(each[used]) for each in (price, quantity)]
    cost, size = (each - np.bincount(who, each)[who] / np.bincount(who)[who] for each in logs)
    return bool(cost @ size > 0.7 * (size @ size) > 1e-9)


def _currency(columns: Columns, signs: list[str], found: Findings) -> str:
    cells = found.table.column(columns.roles["currency"]) if "currency" in columns.roles else []
    codes = list(dict.fromkeys(text_of(cell).upper() for cell in cells if not is_missing(cell)))
    dollars = [sign for sign in signs if sign != "$" or not any(other.endswith("D") for other in signs)]
    for named in (dollars, codes):
        if len(named) > 1:
            text = f"has amounts in {shown(named[0])} and in {shown(named[1])}. Convert them all to one currency."
            found.fault(text, column=columns.roles["cost"])
    return next(iter(codes + dollars), "")
