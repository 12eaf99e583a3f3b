"""What the calendar has in store for an item: closures, and changes of price."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import dated_terms, is_dated, spans_of
from sourceplan.data.types.schema import DAYS_PER_MONTH


class Event(NamedTuple):
    """Something that happens at one source. Times are in months from the case's `start`."""

    first: float
    last: float
    """The end of a closure. A change of price takes no time."""
    lead: float
    """How much later the item's stock feels it, which is the source's lead time."""
    purpose: str
    """Words that give it as the reason for stock that is built ahead. A fall in price has none."""

    @property
    def is_closure(self) -> bool:
        return self.first < self.last


def events_of(case: Case, rows: Iterable[int]) -> Iterator[Event]:
    """Yield what happens within the counted months to the sources at these positions in `case.rows`."""
    for n in rows if is_dated(case) else ():
        lead = case.rows[n].lead_time_days / DAYS_PER_MONTH
        for entry in (each for each in case.calendar if each.applies_to(case.rows[n])):
            spans = spans_of(case, entry)
            if entry.capacity_left < 1:
                name = entry.reason or ("the cut in capacity" if entry.capacity_left else "the closure")
                yield from (Event(first, last, lead, f"for {name}") for first, last in spans)
            edges = [
                time for span in spans for time in span if entry.changes_price and 0 < time < case.months
            ]
            for time in edges:
                if abs(rise := _price_rise(case, n, time)) > 1e-9:
                    yield Event(time, time, lead, "before the price rises" * (rise > 0))


def _price_rise(case: Case, n: int, time: float) -> float:
    """Give what a source's landed price gains from the last whole period before `time` to the first after it."""
    row, terms = case.rows[n], dated_terms(case)
    prices = terms.goods[n] * row.unit_cost * (1 + row.duty_rate) + terms.freight[n]
    period = round(time * calendar_of(case).periods_per_month, 9)
    slack = calendar_of(case).period == "week"  # Weeks keep to the months' dates only within a few days.
    before, after = prices.take([math.floor(period) - 1 - slack, math.ceil(period) + slack], mode="wrap")
    return float(after - before)
