"""Reading a forecast, with its months or weeks down a column or across the top, and numbered, named or dated."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import Literal

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import fold, plain
from sourceplan.data.periods.dates import EPOCH, read_dates, written
from sourceplan.data.periods.words import period_named
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.headings import match_headings
from sourceplan.data.tables.input_tables import FORECAST, WEEKLY_FORECAST
from sourceplan.data.tables.numbers import is_numeric
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.records import Records, records_of
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.totals import is_total, without_totals
from sourceplan.data.types.schema import MAX_WEEKS, Period, month_of_week

_Kind = Literal["number", "name", "date"]
_NUMBER_WORDS = ("", "m", "month", "mo", "p", "period", "monat", "mois", "mes")
_YEARS = ("year", "yr", "calendar year", "jahr", "annee", "ano", "anno")
_REMEDY = "Number the months from 1, or write them like January or 2027-01."
_WEEK_REMEDY = "Write all like 1, W1 or 2027-W01, or as dates seven days apart, with no months among them."


def forecast_records(
    table: Table, options: ReadOptions, products: Collection[str], start: date | None, repeats: bool
) -> tuple[Records, date | None]:
    """Read a record for each product and month or week, numbered from that of `start`.

    `products` are folded names. The second result is `start` or, if there is none, that of a dated forecast.
    """
    table = _with_years(_long(table, options, products), options)
    period, index = _time_column(table, options)
    if period == "week" and index is not None:
        options = replace(options, columns={**options.columns, "forecast.week": table.headings[index]})
        records, number = (
            records_of(table, WEEKLY_FORECAST, options, products, may_be_empty=True),
            _number_weeks,
        )
    else:
        records, number = records_of(table, FORECAST, options, products, may_be_empty=True), _number_months
    if period not in records.columns:
        return records, start
    if start and not repeats:  # What is dated before the start is past, and does not come round again.
        trial = records.subset(range(len(records.rows)), {period: period})
        first = number(trial, None) or start
        months = _months_since_year_0(start) - _months_since_year_0(first)
        past = (start - first).days // 7 if period == "week" else months
        if kept := [index for index, n in enumerate(trial.values[period]) if not n or n > past]:
            records = records.keeping(kept)
    return records, number(records, start)


def _time_column(table: Table, options: ReadOptions) -> tuple[Period, int | None]:
    """Tell whether a table's rows go by month or by week, and which column says so."""
    month = match_headings(table, FORECAST, options).matches.get("month")
    week = match_headings(table, WEEKLY_FORECAST, options).matches.get("week")
    if month and _are_weeks(map(text_of, table.column(month.index))):
        return "week", month.index
    # Beside a full column of months, one of weeks may only say when each month begins.
    months = table.column(month.index) if month and all(table.column(month.index)) else ()
    if week and len(set(filter(None, table.column(week.index)))) > len(set(months)):
        return "week", week.index
    return "month", month.index if month else None


def _names_week(label: str) -> bool:
    return bool((form := written(label)) and period_named(form.word) == "week")


def _are_weeks(cells: Iterable[str]) -> bool:
    labels = dict.fromkeys(cells)
    days = sorted({moment.day for moment in read_dates(labels, None, None, None).moments.values()})
    steps = [later - earlier for earlier, later in pairwise(days)]
    return any(map(_names_week, labels)) or median_low(steps or [0]) == 7


def _long(table: Table, options: ReadOptions, products: Collection[str]) -> Table:
    """Give the table a row for each product and period, if it has a column for each period or each product."""
    found, (_, time) = match_headings(table, FORECAST, options).matches, _time_column(table, options)
    headings = list(enumerate(table.headings))
    periods = {index: heading for index, heading in headings if _kind(heading) or _names_week(heading)}
    if "product" in found and periods and (time is None or time in periods):
        period = "week" if _are_weeks(periods.values()) else "month"
        return _unpivoted(table, found["product"].index, list(periods), period, products)
    named = [index for index, heading in headings if fold(heading) in products]
    if time is not None and "product" not in found and named:
        return _unpivoted(table, time, named, "product", ())
    if "product" in found and time is None and "demand" not in found and len(headings) > 3:
        text = f"has no months. Its header reads {table.listed_headings()}."
        raise InputError(Mistake(f"{text} {_REMEDY} Write weeks like W1 or 2027-W01.", table.source))
    return table


def _with_years(table: Table, options: ReadOptions) -> Table:
    """Write a column of calendar years into the months or weeks beside it."""
    period, time = _time_column(table, options)
    year = next((index for index, heading in enumerate(table.headings) if plain(heading) in _YEARS), None)
    if time is None or year is None or year == time:
        return table

    def dated(year: str, month: str) -> str:
        if not re.fullmatch(r"\d{4}", year):
            return month
        if period == "week":
            return re.sub(r"^\D*(\d\d?)$", rf"{year}-W\1", month)
        if re.fullmatch(r"0?[1-9]|1[0-2]", month):
            return f"{year}-{month:0>2}"
        return f"{month} {year}" if _kind(month) == "name" else month

    years = table.filled_down(year)
    table = table.with_cells(time, list(map(dated, years, map(text_of, table.column(time)))))
    return replace(table, notes=[*table.notes, f"{period}s dated by {shown(table.headings[year])}"])


def _unpivoted(table: Table, label: int, spread: Sequence[int], name: str, real: Collection[str]) -> Table:
    """Turn the columns `spread` into rows, with their headings in a new column `name`."""
    table = without_totals(table, label, [label], spread, real)
    kept = sorted(set(range(len(table.headings))) - set(spread))
    unread = [
        f"the column {shown(heading)} is no {name} that is known, and was not read."
        for index in kept
        if index > max(label, spread[0] - 2)
        and not is_total(heading := table.headings[index])
        and plain(heading) not in _YEARS
        and any(map(is_numeric, table.column(index)))
    ]
    warnings = [Mistake(Caution("unread-forecast", Weight.DECISION, text), table.source) for text in unread]
    headings = (*(table.headings[index] for index in kept), name, "demand")
    return replace(
        table.unpivoted(kept, {column: table.headings[column] for column in spread}, headings),
        units=(*(table.units[index] for index in kept), "", table.units[spread[0]]),
        titles={},
        notes=[*table.notes, f"a column for each {name}"],
        warnings=[*table.warnings, *warnings],
    )


def _kind(label: str) -> _Kind | None:
    """Tell whether a label gives a month by number, name or date. Give None if it is no month."""
    pieces = written(label)
    if pieces is None:
        return None
    if pieces.month:
        return "date" if pieces.numbers else "name"
    if len(pieces.numbers) == 1 and pieces.word in _NUMBER_WORDS:
        if int(pieces.numbers[0]) <= MAX_MONTHS:
            return "number"
        return "date" if len(pieces.numbers[0]) > 4 else None
    return "date" if pieces.is_dated and pieces.word in _NUMBER_WORDS else None


def _number_months(records: Records, start: date | None) -> date | None:
    cells = records.values["month"]
    kinds = {label: _kind(label) for label in dict.fromkeys(cells) if label is not None}
    kind = next(filter(None, kinds.values()), None)
    labels = [label for label in kinds if kind and kinds[label] == kind]
    pieces = {label: found for label in labels if (found := written(label))}
    if kind == "name":
        numbers = _from_names({label: found.month or 0 for label, found in pieces.items()})
        if start:
            first = pieces[min(numbers, key=numbers.__getitem__)].month or 0
            numbers = _from_start(numbers, (start.month - first) % 12, start, records, len(numbers) < 12)
    elif kind == "date":
        months = _from_dates(labels)
        first = min(months.values(), default=0)
        numbers = {label: month - first + 1 for label, month in months.items()}
        if months:
            start = start or date(first // 12, first % 12 + 1, 1)
            numbers = _from_start(numbers, _months_since_year_0(start) - first, start, records, True)
    else:
        numbers = {label: int(found.numbers[0]) for label, found in pieces.items()}
    if kind != "number" and numbers:
        records.note("month", f"month 1 is {min(numbers, key=numbers.__getitem__)}")
    for index, label in enumerate(cells):
        if label is not None and label not in numbers:
            mixed = kinds[label] not in (None, kind)
            fault = f"is not written like {shown(labels[0])}" if mixed else "is not plainly one month"
            records.fault(index, "month", f"{shown(label)} {fault}. {_REMEDY}")
    records.values["month"] = [numbers.get(label) for label in cells]
    return start


def _number_weeks(records: Records, start: date | None) -> date | None:
    cells = records.values["week"]
    forms = {label: form for label in cells if label and (form := written(label))}
    shapes = {label: (period_named(form.word), len(form.numbers)) for label, form in forms.items()}
    like = max(forms, key=_names_week, default="")
    dates = read_dates((label for label in forms if shapes[label] == shapes[like]), None, "week", None)
    days = {str(label): moment.day for label, moment in dates.moments.items()}
    first = min(days.values(), default=0)
    numbers = {label: (day - first) // 7 + 1 for label, day in days.items() if (day - first) % 7 == 0}
    if dates.numbered:
        numbers = {label: int(forms[label].numbers[0]) for label in days}
    elif numbers:
        begins = date.fromordinal(EPOCH + first)
        start = start or begins
        records.note("week", f"week 1 begins on {start}")
        if (start - begins).days % 7:
            text = f"begins on {begins}, and start, {start}, is not the first day of one of its weeks."
            records.problems.append(records.problem(None, "week", f"{text} Move start, or leave it out."))
        numbers = _from_start(numbers, (start - begins).days // 7, start, records, True)
    weeks = [number if 0 < (number := numbers.get(label, 0)) <= MAX_WEEKS else None for label in cells]
    for index in (index for index, week in enumerate(weeks) if not week):
        records.fault(index, "week", f"{shown(cells[index])} is not plainly one of the weeks. {_WEEK_REMEDY}")
        records.unreadable.add((index, "month"))
    records.values.update(week=weeks, month=[week and month_of_week(week) for week in weeks])
    return start


def _from_start(
    numbers: dict[str, int], later: int, start: date, records: Records, warns: bool
) -> dict[str, int]:
    """Number the months or weeks from that of `start`, which is `later` of them after the forecast's first."""
    cycle = max(numbers.values())
    turned = {label: (number - 1 - later) % cycle + 1 for label, number in numbers.items()}
    if later and warns:
        first, now = (shown(min(each, key=each.__getitem__)) for each in (numbers, turned))
        text = (
            f"begins with {first}, but start is {start}. As a forecast repeats, it is read round from {now}."
        )
        remedy = "If that is not meant, give a forecast that begins at the start."
        period = "week" if "week" in records.columns else "month"
        records.warn(period, Caution("forecast-turned", Weight.DECISION, text, remedy))
    return turned


def _months_since_year_0(day: date) -> int:
    return 12 * day.year + day.month - 1


def _from_names(months: dict[str, int]) -> dict[str, int]:
    """Number months that are named with no year.

    If they are listed in order, the first listed is month 1. If not, month 1 follows the months that are
    missing, or is January when none is.
    """
    listed = list(dict.fromkeys(months.values()))
    in_order = all(later == earlier % 12 + 1 for earlier, later in pairwise(listed))
    after_gap = [month for month in sorted(listed) if (month - 2) % 12 + 1 not in listed]
    first = listed[0] if in_order else next(iter(after_gap), 1)
    return {label: (month - first) % 12 + 1 for label, month in months.items()}


def _from_dates(labels: Sequence[str]) -> dict[str, int]:
    """Number months from year 0. Dates such as 01/02/2027 are read the one way, if any, that gives each a month."""
    if numbers := _dated_months(labels, None):
        return numbers
    readings = (_dated_months(labels, order) for order in ("dmy", "mdy"))
    sound = [numbers for numbers in readings if len(set(numbers.values())) == len(labels)]
    return sound[0] if len(sound) == 1 else {}


def _dated_months(labels: Sequence[str], order: str | None) -> dict[str, int]:
    moments = read_dates(labels, order, "month", None).moments
    if not moments or any(moment.kind == "number" for moment in moments.values()):
        return {}
    days = {str(label): date.fromordinal(EPOCH + moment.day) for label, moment in moments.items()}
    return {label: _months_since_year_0(day) for label, day in days.items()}
