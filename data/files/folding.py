"""Folding the rows of one source, which differ by mode and validity, into one supplier and its calendar.

The supplier gets the prices in force at the start. Each later change, and each gap, becomes a row of the calendar.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, groupby, product
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach, shown
from sourceplan.data.files import offers as price_list
from sourceplan.data.files.offers import PRICES, VALIDITY, Lane, Offer
from sourceplan.data.tables.records import Records
from sourceplan.data.types.spans import Span

UNPRICED = "No valid price"
"""The reason of a row of the calendar that stands for a gap between prices."""
_OF_A_ROW = (*PRICES, *VALIDITY, "component", "supplier", "mode", "expedite_premium")
"""The columns in which rows may differ with nothing lost, and whose blanks no other row fills."""
_LOTS = ("min_order", "lot_size")
_LEAD_TIME = ("lead_time_days", "lead_time_sd_days", "owned_days")
_TODAYS_PLAN = ("current_share", "current_stock")


def folded(
    records: Records, window: Span | None, orders_are_lots: bool, until: date | None
) -> tuple[Records, Records]:
    """Give the suppliers table with one price list for each source, and the calendar that the other rows make.

    `window` has the days that are planned, if the case has a start. From today, they may run on `until` a later one.
    """
    calendar = Records(records.source, [])
    if not records.values.keys() & {"mode", *VALIDITY}:
        return records, calendar
    sources = price_list.offers_by_source(records)
    window = window or price_list.latest_day(records, chain(*sources))
    if until and until > window[1]:
        sources, window = price_list.last_prices_held(records, sources, window[1], until), (window[0], until)
    folding = _Folding(records, calendar, window, orders_are_lots)
    kept = [offer for offers in sources for offer in folding.source(offers)]
    for offers in folding.priced.values():
        price_list.refuse_unpriced(records, offers, window)
    records.warn_once(folding.warnings)
    return price_list.keeping(records, kept, "other modes or dates"), calendar


@dataclass
class _Folding:
    """The work on one table. It changes the cells of the rows that stay, and adds rows to `calendar`."""

    records: Records
    calendar: Records
    window: Span
    orders_are_lots: bool
    priced: dict[str, list[Offer]] = field(default_factory=lambda: defaultdict(list))
    """The rows that can price each item's regular orders."""
    warnings: list[Breach] = field(default_factory=list)

    def source(self, offers: Sequence[Offer]) -> list[Offer]:
        """Fold the rows of one source, and give those that stay."""
        priced = self.priced[offers[0].item]
        alike = len({(offer.mode, offer.first, offer.last) for offer in offers}) == 1
        price_list.refuse_reversed(self.records, offers)
        if not alike and not self._is_faulty(offers):
            price_list.refuse_overlaps(self.records, offers)
        if self._is_faulty(offers):
            priced.append(replace(offers[0], first=date.min, last=date.max))  # One mistake is enough.
            return [offers[0]]
        if alike and offers[0].holds_on(*self.window):
            priced.append(offers[0])
            self._keep_validity(offers[:1])
            return list(offers)
        if not (lanes := price_list.lanes_of(offers, self.window)):
            priced.append(latest := max(offers, key=lambda offer: offer.last))
            self._set(latest, capacity_mean=0.0)
            self._warn_of_gap([latest], self.window, "expired-source", "its capacity is read as 0")
            return [latest]
        ordinary, *others = lanes
        priced += ordinary.list_prices
        self._merge(offers, ordinary)
        self._keep_validity(ordinary.list_prices)
        self._add_changes(ordinary, self._fast_lane(ordinary, *others) if others else Lane())
        return ordinary.opening

    def _keep_validity(self, prices: Sequence[Offer]) -> None:
        """Note on the row that stays when its prices begin and end, which the calendar does not tell."""
        days = {"first_priced": prices[0].first, "last_priced": prices[-1].last}
        self._set(prices[0], **{name: day for name, day in days.items() if date.min < day < date.max})

    def _is_faulty(self, offers: Sequence[Offer]) -> bool:
        needed = product((offer.index for offer in offers), (*_OF_A_ROW, "min_order", "lead_time_days"))
        return not self.records.unreadable.isdisjoint(needed)

    def _merge(self, offers: Sequence[Offer], ordinary: Lane) -> None:
        """Fill the blanks of the row that stays from the source's other rows, and warn of what cannot be dated."""
        base = ordinary.opening[0]
        for offer in sorted(offers, key=lambda offer: offer.last, reverse=True):
            own = {*_OF_A_ROW, "min_order", *self.records.record(base.index)}
            own |= {*_LOTS, "pack_size", *_LEAD_TIME, *_TODAYS_PLAN} if offer.mode != base.mode else set()
            self._set(base, **{name: cell for name, cell in offer.cells.items() if name not in own})
        self._compare(ordinary, base, "cannot change by date", self.records.values)
        usual = _breaks(ordinary.opening)
        for breaks in map(_breaks, filter(None, ordinary.values())):
            if changed := breaks.keys() - usual.keys() or usual.keys() - breaks.keys():
                text = f"holds only on some days. The breaks of {base.name} at the start stay, scaled by its price."
                self._warn((usual | breaks)[min(changed)], "min_order", "dated-breaks", text)

    def _compare(self, lane: Lane, holder: Offer, reason: str, names: Iterable[str]) -> None:
        """Warn of each cell, in the columns `names`, in which a lane's rows differ from the row that holds."""
        given, number = self.records.record(holder.index), self.records.rows[holder.index]
        for offer, name in product(lane.list_prices, [name for name in names if name not in _OF_A_ROW]):
            if (cell := offer.cells.get(name)) not in (None, given.get(name)):
                text = f"{shown(cell)} is not used, as it {reason}. Row {number} holds."
                self._warn(offer, name, "one-value-a-source", text)

    def _fast_lane(self, ordinary: Lane, lane: Lane, *others: Lane) -> Lane:
        """Write a source's second mode into the row that stays. If it cannot be a fast lane, give an empty one."""
        base, fast = ordinary.opening[0], lane.opening[0]
        given = self.records.record(base.index)
        days, usual = fast.cells.get("lead_time_days"), given.get("lead_time_days", 0)
        mode, slow_mode = (shown(offer.cells.get("mode", "")) for offer in (fast, base))
        if others:
            text = f"is a third mode of {base.name}, which can have only an ordinary and a fast lane."
            self.records.fault(others[0].opening[0].index, "mode", f"{text} Remove one.")
        elif days is None or days > usual:
            fault = f"{shown(days)} is more than the {shown(usual)} by {slow_mode}"
            text = f"{fault if days else 'has no value'}, but {mode} costs more, and so is the fast lane."
            self.records.fault(fast.index, "lead_time_days", f"{text} Correct it, or remove the row.")
        elif stated := next(filter(given.get, ("expedite_days", "expedite_premium")), None):
            self.records.fault(base.index, stated, f"stands beside the fast lane {mode}. Keep one of them.")
        elif gaps := [stretch for stretch in lane if ordinary[stretch] and not lane[stretch]]:
            self._warn_of_gap(lane.list_prices, gaps[0], "expired-lane", "it has no fast lane at all")
        else:
            self._keep_fast_lane(base, lane)
            return lane
        return Lane()

    def _keep_fast_lane(self, base: Offer, lane: Lane) -> None:
        """Keep what a fast lane can have, and warn of the rest. Its part of today's plan goes to the source."""
        (fast, *breaks), lots = lane.opening, _LOTS if self.orders_are_lots else _LOTS[1:]
        lot = max(fast.cells.get(name, 0.0) for name in lots) or None
        self._set(base, expedite_days=fast.cells["lead_time_days"], expedite_lot_size=lot)
        self._set(base, expedite_mode=fast.cells.get("mode"), expedite_pack_size=fast.cells.get("pack_size"))
        self._set(base, expedite_owned_days=fast.cells.get("owned_days"))
        own = (*_LEAD_TIME, *lots, "pack_size", *_TODAYS_PLAN)
        shared = [name for name in self.records.values if name not in own]
        self._compare(lane, fast, "cannot change by date", own)
        self._compare(lane, base, "is one figure for both modes", shared)
        if fast.cells.get("lead_time_sd_days"):
            text = "is not used, as a fast lane's lead time does not vary."
            self._warn(fast, "lead_time_sd_days", "steady-fast-lane", text)
        if breaks:
            text = "is not used, as a fast lane has no price breaks."
            self._warn(breaks[0], "min_order", "fast-lane-breaks", text)
        for name in _TODAYS_PLAN:
            if (cell := fast.cells.get(name)) and cell != (usual := base.cells.get(name, 0.0)):
                self._set(base, **{name: round(usual + cell, 12)})
                text = f"is added to that of row {self.records.rows[base.index]}, and costed by its mode."
                self._warn(fast, name, "fast-lane-quota", text)

    def _add_changes(self, ordinary: Lane, fast: Lane) -> None:
        """Add a row to the calendar for each run of days whose prices are not those of the start."""
        base = ordinary.opening[0]
        terms = {days: self._terms(base, own[0], fast.get(days, ())) for days, own in ordinary.items() if own}
        usual = next(iter(terms.values()))
        if fast:
            self._set(base, expedite_premium=usual["expedite_premium"])
        for own, group in groupby(ordinary, terms.get):
            run = list(group)
            first, last = run[0][0], run[-1][1]
            if not own:
                self._warn_of_gap(ordinary.list_prices, (first, last), "unpriced-days", "it is closed then")
                self._add(base, first, last, {"reason": UNPRICED})
            elif changes := {name: cell for name, cell in own.items() if cell != usual[name]}:
                last = ordinary[run[-1]][0].last if last == self.window[1] else last
                self._add(ordinary[run[0]][0], first, last, changes | {"reason": "New price"})

    def _terms(self, base: Offer, offer: Offer, fast: Sequence[Offer]) -> dict[str, float]:
        """Give the prices of some days as cells of the calendar."""
        terms = dict(zip(("price_factor", *PRICES[1:]), offer.prices, strict=True))
        if offer.prices[0] and not base.prices[0]:
            self.records.fault(base.index, "unit_cost", "is 0, and cannot change by date. Give one above 0.")
        terms["price_factor"] = offer.prices[0] / base.prices[0] if base.prices[0] else 1.0
        premium = {**base.cells, **offer.cells}.get("expedite_premium", base.cells.get("rush_premium", 0.0))
        if fast and (premium := round(fast[0].landed / (offer.landed or math.inf) - 1, 12)) < 0:
            text = "is no dearer than the ordinary lane's on some days, and is costed at that price then."
            self._warn(fast[0], "unit_cost", "cheap-fast-lane", text)
        return terms | {"expedite_premium": max(premium, 0.0)}

    def _add(self, offer: Offer, first: date, last: date, terms: Mapping[str, Any]) -> None:
        cells = {name: offer.cells.get(name) for name in ("component", "supplier")}
        cells |= {"from": first, "to": None if last == date.max else last, **terms}
        for name in {*cells, *self.calendar.values}:
            self.calendar.values.setdefault(name, [None] * len(self.calendar.rows)).append(cells.get(name))
        self.calendar.rows.append(self.records.rows[offer.index])

    def _set(self, offer: Offer, **cells: Any) -> None:
        for name, cell in cells.items():
            if name not in self.records.values:
                self.records.values[name] = [None] * len(self.records.rows)
            self.records.values[name][offer.index] = cell

    def _warn(self, offer: Offer, name: str, code: str, finding: str) -> None:
        self.warnings.append(Breach(Caution(code, Weight.DOUBT, finding), index=offer.index, column=name))

    def _warn_of_gap(self, offers: Sequence[Offer], gap: Span, code: str, effect: str) -> None:
        offer, name = price_list.nearest(offers, gap[0])
        mode = f" by {shown(offer.cells['mode'])}" if offer.mode else ""
        days = f"on {gap[0]}" if gap[0] == gap[1] else f"from {gap[0]} to {gap[1]}"
        text = f"leaves {offer.name} with no price{mode} {days}, so {effect}."
        caution = Caution(code, Weight.DECISION, text, "If it still sells then, give a price that is valid.")
        self.warnings.append(Breach(caution, index=offer.index, column=name))


def _breaks(valid: Sequence[Offer]) -> dict[tuple[float, float], Offer]:
    """Key the quantity breaks by their least order and their fraction of the list price."""
    return {(o.least, round(o.prices[0] / (valid[0].prices[0] or 1), 9)): o for o in valid[1:]}
