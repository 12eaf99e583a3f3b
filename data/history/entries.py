"""The steps from a history's table to its entries: whose quantity each is, how much, and when."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag
from sourceplan.data.history.columns import Columns
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT
from sourceplan.data.history.movements import numbers
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.history.prices import price_units
from sourceplan.data.names import Key, key_of
from sourceplan.data.periods.axis import TimeAxis
from sourceplan.data.periods.dates import PERIOD_DAYS
from sourceplan.data.periods.headers import unpivot_periods
from sourceplan.data.periods.rows import Periods, TimeOptions, row_periods, shared_order
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.cells.grid import Percent
from sourceplan.data.tables.cells.measures import Amount, labelled
from sourceplan.data.tables.cells.units import PERIOD_NAMES, Units, units_of
from sourceplan.data.tables.columns.headings import Match
from sourceplan.data.tables.conversions import Counting
from sourceplan.data.tables.figures.converting import convert
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.table import Table

_NAMES = ("supplier", "product", "component")
_TEXTS = ("period", *_NAMES, "order", "line", "customer", "unit", "currency", "price_unit")
_TERMS = ("unit", "price_unit", "currency", "pack_quantity")
_QUANTITY = Column("quantity", "number", required=True, signed=True, goods=1, quoted=True)
_BESIDE = ("ordered", "open", "rejected", "forecast")


def in_rows(table: Table, columns: Columns) -> tuple[Table, dict[str, int]]:
    """Give the table with a row for each quantity, and the position of each role's column in it."""
    if not columns.is_wide:
        return table, {**columns.roles, "quantity": columns.values[0]}
    kept = [index for index in range(len(table.headings)) if index not in columns.values]
    roles = {role: kept.index(index) for role, index in columns.roles.items() if index in kept}
    labels = dict(zip(columns.values, columns.periods or columns.suppliers or (), strict=True))
    if columns.periods:
        long, across = unpivot_periods(table, labels, "quantity", "year" in roles), "period"
    elif len({key_of("", str(name)) for name in labels.values()}) == len(labels):
        long, across = table.unpivoted(labels, columns.who, "quantity"), columns.who
    else:
        raise InputError(Mistake(f"has two columns for one {columns.who}. Remove one.", table.source))
    return long, {**roles, across: len(kept), "quantity": len(kept) + 1}


def matches_of(table: Table, roles: dict[str, int], columns: Columns, measure: str) -> dict[str, Match]:
    """Say how to read each role's cells. The quantities are in the `measure`, and `heading_factors` scales them."""
    texts = [Column(role, "text", required=role in _NAMES) for role in _TEXTS if role in roles]
    matches = {column.name: Match(column, roles[column.name], Units(())) for column in texts}
    across = "period" if columns.periods else columns.who if columns.suppliers else None
    goods = replace(_QUANTITY, qualified_by=across)
    matches["quantity"] = Match(goods, roles["quantity"], Units((), measure=measure or None))
    for role in (role for role in _BESIDE if roles.get(role) not in (None, roles["quantity"])):
        units, column = units_of(table.label(roles[role])), replace(goods, name=role)
        if role == "rejected" and _holds_rates(table, roles[role], units):
            column = Column("reject_rate", "ratio", most=1)
        scale = units.scale / (100 if units.percent else 1)
        matches[column.name] = Match(column, roles[role], Units((), scale=scale, measure=units.measure))
    if "pack" in roles:
        matches["pack_quantity"] = Match(Column("pack_quantity", "number"), roles["pack"], Units(()))
    if (index := roles.get("cost", roles.get("price"))) is not None:
        price = replace(_QUANTITY, name="price", kind="money", goods=-1)
        matches["price"] = Match(price, index, price_units(table, index, "price_unit" in roles))
    return matches


def unit_factors(
    records: Records, matches: dict[str, Match], items: list[str], options: ReadOptions
) -> tuple[dict[str, Array], Counting]:
    """Give what brings each figure into its item's unit and one currency, and say which those are.

    A history has many entries and few ways to count them, so a 1 is converted for each of those ways.
    """
    columns = [match.column for match in matches.values()]
    figures, first = [column.name for column in columns if column.goods], dict[object, int]()
    terms = [cells for name, cells in records.values.items() if name in _TERMS]
    for name in figures:
        terms.append([isinstance(cell, Amount) and (*vars(cell).values(),) for cell in records.values[name]])
    alike = [first.setdefault(way, index) for index, way in enumerate(zip(items, *terms, strict=True))]
    ones, way = records.keeping([*first.values()]), np.searchsorted([*first.values()], alike)
    for name in figures:
        ones.values[name] = [labelled(1, cell) for cell in ones.values[name]]
    # An ERP writes a price unit of 0 where there is none.
    ones.values["price_unit"] = [per if per != "0" else None for per in ones.cells("price_unit")]
    counting = convert(ones, columns, [items[index] for index in first.values()], options)
    return {name: numbers(ones, name)[way] for name in figures}, counting


def _holds_rates(table: Table, index: int, units: Units) -> bool:
    signed = any(isinstance(cell, Percent) or "%" in str(cell) for cell in set(table.column(index)))
    return signed or units.percent or units.scale < 1 or "rate" in units.words


def times_of(
    table: Table, roles: dict[str, int], columns: Columns, options: SeriesOptions, records: Records
) -> tuple[Periods, dict[str, Array]]:
    """Read each entry's period, and the days of its order, promise and receipt."""
    order = options.date_order or shared_order(table, [roles[role] for role in columns.events])
    time = {role: roles[role] for role in columns.time}
    time |= {"month": roles["period"]} if columns.periods else {}
    table = replace(table, problems=records.problems)
    periods = row_periods(table, time, TimeOptions(options.period, order, options.fiscal_start))
    records.notes.extend(periods.notes)
    records.warnings.extend(periods.warnings)
    days = {}
    for role in columns.events:
        event = row_periods(table, {role: roles[role]}, TimeOptions(date_order=order))
        # A month beside the day of an order only says where the order is filed.
        if role != "date" or not event.period or "order_date" not in roles:
            days[role] = event.day_or_nan
    refuse(records.problems)
    return periods, days


def names_of(records: Records, columns: Columns) -> tuple[list[tuple[str, str]], Indices]:
    """List the components with their suppliers, as first spelt, and give each entry's position among them."""
    names, positions, spellings = list[tuple[str, str]](), dict[Key, int](), dict[str, str]()

    @cache
    def position(component: str, name: str) -> int:
        key = key_of(component, name)
        if key not in positions:
            positions[key] = len(names)
            names.append((spellings.setdefault(key[0], component), name))
        return positions[key]

    unnamed = [UNNAMED_COMPONENT] * len(records.rows)
    pairs = (records.values.get(role, unnamed) for role in ("component", columns.who))
    return names, np.fromiter(map(position, *pairs), np.int64)


def period_of(periods: Periods, who: Indices, records: Records) -> str:
    """Find what each entry covers. Full dates are days, unless each supplier's are whole weeks or months apart."""
    if periods.numbered and not periods.period:
        text = "has numbered periods, which were read as months."
        remedy = f"If they are not, pass {flag('period')}."
        records.warn(None, Caution("months-assumed", Weight.DOUBT, text, remedy))
    if periods.numbered or periods.period in ("day", "week"):
        return periods.period or "month"
    who, day = distinct_days(who, periods.day)
    same = np.diff(who) == 0
    # A user who says "month" may mean the period of the totals. Daily entries still count as days then,
    # so that their incomplete months are left out.
    if (np.diff(TimeAxis().month(day))[same] == 0).sum() <= (len(day) / 3 if periods.period else 0):
        return "month"
    gaps = np.diff(day)[same]
    return "week" if np.mean(gaps % 7 == 0) > 0.9 and np.median(gaps) == 7 else "day"


def distinct_days(who: Indices, day: Indices) -> tuple[Indices, Indices]:
    """Give each supplier's distinct days, in order, with the supplier of each."""
    first, width = day.min(initial=0), day.max(initial=0) - day.min(initial=0) + 1
    keys = np.sort(who * width + day - first)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys // width, keys % width + first


def heading_factors(table: Table, columns: Columns, periods: Periods, period: str, records: Records) -> Array:
    """Give what each entry's heading multiplies it by: thousands, or the days of a rate such as barrels a day."""
    factors, axis = np.ones(len(periods.day)), TimeAxis(periods.numbered)
    for place, index in enumerate(columns.values):
        own, units = slice(place, None, len(columns.values)), units_of(table.label(index))
        if columns.is_wide:
            # Such a heading is a date or a name, and only its brackets or the row below can hold a unit.
            units = units_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", table.label(index))))
            units = Units(()) if units.words else units
        factors[own] = float(units.scale)
        if units.per and PERIOD_NAMES.get(units.per) != period:
            month = axis.month(periods.day[own])
            days = axis.first_day(month + 1) - axis.first_day(month)
            factors[own] *= days if period == "month" and units.per < 30 else PERIOD_DAYS[period]
            factors[own] /= float(units.per)
            text = f"is a rate, and was turned into each {period}'s total."
            records.warn(table.headings[index], Caution("rate-made-total", Weight.NOTE, text))
    if factors[0] != 1 and (factors == factors[0]).all():
        records.notes.append(f"quantities multiplied by {factors[0]:,.12g}")
    return factors
