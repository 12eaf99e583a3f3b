"""Warnings of the columns of a history that were not read."""

import re

import numpy as np

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.headings import PART_WORDS, TELLING
from sourceplan.data.history.marks import are_telling, figures_in
from sourceplan.data.history.prices import unsigned_numbers
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.periods.dates import is_dated
from sourceplan.data.phrases import some
from sourceplan.data.tables.grid import Cell, text_of
from sourceplan.data.tables.numbers import is_missing, is_numeric
from sourceplan.data.tables.options import quoted_flag
from sourceplan.data.tables.totals import is_total
from sourceplan.data.tables.units import tokens

_SCALE_IN_TITLE = re.compile(r"\b(thousands?|millions?|000s|per (day|week))\b|'000", re.IGNORECASE)


def check_unread(sheet: Sheet) -> None:
    _check_surroundings(sheet)
    _check_spare_columns(sheet)
    if sheet.columns.who == "supplier":
        _check_unnamed_columns(sheet)


def _check_surroundings(found: Sheet) -> None:
    """Warn of a unit above the header, and of numbers among the periods that were not read."""
    table, columns = found.table, found.columns
    for row in table.titles.values():
        if unit := _SCALE_IN_TITLE.search(" ".join(map(text_of, row))):
            text = f"says {shown(unit[0])} above the header, which was not applied to the quantities."
            found.warn(Caution("unit-above-header", Weight.DECISION, text))
    strays = [
        shown(table.headings[index])
        for index in (columns.spare(table) if columns.periods else ())
        if index >= columns.values[0] - 1 and not is_total(table.headings[index])
        if any(map(is_numeric, table.column(index)))
    ]
    if strays:
        text = f"has numbers under {some(strays)}, which were ignored."
        remedy = "If they are quantities, write the heading like those of the other periods."
        found.warn(Caution("numbers-ignored", Weight.DOUBT, text, remedy))


def _check_spare_columns(found: Sheet) -> None:
    """Check that no column which is not read names a part, or changes what the other columns mean."""
    table, columns = found.table, found.columns
    spare = columns.spare(table)
    for index in spare + columns.signs:
        if len(figures := figures_in(set(table.column(index)))) > 1:
            keep = " or ".join(quoted_flag("where", f"{table.headings[index]}={each}") for each in figures)
            text = f"tells apart {' and '.join(map(shown, figures))}, whose quantities cannot be added up."
            found.stop(f"{text} Keep one kind, with {keep}.", role=table.headings[index])
    telling = [
        shown(table.headings[index])
        for index in spare
        if _is_telling(table.headings[index], set(table.column(index)), index in columns.rivals)
    ]
    if telling:
        text = f"{some(telling, 10)} may change what the quantities or prices mean, but was not applied."
        remedy = f"Name the right columns, or leave rows out with {flag('where')}."
        found.warn(Caution("column-not-applied", Weight.DOUBT, text, remedy))
    if columns.suppliers == ["Supplier"] and columns.roles.keys() & {"order", "component"}:
        text = "names no supplier, so all rows were read as one's."
        found.warn(Caution("no-supplier", Weight.DOUBT, text, f"If it does, pass {flag('supplier_column')}."))
    parts = [shown(table.headings[i]) for i in spare if PART_WORDS & set(tokens(table.headings[i]))]
    if parts and columns.who == "supplier" and "component" not in columns.roles:
        text = "names no component, so all that a supplier delivered was added up."
        remedy = f"If {some(parts)} tells parts apart, pass {flag('component_column')}."
        found.warn(Caution("no-component", Weight.DOUBT, text, remedy))


def _is_telling(heading: str, cells: set[Cell], is_rival: bool) -> bool:
    if all(is_missing(cell) or cell in (0, "0") for cell in cells):
        return False
    return is_rival or bool(TELLING.search(" ".join(tokens(heading)))) or are_telling(cells)


def _check_unnamed_columns(sheet: Sheet) -> None:
    """Point out a spare column that looks like the orders, or like the dates of their receipts."""
    columns, found, came = sheet.columns, sheet, sheet["quantity"]
    spare = [] if columns.is_wide else columns.spare(found.table)
    if not columns.has_orders:
        # A heading such as Order may stand for a quantity, though it was taken for a number.
        for column in spare + [index for role, index in columns.roles.items() if role == "order"]:
            numbers = unsigned_numbers(sheet.table, column, sheet.records.style)
            if np.mean(numbers >= came) > 0.9 and np.mean(numbers <= 1.5 * came) > 0.5:
                text = "is what was delivered or a little more, and was not used."
                remedy = f"If it is what was ordered, pass {flag('ordered_column')}."
                found.warn(
                    Caution("possible-orders-unread", Weight.DOUBT, text, remedy),
                    role=found.table.headings[column],
                )
    elif "order_date" in columns.roles and "date" not in columns.roles:
        for column in spare:
            if any(map(is_dated, found.table.column(column)[:100])):
                remedy = f"If it dates the receipts, pass {flag('date_column')} for a lead time."
                found.warn(
                    Caution("dates-unread", Weight.DOUBT, "was not read.", remedy),
                    role=found.table.headings[column],
                )
