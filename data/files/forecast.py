"""Reading a forecast by month, week or quarter, long or wide, and perhaps for several locations."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import fold
from sourceplan.data.periods.dates import period_in
from sourceplan.data.periods.fiscal import says_fiscal
from sourceplan.data.periods.headers import dated_headings, period_headings
from sourceplan.data.periods.numbering import REMEDIES, Numbering, length_of, number_labels
from sourceplan.data.periods.rows import lacks_year, with_year
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.cells.numbers import is_numeric
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns.headings import match_headings
from sourceplan.data.tables.columns.input_tables import FORECAST, WEEKLY_FORECAST
from sourceplan.data.tables.layout import MONTH, Column
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.reading import records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.rows.filling import filled_down
from sourceplan.data.tables.rows.totals import is_total, without_totals
from sourceplan.data.tables.table import Table
from sourceplan.data.types.schema import month_of_week

_PRODUCT, _MONTH, _DEMAND = FORECAST.columns
_, _WEEK, _WEEKS_DEMAND = WEEKLY_FORECAST.columns
_QUARTER = replace(_MONTH, name="quarter", synonyms="qtr, year quarter, fiscal quarter, quartal, trimestre")
_BY_LENGTH = {
    "month": (replace(_MONTH, last_resorts="fiscal period, fiscal month, fiscal year period"), _DEMAND),
    "week": (replace(_WEEK, last_resorts="week ending, fiscal week"), _WEEKS_DEMAND),
    "quarter": (_QUARTER, replace(_DEMAND, qualified_by="quarter", per=3 * MONTH)),
}
"""The columns of the period and of the demand, for each length of period."""
_YEAR = Column("year", "text", "yr, calendar year, jahr, annee, ano, anno")
_OTHERS = (
    *(time for time, _ in _BY_LENGTH.values()),
    replace(_YEAR, last_resorts="fiscal year, financial year, fy"),
    Column("location", "text"),
    Column("unit", "text", "uom, unit of measure, base unit"),
)
ANY_FORECAST = replace(FORECAST, columns=(_PRODUCT, _DEMAND, *_OTHERS))
"""Every column that some form of forecast has."""
_LOCATION = re.compile(
    r"(sales |ship to )?(location|loc|plant|site|warehouse|depot|dc|store|branch|region|country|market|customer|"
    r"channel|werk|standort|lager|kunde)( (name|code|id|no|number|group))?"
)
"""The headings of what a product's demand is split by. Another column may tell rival forecasts apart."""
_FIGURE_WORDS = ("forecast", "fcst", "demand", "qty", "quantity")


def forecast_records(
    table: Table, options: ReadOptions, products: Collection[str], start: date | None, repeats: bool
) -> tuple[Records, date | None, int | None]:
    """Read a record for each product and month or week, numbered from that of `start`.

    `products` are folded names. The second result is `start` or, if there is none, that of a dated forecast.
    The third is the month of the year that its month 1 is, if it names one.
    """
    table = _long(table, options, products)
    found = _columns(table, options)
    time = found.pop("time", None)
    if {"product", "unit"} <= found.keys():
        table = filled_down(table, [found["unit"]], when=lambda row: row[found["product"]] == "")
    length = "month" if time is None else length_of(table.column(time), table.headings[time])
    beside = {name: index for name, index in found.items() if name not in ("product", "demand")}
    columns = [Column(name, "text", holds_names=True, carried_down=name != "unit") for name in beside]
    layout = replace(FORECAST, columns=(_PRODUCT, *_BY_LENGTH[length], *columns))
    named = beside if time is None or length == "month" else {length: time, **beside}
    chosen = {f"forecast.{name}": table.headings[index] for name, index in named.items()}
    options = replace(options, columns={**options.columns, **chosen})
    records = records_of(table, layout, options, products, may_be_empty=True)
    if length not in records.columns:
        return records, start, None
    numbering = _number(records, length)
    records = _added_up(records, length, [name for name in records.values if name.startswith("location")])
    if length == "quarter":
        records = _in_thirds(records)
    if numbering.numbers:
        records, start = _from_start(records, numbering, length, start, repeats)
    numbers, values = records.values["number"], {name: records.values[name] for name in ("product", "demand")}
    months = [number and month_of_week(number) for number in numbers]
    records.unreadable.update((index, "month") for index, number in enumerate(numbers) if number is None)
    values |= {"month": months, "week": numbers} if length == "week" else {"month": numbers}
    return replace(records, values=values), start, start.month if start else numbering.month


def _columns(table: Table, options: ReadOptions) -> dict[str, int]:
    """Find the columns of the product, its demand, the `time`, the year, the unit and each location."""
    found = match_headings(table, ANY_FORECAST, options).positions
    month, week, quarter = (found.pop(name, None) for name in ("month", "week", "quarter"))
    # Beside a full column of months, one of weeks may only say when each month begins.
    months = table.column(month) if month is not None and all(table.column(month)) else ()
    is_finer = week is not None and len(set(filter(None, table.column(week)))) > len(set(months))
    if times := [index for index in (week if is_finer else month, week, quarter) if index is not None]:
        found["time"] = times[0]
    for index, heading in enumerate(table.headings):
        if _LOCATION.fullmatch(" ".join(tokens(heading))) and index not in found.values():
            found[f"location_{index + 1}" if "location" in found else "location"] = index
    return found


def _long(table: Table, options: ReadOptions, products: Collection[str]) -> Table:
    """Give the table a row for each product and period, if it has a column for each period or each product."""
    found = _columns(table, options)
    periods = period_headings(table.header) or dated_headings(table.header, _FIGURE_WORDS)
    named = {index: heading for index, heading in enumerate(table.headings) if fold(heading) in products}
    if "product" in found and periods and found.get("time", min(periods)) in periods:
        label, spread, name = found["product"], periods, length_of([*periods.values()])
    elif "time" in found and "product" not in found and named:
        label, spread, name, products = found["time"], dict(named), "product", ()
    elif "product" in found and not found.keys() & {"time", "demand"} and len(table.headings) > 3:
        text = f"has no months. Its header reads {table.listed_headings()}. {REMEDIES['month']}"
        text += " Write weeks like 2027-W01, and quarters like 2027-Q1."
        raise InputError(Mistake(text, table.source))
    else:
        return table
    labels = {index for column, index in found.items() if column != "demand"}.difference(spread)
    table = without_totals(table, label, labels, [*spread], products)
    for index, heading in enumerate(table.headings):
        is_among = index > max(label, min(spread) - 2) and index not in labels and index not in spread
        if is_among and not is_total(heading) and any(map(is_numeric, table.column(index))):
            text = f"the column {shown(heading)} is no {name} that is known, and was not read."
            table = table.warned(Caution("unread-forecast", Weight.DECISION, text))
    return table.unpivoted(spread, name, "demand")


def _number(records: Records, length: str) -> Numbering:
    """Give each record the `number` of its week or its first month. Its label takes in the year beside it."""
    labels, years = records.values[length], records.values.get("year", [None] * len(records.rows))
    heading = records.columns[length].heading
    is_fiscal = says_fiscal(heading)
    for index, (label, year) in enumerate(zip(labels, years, strict=True)):
        if label and year and lacks_year(label) and re.search(r"(?i)\d{4}|fy", year):
            within = label.removesuffix(".0")
            if within.isdecimal() or (length == "week" and not period_in(label)):
                within = re.sub(r"^\D*", f"{length} ", within)
            labels[index] = text_of(with_year(year, within))
            is_fiscal = is_fiscal or says_fiscal(records.columns["year"].heading, year)
    numbering = number_labels([*filter(None, dict.fromkeys(labels))], length, heading, is_fiscal)
    records.values["number"] = [numbering.numbers.get(label) for label in labels]
    for index, label in enumerate(labels):
        if label in numbering.faults:
            records.fault(index, length, numbering.faults[label])
    return numbering


def _added_up(records: Records, length: str, locations: Sequence[str]) -> Records:
    """Add up each product's locations. A row that nothing tells from an earlier one is a mistake."""
    values, firsts, seen, merged = records.values, dict[object, int](), dict[object, int](), []
    demand, units = values["demand"], values.get("unit")
    sums, remedy = defaultdict[str, Counter[str]](Counter), "Keep one, or add them up."
    if records.ignored:
        remedy = f"Keep one, choose with {flag('where')}, or have them added up by naming what differs with "
        remedy += f"{column_flag('forecast.location')}."
    for index, (product, number) in enumerate(zip(values["product"], values["number"], strict=True)):
        if not product or not number:
            continue
        place = ", ".join(values[name][index] or "" for name in locations)
        sums[product][place] += demand[index] or 0
        first = firsts.setdefault((fold(product), number), index)
        if (twin := seen.setdefault((first, fold(place)), index)) != index:
            text = f"{shown(values[length][index])} is listed twice for {shown(product)}."
            records.fault(index, length, f"{text} The other is in row {records.rows[twin]}. {remedy}")
        elif units and fold(units[index] or "") != fold(units[first] or ""):
            text = f"is not that of row {records.rows[first]}, so the two cannot be added up."
            records.fault(index, "unit", f"{text} Give their factor under [units] in case.toml.")
        if first != index:
            merged.append(index)
            if None not in (demand[first], demand[index]):
                demand[first] += demand[index]
    for product, by_place in sums.items():
        (place, most), *others = by_place.most_common()
        if len(others) > 1 and others[1][1] and math.isclose(2 * most, by_place.total(), rel_tol=1e-4):
            text = f"{shown(place)} has as much of {shown(product)} as the others together, and was added to them."
            remedy = f"If it is their total, leave it out with {flag('where')}."
            records.warn(locations[0], Caution("total-read-as-name", Weight.DECISION, text, remedy))
            break
    return records.merged(merged, "added to another location's")


def _in_thirds(records: Records) -> Records:
    """Give a third of each quarter's demand to each of its months."""
    records = records.keeping([index for index in range(len(records.rows)) for _ in range(3)])
    records.values["number"] = [n and n + index % 3 for index, n in enumerate(records.values["number"])]
    records.values["demand"] = [demand and demand / 3 for demand in records.values["demand"]]
    records.notes.append("a third of a quarter in each of its months")
    return records


def _from_start(
    records: Records, numbering: Numbering, length: str, start: date | None, repeats: bool
) -> tuple[Records, date | None]:
    """Number the records from the month or week of `start`. Give that day too, as a dated forecast may set it."""
    first, begins = min(numbering.numbers, key=numbering.numbers.__getitem__), numbering.begins
    step, later = "week" if length == "week" else "month", 0
    if begins and not numbering.is_fiscal:
        start = start or begins
        later = 12 * (start.year - begins.year) + start.month - begins.month
        later, odd = divmod((start - begins).days, 7) if length == "week" else (later, 0)
        if odd:
            text = f"begins on {begins}, and start, {start}, is not the first day of one of its weeks."
            records.problems.append(records.problem(None, length, f"{text} Move start, or leave it out."))
    elif start and numbering.month:
        later = (start.month - numbering.month) % 12
    elif start and (begins or length == "quarter") and start != (begins or date(start.year, 1, 1)):
        text = f"does not say when its years begin, so {shown(first)} was taken to begin on start, {start}."
        remedy = f"If it does not, move start, or write dates. {flag('today')} sets the day to plan from."
        records.warn(length, Caution("guessed-fiscal-start", Weight.DOUBT, text, remedy))
    numbers = records.values["number"]
    cycle = max(filter(None, numbers))
    if begins and not repeats and 0 < later < cycle:
        # What is dated before the start is past, and does not come round again.
        past = [index for index, number in enumerate(numbers) if number and number <= later]
        records = records.without(past, "left out as before the start")
    elif later and not (numbering.month and cycle == 12):
        text = f"begins with {shown(first)}, but start is {start}. As a forecast repeats, it is read round from there."
        remedy = "If that is not meant, give a forecast that begins at the start."
        records.warn(length, Caution("forecast-turned", Weight.DECISION, text, remedy))
    numbers = records.values["number"] = [n and (n - 1 - later) % cycle + 1 for n in records.values["number"]]
    if (begins or numbering.month) and 1 in numbers:
        label = records.values[length][numbers.index(1)]
        records.note(length, f"{step} 1 is {'in ' * (length == 'quarter')}{label}")
    return records, start
