"""Folding the rows of one source, which differ by mode and validity, into one supplier and its calendar.

The supplier gets the prices in force at the start. Each later change, and each gap, becomes a row of the calendar.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby, pairwise, product
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.files.days import read_span
from sourceplan.data.names import Key, fold, key_of
from sourceplan.data.phrases import counted
from sourceplan.data.tables.records import Records
from sourceplan.data.types.spans import ONE_DAY, Span

VALIDITY = ("valid_from", "valid_to")
_PRICES = ("unit_cost", "duty_rate", "freight_per_unit")
_OF_A_ROW = (*_PRICES, *VALIDITY, "component", "supplier", "mode", "expedite_premium")
"""The columns in which rows may differ with nothing lost, and whose blanks no other row fills."""
_LOTS = ("min_order", "lot_size")
_LEAD_TIME = ("lead_time_days", "lead_time_sd_days")
_TODAYS_PLAN = ("current_share", "current_stock")


@dataclass(frozen=True)
class _Offer:
    """One row of the suppliers table, with its filled cells."""

    index: int
    cells: Mapping[str, Any]
    first: date
    last: date

    @property
    def lane(self) -> str:
        return fold(self.cells.get("mode", ""))

    @property
    def least(self) -> float:
        return float(self.cells.get("min_order", 0.0))

    @property
    def prices(self) -> list[float]:
        return [self.cells.get(name, 0.0) for name in _PRICES]

    @property
    def landed(self) -> float:
        price, duty, freight = self.prices
        return price * (1 + duty) + freight


_Lane = list[list[_Offer]]
"""For each stretch of days, the rows of one mode that are valid: the list price, and then its quantity breaks."""


def folded(records: Records, window: Span | None, orders_are_lots: bool) -> tuple[Records, Records]:
    """Give the suppliers table with one price list for each source, and the calendar that the other rows make.

    `window` has the days that are planned. With none, prices are those of the latest day on which any begins.
    """
    calendar = Records(records.source, [])
    if not records.values.keys() & {"mode", *VALIDITY}:
        return records, calendar
    read_span(records, *VALIDITY, may_repeat=False)
    sources = _offers(records)
    if window is None:
        window = (day := max((o.first for own in sources.values() for o in own), default=date.min), day)
        if dated := [name for name in VALIDITY if any(records.values.get(name, ()))]:
            text = f"was read as of {day}" if day > date.min else "is not applied"
            remedy = f"To plan by date, set start in case.toml or pass {flag('start')}."
            caution = Caution(
                "validity-without-start", Weight.DOUBT, f"{text}, as the case has no start.", remedy
            )
            records.warn(dated[0], caution)
    folding = _Folding(records, calendar, window, orders_are_lots)
    kept = sorted(offer.index for offers in sources.values() for offer in folding.source(offers))
    folding.finish()
    if len(kept) < len(records.rows):
        records.notes.append(f"{counted(len(records.rows) - len(kept), 'row')} read as other modes or dates")
    for name in VALIDITY:
        records.values.pop(name, None)
    return records.keeping(kept), calendar


def _offers(records: Records) -> dict[Key, list[_Offer]]:
    """Group the rows by source. A price break that leaves its mode and dates blank has those of the row above."""
    sources: dict[Key, list[_Offer]] = defaultdict(list)
    for index in range(len(records.rows)):
        cells = records.record(index)
        own = sources[key_of(cells.get("component", ""), cells.get("supplier", ""))]
        if own and own[-1].index == index - 1 and cells.get("min_order", 0) > own[-1].least:
            above = {name: own[-1].cells.get(name) for name in ("mode", *VALIDITY, "lead_time_days")}
            if all(cells.get(name, cell) == cell for name, cell in above.items()):
                cells |= {name: cell for name, cell in above.items() if cell is not None}
        own.append(_Offer(index, cells, cells.get("valid_from", date.min), cells.get("valid_to", date.max)))
    if sum(name in records.values for name in VALIDITY) == 1:
        return {key: [_bounded(offer, own) for offer in own] for key, own in sources.items()}
    return sources


def _bounded(offer: _Offer, offers: Sequence[_Offer]) -> _Offer:
    """In a table with only one of the two dates, each price of a mode lasts until the next."""
    others = [other for other in offers if other.lane == offer.lane]
    firsts = [other.last + ONE_DAY for other in others if other.last < offer.last]
    lasts = [other.first - ONE_DAY for other in others if other.first > offer.first]
    return replace(offer, first=max([offer.first, *firsts]), last=min([offer.last, *lasts]))


@dataclass
class _Folding:
    """The work on one table. It changes the cells of the rows that stay, and adds rows to `calendar`."""

    records: Records
    calendar: Records
    window: Span
    orders_are_lots: bool
    priced: dict[str, list[_Offer]] = field(default_factory=lambda: defaultdict(list))
    """The rows that can price each item's regular orders."""
    cautions: dict[tuple[str, str], dict[int, Caution]] = field(default_factory=lambda: defaultdict(dict))
    """The warnings of each column and code, by row."""

    def source(self, offers: Sequence[_Offer]) -> list[_Offer]:
        """Fold the rows of one source, and give those that stay."""
        priced, (first, last) = self.priced[fold(offers[0].cells.get("component", ""))], self.window
        alike = len({(offer.lane, offer.first, offer.last) for offer in offers}) == 1
        if (is_faulty := self._is_faulty(offers, alike)) or (
            alike and offers[0].first <= first <= last <= offers[0].last
        ):
            priced.append(replace(offers[0], first=first, last=last))
            return list(offers[:1] if is_faulty else offers)
        stretches = _stretches(offers, self.window)
        if not (lanes := _lanes(offers, stretches)):
            priced.append(latest := max(offers, key=lambda offer: offer.last))
            self._set(latest, capacity_mean=0.0)
            self._warn_of_gap([latest], self.window, "expired-source", "its capacity is read as 0")
            return [latest]
        ordinary, base = lanes[0], _opening(lanes[0])[0]
        priced += _rows(ordinary)
        self._merge(base, offers, ordinary)
        fast = self._fast_lane(base, lanes, stretches) if lanes[1:] else None
        self._add_changes(base, ordinary, fast, stretches)
        return _opening(ordinary)

    def finish(self) -> None:
        """Refuse each item that has a day with no price, and give one warning of each kind."""
        for offers in self.priced.values():
            day = self.window[0]
            for offer in sorted(offers, key=lambda offer: offer.first):
                if offer.first <= day <= offer.last:
                    day = min(offer.last, self.window[1]) + ONE_DAY
            if day <= self.window[1]:
                offer, column = _nearest(offers, day)
                text = f"leaves {shown(offer.cells.get('component'))} with no price on {day}."
                self.records.fault(offer.index, column, f"{text} Add a row for then, or widen this one.")
        for (name, _), found in self.cautions.items():
            caution = found[min(found)].and_more(len(found) - 1)
            self.records.warnings.append(self.records.problem(min(found), name, caution))

    def _is_faulty(self, offers: Sequence[_Offer], alike: bool) -> bool:
        """Refuse periods that run backwards or overlap. Rows with different least orders may overlap."""
        records, needed = self.records, (*_OF_A_ROW, "min_order", "lead_time_days")

        def is_unreadable() -> bool:
            return any((offer.index, name) in records.unreadable for offer in offers for name in needed)

        for offer in (offer for offer in offers if offer.last < offer.first):
            text = f"{offer.last} is before the first day, {offer.first}. Correct one of them."
            records.fault(offer.index, "valid_to", text)
        ordered = [] if alike or is_unreadable() else sorted(offers, key=lambda o: (o.lane, o.least, o.first))
        for earlier, later in pairwise(ordered):
            if (earlier.lane, earlier.least) == (later.lane, later.least) and later.first <= earlier.last:
                text = (
                    f"overlaps row {records.rows[earlier.index]}, so {_name(later)} has two prices at once."
                )
                column = next(name for name in (*VALIDITY, "mode") if name in records.values)
                records.fault(later.index, column, f"{text} End one before the other begins, or remove it.")
        return is_unreadable()

    def _merge(self, base: _Offer, offers: Sequence[_Offer], ordinary: _Lane) -> None:
        """Fill the blanks of the row that stays from the source's other rows, and warn of what cannot be dated."""
        for offer in sorted(offers, key=lambda offer: offer.last, reverse=True):
            own = {*_OF_A_ROW, "min_order", *self.records.record(base.index)}
            own |= {*_LOTS, *_LEAD_TIME, *_TODAYS_PLAN} if offer.lane != base.lane else set()
            self._set(base, **{name: cell for name, cell in offer.cells.items() if name not in own})
        self._compare(ordinary, base, "cannot change by date", self.records.values)
        for valid in filter(None, ordinary):
            if _breaks(valid) != _breaks(_opening(ordinary)):
                text = f"changes the price breaks of {_name(base)}. Those of the start stay, scaled by its price."
                self._warn(valid[-1], "min_order", "dated-breaks", text)

    def _compare(self, lane: _Lane, holder: _Offer, reason: str, names: Iterable[str]) -> None:
        """Warn of each cell, in the columns `names`, in which a lane's rows differ from the row that holds."""
        given = self.records.record(holder.index)
        for offer, name in product(_rows(lane), [name for name in names if name not in _OF_A_ROW]):
            if (cell := offer.cells.get(name)) not in (None, given.get(name)):
                text = (
                    f"{shown(cell)} is not used, as it {reason}. Row {self.records.rows[holder.index]} holds."
                )
                self._warn(offer, name, "one-value-a-source", text)

    def _fast_lane(self, base: _Offer, lanes: Sequence[_Lane], stretches: Sequence[Span]) -> _Lane | None:
        """Write a source's second mode into the row that stays, unless it cannot serve as a fast lane."""
        (ordinary, lane, *others), given = lanes, self.records.record(base.index)
        fast = _opening(lane)[0]
        days, usual = fast.cells.get("lead_time_days"), given.get("lead_time_days", 0)
        mode, slow_mode = (shown(offer.cells.get("mode", "")) for offer in (fast, base))
        if others:
            text = f"is a third mode of {_name(base)}, which can have only an ordinary and a fast lane."
            self.records.fault(_opening(others[0])[0].index, "mode", f"{text} Remove one.")
        elif days is None or days > usual:
            fault = (
                f"{shown(days)} is more than the {shown(usual)} by {slow_mode}" if days else "has no value"
            )
            text = f"{fault}, but {mode} costs more, and so is the fast lane. Correct it, or remove the row."
            self.records.fault(fast.index, "lead_time_days", text)
        elif stated := next(filter(given.get, ("expedite_days", "expedite_premium")), None):
            self.records.fault(base.index, stated, f"stands beside the fast lane {mode}. Keep one of them.")
        elif gaps := [days for n, days in enumerate(stretches) if ordinary[n] and not lane[n]]:
            self._warn_of_gap(_rows(lane), gaps[0], "expired-lane", "it has no fast lane at all")
        else:
            self._keep_fast_lane(base, lane)
            return lane
        return None

    def _keep_fast_lane(self, base: _Offer, lane: _Lane) -> None:
        """Keep what a fast lane can have, and warn of the rest. Its part of today's plan goes to the source."""
        (fast, *breaks), lots = _opening(lane), _LOTS if self.orders_are_lots else _LOTS[1:]
        lot = max(fast.cells.get(name, 0.0) for name in lots) or None
        self._set(base, expedite_days=fast.cells["lead_time_days"], expedite_lot_size=lot)
        self._set(base, expedite_mode=fast.cells.get("mode"))
        own = (*_LEAD_TIME, *lots, *_TODAYS_PLAN)
        self._compare(lane, fast, "cannot change by date", own)
        self._compare(
            lane, base, "is one figure for both modes", (n for n in self.records.values if n not in own)
        )
        if fast.cells.get("lead_time_sd_days"):
            text = "is not used, as a fast lane's lead time does not vary."
            self._warn(fast, "lead_time_sd_days", "steady-fast-lane", text)
        for tier in breaks[:1]:
            self._warn(
                tier, "min_order", "fast-lane-breaks", "is not used, as a fast lane has no price breaks."
            )
        for name in _TODAYS_PLAN:
            if (cell := fast.cells.get(name)) and cell != (usual := base.cells.get(name, 0.0)):
                self._set(base, **{name: round(usual + cell, 12)})
                text = f"is added to that of row {self.records.rows[base.index]}, and costed by its mode."
                self._warn(fast, name, "fast-lane-quota", text)

    def _add_changes(
        self, base: _Offer, ordinary: _Lane, fast: _Lane | None, stretches: Sequence[Span]
    ) -> None:
        """Add a row to the calendar for each run of days whose prices are not those of the start."""
        terms = [
            self._terms(base, own[0], fast[n] if fast else []) if own else {}
            for n, own in enumerate(ordinary)
        ]
        usual = next(filter(None, terms))
        if fast:
            self._set(base, expedite_premium=usual["expedite_premium"])
        for own, run in groupby(range(len(terms)), terms.__getitem__):
            positions = list(run)
            first, last = stretches[positions[0]][0], stretches[positions[-1]][1]
            if not own:
                self._warn_of_gap(_rows(ordinary), (first, last), "unpriced-days", "it is closed then")
                self._add(base, first, last, {"reason": "No valid price"})
            elif changes := {name: cell for name, cell in own.items() if cell != usual[name]}:
                last = ordinary[-1][0].last if last == self.window[1] else last
                self._add(ordinary[positions[0]][0], first, last, changes | {"reason": "New price"})

    def _terms(self, base: _Offer, offer: _Offer, fast: Sequence[_Offer]) -> dict[str, float]:
        """Give the prices of some days as cells of the calendar."""
        terms = dict(zip(("price_factor", *_PRICES[1:]), offer.prices, strict=True))
        if offer.prices[0] and not base.prices[0]:
            self.records.fault(base.index, "unit_cost", "is 0, and cannot change by date. Give one above 0.")
        terms["price_factor"] = offer.prices[0] / base.prices[0] if base.prices[0] else 1.0
        premium = {**base.cells, **offer.cells}.get("expedite_premium", base.cells.get("rush_premium", 0.0))
        if fast and (premium := round(fast[0].landed / (offer.landed or math.inf) - 1, 12)) < 0:
            text = "is no dearer than the ordinary lane's on some days, and is costed at that price then."
            self._warn(fast[0], "unit_cost", "cheap-fast-lane", text)
        return terms | {"expedite_premium": max(premium, 0.0)}

    def _add(self, offer: _Offer, first: date, last: date, terms: Mapping[str, Any]) -> None:
        cells = {name: offer.cells.get(name) for name in ("component", "supplier")}
        cells |= {"from": first, "to": None if last == date.max else last, **terms}
        for name in {*cells, *self.calendar.values}:
            self.calendar.values.setdefault(name, [None] * len(self.calendar.rows)).append(cells.get(name))
        self.calendar.rows.append(self.records.rows[offer.index])

    def _set(self, offer: _Offer, **cells: Any) -> None:
        for name, cell in cells.items():
            if name not in self.records.values:
                self.records.values[name] = [None] * len(self.records.rows)
            self.records.values[name][offer.index] = cell

    def _warn(self, offer: _Offer, name: str, code: str, finding: str) -> None:
        self.cautions[name, code][offer.index] = Caution(code, Weight.DOUBT, finding)

    def _warn_of_gap(self, offers: Sequence[_Offer], gap: Span, code: str, effect: str) -> None:
        offer, name = _nearest(offers, gap[0])
        mode = f" by {shown(offer.cells['mode'])}" if offer.lane else ""
        days = f"on {gap[0]}" if gap[0] == gap[1] else f"from {gap[0]} to {gap[1]}"
        text = f"leaves {_name(offer)} with no price{mode} {days}, so {effect}."
        remedy = "If it still sells then, give a price that is valid."
        self.cautions[name, code][offer.index] = Caution(code, Weight.DECISION, text, remedy)


def _stretches(offers: Sequence[_Offer], window: Span) -> list[Span]:
    """Cut the planned days wherever a row begins or ends."""
    first, last = window
    cuts = {o.first for o in offers if first < o.first <= last}
    cuts |= {o.last + ONE_DAY for o in offers if first <= o.last < last}
    days = sorted({first, *cuts})
    return list(zip(days, [*(day - ONE_DAY for day in days[1:]), last], strict=True))


def _lanes(offers: Sequence[_Offer], stretches: Sequence[Span]) -> list[_Lane]:
    """List the modes that have a price on some planned day, the cheapest first.

    Modes that only follow one another are one lane.
    """
    by_size = sorted(offers, key=lambda offer: offer.least)
    valid = [[offer for offer in by_size if offer.first <= day <= offer.last] for day, _ in stretches]
    lanes = [valid]
    if any(offer.lane != own[0].lane for own in valid for offer in own):
        modes = dict.fromkeys(offer.lane for offer in offers)
        lanes = [[[offer for offer in own if offer.lane == mode] for own in valid] for mode in modes]

    def rank(lane: _Lane) -> tuple[float, float]:
        return _opening(lane)[0].landed, -_opening(lane)[0].cells.get("lead_time_days", 0)

    return sorted(filter(any, lanes), key=rank)


def _opening(lane: _Lane) -> list[_Offer]:
    return next(filter(None, lane))


def _rows(lane: _Lane) -> list[_Offer]:
    """List the rows that give a lane's list price."""
    return [valid[0] for valid in lane if valid]


def _breaks(valid: Sequence[_Offer]) -> list[tuple[float, float]]:
    return [(o.least, round(o.prices[0] / (valid[0].prices[0] or 1), 9)) for o in valid[1:]]


def _nearest(offers: Sequence[_Offer], day: date) -> tuple[_Offer, str]:
    """Find the row that is nearest to being valid on a day, and the column that keeps it from being so."""
    offer = min(offers, key=lambda offer: max(offer.first - day, day - offer.last))
    return offer, VALIDITY[offer.first <= day]


def _name(offer: _Offer) -> str:
    return shown(f"{offer.cells.get('component')} / {offer.cells.get('supplier')}")
