"""The rows of a price list as offers: which of them hold on which days, and by which mode."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, pairwise
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, flag, shown
from sourceplan.data.names import Key, fold, key_of
from sourceplan.data.periods.days import read_span
from sourceplan.data.tables.records import Records
from sourceplan.data.types.spans import ONE_DAY, Span

VALIDITY = ("valid_from", "valid_to")
PRICES = ("unit_cost", "duty_rate", "freight_per_unit")


@dataclass
class Offer:
    """One row of a price list, with its filled cells and the first and last days on which it is valid."""

    index: int
    cells: Mapping[str, Any]
    first: date
    last: date

    def __post_init__(self) -> None:
        self.name = shown(f"{self.cells.get('component')} / {self.cells.get('supplier')}")
        self.item, self.mode = (fold(self.cells.get(name) or "") for name in ("component", "mode"))
        self.least = float(self.cells.get("min_order", 0.0))
        self.prices = price, duty, freight = [self.cells.get(name) or 0.0 for name in PRICES]
        self.landed = price * (1 + duty) + freight

    def holds_on(self, *days: date) -> bool:
        return all(self.first <= day <= self.last for day in days)


class Lane(dict[Span, list[Offer]]):
    """For each stretch of days, the valid rows of one mode: the list price, and then its quantity breaks."""

    @property
    def opening(self) -> list[Offer]:
        """The rows of the first stretch that has any."""
        return next(filter(None, self.values()))

    @property
    def list_prices(self) -> list[Offer]:
        return [valid[0] for valid in self.values() if valid]


def offers_by_source(records: Records) -> list[list[Offer]]:
    """Group the rows by source. A price break that leaves its mode and dates blank has those of the row above."""
    read_span(records, *VALIDITY, may_repeat=False)
    sources: dict[Key, list[Offer]] = defaultdict(list)
    for index in range(len(records.rows)):
        cells = records.record(index)
        own = sources[key_of(cells.get("component", ""), cells.get("supplier", ""))]
        if own and own[-1].index == index - 1 and cells.get("min_order", 0) > own[-1].least:
            above = {name: own[-1].cells.get(name) for name in ("mode", *VALIDITY, "lead_time_days")}
            if all(cells.get(name, above[name]) == above[name] for name in ("mode", *VALIDITY)):
                cells = {name: cell for name, cell in above.items() if cell is not None} | cells
        own.append(_offer(index, cells))
    if sum(name in records.values for name in VALIDITY) == 1:
        return [[_bounded(offer, own) for offer in own] for own in sources.values()]
    return list(sources.values())


def _offer(index: int, cells: Mapping[str, Any]) -> Offer:
    return Offer(index, cells, cells.get("valid_from", date.min), cells.get("valid_to", date.max))


def _bounded(offer: Offer, offers: Sequence[Offer]) -> Offer:
    """In a table with only one of the two dates, each price of a mode lasts until the next."""
    others = [other for other in offers if other.mode == offer.mode]
    firsts = [other.last + ONE_DAY for other in others if other.last < offer.last]
    lasts = [other.first - ONE_DAY for other in others if other.first > offer.first]
    return replace(offer, first=max([offer.first, *firsts]), last=min([offer.last, *lasts]))


def last_prices_held(
    records: Records, sources: list[list[Offer]], since: date, until: date
) -> list[list[Offer]]:
    """Let an item's last prices hold if they end between two days, as a year's do when today moves on."""
    ends: dict[str, date] = defaultdict(lambda: date.min)
    for offer in chain(*sources):
        ends[offer.item] = max(ends[offer.item], offer.last)
    held = {offer.index for offer in chain(*sources) if since <= offer.last == ends[offer.item] < until}
    text = f"leaves its item with no later price, so this one is taken to hold until {until}."
    caution = Caution("last-price-held", Weight.NOTE, text)
    records.warn_once(Breach(caution, index=index, column="valid_to") for index in held)
    return [[replace(o, last=date.max) if o.index in held else o for o in offers] for offers in sources]


def latest_day(records: Records, offers: Iterable[Offer]) -> Span:
    """Give the one day as of which a case with no start is priced: the latest on which an offer begins."""
    day = max((offer.first for offer in offers), default=date.min)
    if dated := [name for name in VALIDITY if any(records.values.get(name, ()))]:
        text = f"was read as of {day}" if day > date.min else "is not applied"
        text += ", as the case has no start."
        remedy = f"To plan by date, set start in case.toml or pass {flag('start')}."
        records.warn(dated[0], Caution("validity-without-start", Weight.DOUBT, text, remedy))
    return day, day


def breaks_in_force(tiers: Records, window: Span | None) -> Records:
    """Keep the rows of a discounts table that are valid on the first of the planned days, `window`."""
    read_span(tiers, *VALIDITY, may_repeat=False)
    offers = [_offer(index, tiers.record(index)) for index in range(len(tiers.rows))]
    first, last = window or latest_day(tiers, offers)
    refuse_reversed(tiers, offers)
    changing = [o for o in offers if first < o.first <= last or first <= o.last < last]
    text = "falls in the planned months, but the start's breaks stay."
    caution = Caution("dated-breaks", Weight.DOUBT, text)
    tiers.warn_once(Breach(caution, index=o.index, column=VALIDITY[o.holds_on(first)]) for o in changing)
    return keeping(tiers, [offer for offer in offers if offer.holds_on(first)], "other dates")


def keeping(records: Records, offers: Sequence[Offer], others: str) -> Records:
    """Keep the rows of these offers, without their dates, and note what the `others` were read as."""
    for name in VALIDITY:
        records.values.pop(name, None)
    gone = set(range(len(records.rows))) - {offer.index for offer in offers}
    return records.merged(gone, f"read as {others}")


def lanes_of(offers: Sequence[Offer], window: Span) -> list[Lane]:
    """List a source's modes that have a price on some planned day, the cheapest first.

    Modes that only follow one another are one lane.
    """
    by_size = sorted(offers, key=lambda offer: offer.least)
    whole = Lane({days: [o for o in by_size if o.holds_on(*days)] for days in stretches(offers, window)})
    lanes = [whole]
    if any(offer.mode != valid[0].mode for valid in whole.values() for offer in valid):
        lanes = [
            Lane({days: [offer for offer in valid if offer.mode == mode] for days, valid in whole.items()})
            for mode in dict.fromkeys(offer.mode for offer in offers)
        ]
    return sorted(
        (lane for lane in lanes if lane.list_prices),
        key=lambda lane: (lane.opening[0].landed, -lane.opening[0].cells.get("lead_time_days", 0)),
    )


def stretches(offers: Sequence[Offer], window: Span) -> list[Span]:
    """Cut the planned days wherever a row begins or ends."""
    first, last = window
    cuts = {o.first for o in offers if first < o.first <= last}
    cuts |= {o.last + ONE_DAY for o in offers if first <= o.last < last}
    days = sorted({first, *cuts})
    return list(zip(days, [*(day - ONE_DAY for day in days[1:]), last], strict=True))


def nearest(offers: Sequence[Offer], day: date) -> tuple[Offer, str]:
    """Find the row that is nearest to being valid on a day, and the column that keeps it from being so."""
    offer = min(offers, key=lambda offer: max(offer.first - day, day - offer.last))
    return offer, VALIDITY[offer.first <= day]


def refuse_reversed(records: Records, offers: Sequence[Offer]) -> None:
    for offer in offers:
        if offer.last < offer.first:
            text = f"{offer.last} is before the first day, {offer.first}. Correct one of them."
            records.fault(offer.index, "valid_to", text)


def refuse_overlaps(records: Records, offers: Sequence[Offer]) -> None:
    """Refuse two prices of one source at once. Rows of different modes or least orders may overlap."""
    column = next(name for name in (*VALIDITY, "mode") if name in records.values)
    for earlier, later in pairwise(sorted(offers, key=lambda o: (o.mode, o.least, o.first))):
        if (earlier.mode, earlier.least) == (later.mode, later.least) and later.first <= earlier.last:
            text = f"overlaps row {records.rows[earlier.index]}, so {later.name} has two prices at once."
            records.fault(later.index, column, f"{text} End one before the other begins, or remove it.")


def refuse_unpriced(records: Records, offers: Sequence[Offer], window: Span) -> None:
    """Refuse an item if some planned day has none of its offers."""
    for day, _ in stretches(offers, window):
        if not any(offer.holds_on(day) for offer in offers):
            offer, column = nearest(offers, day)
            text = f"leaves {shown(offer.cells.get('component'))} with no price on {day}."
            records.fault(offer.index, column, f"{text} Add a row for then, or widen this one.")
            return
