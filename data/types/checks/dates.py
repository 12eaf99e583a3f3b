"""The checks of a case's calendar and fast lanes, and the warnings about them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.names import Roster, fold
from sourceplan.data.types.calendar import cycle_months
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.schema import CalendarRow, Supplier
from sourceplan.data.types.spans import LEAP_YEAR, ONE_DAY, Span, day_in, months_from, spans_within, spelt

_NAMES = ("supplier", "component", "region")


def lane_breaches(rows: Sequence[Supplier]) -> Iterator[Breach]:
    for index, row in enumerate(rows):
        if row.expedite_days is not None and row.is_plant:
            text = f"is given for the plant {shown(row.supplier)}. Only what is bought has a fast lane: clear the cell."
            yield Breach(text, "suppliers", index, "expedite_days")
        elif row.fast_days > row.lead_time_days:
            text = (
                f"{shown(row.fast_days)} is more than the lead time of {shown(row.lead_time_days)} days, so the fast "
                "lane would be the slower. Give its whole time from order to arrival, or leave it blank."
            )
            yield Breach(text, "suppliers", index, "expedite_days", ("lead_time_days",))


def calendar_breaches(case: CaseTables) -> Iterator[Breach]:
    if not case.calendar:
        return
    if case.start is None:
        remedy = (
            f"Set it in case.toml, as in start = 2027-01-01, or pass {flag('start')}, or date the forecast."
        )
        yield Breach(f"needs start, the first day of the first month. {remedy}", "calendar", reads=("start",))
    roster = Roster((row.component, row.supplier) for row in case.rows)
    for index, (entry, sources) in enumerate(zip(case.calendar, sources_by_entry(case), strict=True)):
        if fault := _name_fault(entry, sources, case.rows, roster):
            yield Breach(fault[1], "calendar", index, fault[0], _NAMES)
        if fault := _date_fault(entry):
            yield Breach(fault[1], "calendar", index, fault[0], ("from", "to"))


def sources_by_entry(case: CaseTables) -> Iterator[list[Supplier]]:
    """Yield the sources that each row of the calendar applies to."""
    of_firm = defaultdict(list)
    for row in case.rows:
        of_firm[row.key[1]].append(row)
    for entry in case.calendar:
        yield list(filter(entry.applies_to, of_firm[fold(entry.supplier)] if entry.supplier else case.rows))


def _name_fault(
    entry: CalendarRow, sources: Sequence[Supplier], rows: Sequence[Supplier], roster: Roster
) -> tuple[str, str] | None:
    if not (entry.supplier or entry.component or entry.region):
        return "supplier", "has no value. Name the supplier that the row is for, or a region."
    if sources:
        return None
    if not entry.region:
        return (
            roster.unknown(entry.component, entry.supplier)
            if entry.component
            else roster.unknown_firm(entry.supplier)
        )
    who = " for ".join(map(shown, filter(None, (entry.supplier, entry.component))))
    hint = "" if who else roster.hint(entry.region, (region for row in rows for region in row.regions))
    remedy = hint or " Correct the names, or the suppliers' column region."
    return "region", f"no source{who and f' called {who}'} is in {shown(entry.region)}.{remedy}"


def _date_fault(entry: CalendarRow) -> tuple[str, str] | None:
    days = {"from": entry.from_, "to": entry.to}
    for column, day in days.items():
        if isinstance(day, str) and f"{day_in(LEAP_YEAR, int(day[:2]), max(int(day[3:]), 1)):%m-%d}" != day:
            return column, f"{shown(day)} is no day of the year. Write its month and then its day."
    if isinstance(entry.from_, str) != isinstance(entry.to, str):
        column = "to" if isinstance(entry.from_, str) else "from"
        fault = "has no value" if days[column] is None else "has a year"
        return column, f"{fault}, and the other date has no year. Give both with a year, or both without."
    if isinstance(entry.from_, date) and isinstance(entry.to, date) and entry.to < entry.from_:
        return "to", f"{entry.to} is before the first day, {entry.from_}. Correct one of them."
    return None


def calendar_warnings(case: CaseTables) -> Iterator[Breach]:
    """Warn of each kind of row that does not do what it seems to, at the first such row."""
    if not case.calendar or case.start is None:
        return
    window = months_from(case.start, cycle_months(case))
    found: dict[str, list[Breach]] = defaultdict(list)
    for index, (entry, sources) in enumerate(zip(case.calendar, sources_by_entry(case), strict=True)):
        for column, caution in _doubts(entry, sources, window, case):
            found[caution.code].append(Breach(caution, "calendar", index, column))
    for first, *others in found.values():
        yield Breach(Caution.of(first.text).and_more(len(others)), "calendar", first.index, first.column)


def _doubts(
    entry: CalendarRow, sources: Sequence[Supplier], window: Span, case: CaseTables
) -> Iterator[tuple[str | None, Caution]]:
    name, spans = shown(entry.supplier or entry.region or entry.component), list(spans_within(entry, window))
    planned = f"the months from {window[0]} to {window[1]}"
    if not spans:
        text = f"the dates for {name} lie outside {planned}, so they change nothing."
        remedy = "For days that come back every year, leave out the year."
        yield None, Caution("outside-the-months", Weight.DOUBT, text, remedy)
        return
    for column, most in (("capacity_factor", 3), ("price_factor", 5), ("duty_rate", 1.5)):
        if (value := getattr(entry, column) or 0) > most:
            text, remedy = f"{shown(value)} means {value:.0%}.", "If it is a percentage, add a percent sign."
            yield column, Caution("percent-sign", Weight.DECISION, text, remedy)
    unlimited = [row for row in sources if row.capacity_mean is None]
    if (
        unlimited
        and entry.capacity_left != 1
        and (entry.capacity_left or not _are_whole(spans, window, case))
    ):
        text = f"{shown(unlimited[0].supplier)} has no capacity_mean, so only a whole {case.period} closed can stop it."
        yield None, Caution("closure-without-capacity", Weight.DECISION, text, "Give its capacity.")
    lasts = not isinstance(entry.to, str) and spans[0][0] > window[0] and (entry.to or date.max) > window[1]
    if lasts and entry.changes_price:
        text = f"the prices of {name} change on {spelt(entry.from_)}, but fall back each time that {planned} repeat."
        remedy = "So a plan may buy ahead of the change each time. For the plan after it, move start past it."
        yield None, Caution("lasting-price-repeats", Weight.DOUBT, text, remedy)
    elif entry.to is None and not entry.capacity_left:
        text = f"{name} is closed from {spans[0][0]} with no end, and opens only when the months repeat."
        yield (
            None,
            Caution("endless-closure", Weight.DECISION, text, "If it opens sooner, give the last day."),
        )


def _are_whole(spans: Sequence[Span], window: Span, case: CaseTables) -> bool:
    """Whether the spans begin and end where periods do."""
    edges = [day for first, last in spans for day in (first, last + ONE_DAY) if day <= window[1]]
    return all(
        (d - window[0]).days % 7 == 0 if case.period == "week" else d.day == window[0].day for d in edges
    )
