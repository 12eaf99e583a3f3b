"""What the calendar has in store for an item: closures, and changes of price."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import is_dated, price_changes, spans_of
from sourceplan.data.types.schema import DAYS_PER_MONTH


class Event(NamedTuple):
    """Something that happens at one source. Times are in months from the first counted day."""

    first: float
    last: float
    """The end of a closure. A change of price takes no time."""
    lead: float
    """How much later the item's stock feels it, which is the source's lead time."""
    purpose: str
    """Words that give it as the reason for stock that is built ahead. A fall in price has none."""


def events_of(case: Case, rows: Iterable[int]) -> Iterator[Event]:
    """Yield what happens within the counted months to the sources at these positions in `case.rows`."""
    for row in [case.rows[n] for n in rows] if is_dated(case) else ():
        lead = row.lead_time_days / DAYS_PER_MONTH
        for entry in case.calendar:
            if entry.capacity_left < 1 and entry.applies_to(row):
                name = entry.reason or ("the cut in capacity" if entry.capacity_left else "the closure")
                yield from (Event(first, last, lead, f"for {name}") for first, last in spans_of(case, entry))
        for time, rise in price_changes(case, row):
            yield Event(time, time, lead, "ordered before the price rises" if rise > 0 else "")
