"""The checks of a case's calendar and fast lanes, and the warnings about them."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, flag, one_of_each_kind, shown
from sourceplan.data.names import Roster
from sourceplan.data.types.case_tables import CaseTables, from_today
from sourceplan.data.types.dates import Cycle, rows_by_entry
from sourceplan.data.types.schema import CalendarRow, Supplier
from sourceplan.data.types.spans import is_day_of_year, spelt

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
    for index, (entry, named) in enumerate(zip(case.calendar, rows_by_entry(case), strict=True)):
        if fault := _name_fault(entry, named, case.rows, roster):
            yield Breach(fault[1], "calendar", index, fault[0], _NAMES)
        if fault := _date_fault(entry):
            yield Breach(fault[1], "calendar", index, fault[0], ("from", "to"))


def _name_fault(
    entry: CalendarRow, named: Sequence[int], rows: Sequence[Supplier], roster: Roster
) -> tuple[str, str] | None:
    if not (entry.supplier or entry.component or entry.region):
        return "supplier", "has no value. Name the supplier that the row is for, or a region."
    if named:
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
        if isinstance(day, str) and not is_day_of_year(day):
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
    return one_of_each_kind(_doubts(case) if case.calendar and case.start else ())


def _doubts(case: CaseTables) -> Iterator[Breach]:
    rows, cycle = case.rows, Cycle(case)
    for index, (entry, named) in enumerate(zip(case.calendar, rows_by_entry(case), strict=True)):
        for column, most in (("capacity_factor", 3), ("price_factor", 5), ("duty_rate", 1.5)):
            if (value := getattr(entry, column) or 0) > most:
                text, remedy = (
                    f"{shown(value)} means {value:.0%}.",
                    "If it is a percentage, add a percent sign.",
                )
                yield Breach(
                    Caution("percent-sign", Weight.DECISION, text, remedy), "calendar", index, column
                )
        unlimited = [rows[n].supplier for n in named if rows[n].capacity_mean is None]
        for caution in _surprises(entry, unlimited, cycle, case):
            yield Breach(caution, "calendar", index)


def _surprises(
    entry: CalendarRow, unlimited: Sequence[str], cycle: Cycle, case: CaseTables
) -> Iterator[Caution]:
    """Say where a row's days do less than they seem to. `unlimited` are its suppliers that have no capacity."""
    name, covered = shown(entry.supplier or entry.region or entry.component), cycle.covered_by(entry)
    planned = f"the months from {cycle.days[0]} to {cycle.last_day}"
    if from_today(case) and isinstance(entry.to, date) and entry.to < cycle.days[0].item():
        return  # Week after week, rows pass.
    if not covered.any():
        text = f"the dates for {name} lie outside {planned}, so they change nothing."
        remedy = "Move start or forecast further, or leave out the year if they come back every year."
        yield Caution("outside-the-months", Weight.DOUBT, text, remedy)
        return
    left = cycle.period_means(np.where(covered, entry.capacity_left, 1))
    if unlimited and not np.isin(left, (0, 1)).all():
        text = (
            f"{shown(unlimited[0])} has no capacity_mean, so only a whole {case.period} closed can stop it."
        )
        yield Caution("closure-without-capacity", Weight.DECISION, text, "Give its capacity.")
    lasts = not isinstance(entry.to, str) and (entry.to or date.max) > cycle.last_day
    if lasts and entry.changes_price and not covered[0] and not from_today(case):
        text = f"the prices of {name} change on {spelt(entry.from_)}, but fall back each time that {planned} repeat."
        remedy = (
            f"So a plan may buy ahead each time. To plan for it once, pass {flag('horizon', 'from-today')}."
        )
        yield Caution("lasting-price-repeats", Weight.DECISION, text, remedy)
    elif entry.to is None and not entry.capacity_left:
        then = "so a plan may stock up" if from_today(case) else "and opens only when the months repeat"
        text = f"{name} is closed from {cycle.days[covered][0]} with no end, {then}."
        yield Caution("endless-closure", Weight.DECISION, text, "If it opens sooner, give the last day.")
