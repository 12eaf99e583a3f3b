"""Folding the rows of one source, which differ by mode and validity, into one supplier and its calendar.

The supplier gets the prices in force at the start. Each later change, and each gap, becomes a row of the calendar.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby, pairwise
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
    kept = sorted(index for offers in sources.values() for index in folding.source(offers))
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
    """The work on one table. It changes the cells of the rows that are kept, and adds rows to `calendar`."""

    records: Records
    calendar: Records
    window: Span
    orders_are_lots: bool
    priced: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    """The days on which each item has a price."""
    last_offer: dict[str, _Offer] = field(default_factory=dict)
    cautions: dict[tuple[str, str], list[tuple[int, Caution]]] = field(default_factory=dict)

    def source(self, offers: Sequence[_Offer]) -> list[int]:
        """Fold the rows of one source, and give the positions of those that stay."""
        item, latest = (
            fold(offers[0].cells.get("component", "")),
            max(offers, key=lambda o: (o.last, -o.index)),
        )
        self.last_offer[item] = max(self.last_offer.get(item, latest), latest, key=lambda offer: offer.last)
        if (
            len({(offer.lane, offer.first, offer.last) for offer in offers}) > 1
            or offers[0].first > offers[0].last
        ):
            if not self._are_sound(offers):
                self.priced[item].append(self.window)
                return [offers[0].index]
        elif offers[0].first <= self.window[0] and offers[0].last >= self.window[1]:
            self.priced[item].append(self.window)
            return [offer.index for offer in offers]
        stretches = _stretches(offers, self.window)
        lanes = _lanes(offers, stretches)
        if not lanes:
            text = (
                f"leaves {_name(latest)} with no price {_during(self.window)}, so its capacity is read as 0."
            )
            self._warn(
                latest,
                _ends(latest, self.window[0]),
                "expired-source",
                text,
                "If it still sells, give a valid price.",
            )
            self._set(latest, capacity_mean=0.0)
            return [latest.index]
        ordinary, *faster = lanes
        base, *breaks = _opening(ordinary)
        self.priced[item] += [days for days, valid in zip(stretches, ordinary, strict=True) if valid]
        self._merge(base, offers, ordinary)
        fast = self._fast_lane(base, ordinary, faster, stretches) if faster else None
        self._add_changes(base, ordinary, fast, stretches)
        return [offer.index for offer in (base, *breaks)]

    def finish(self) -> None:
        """Refuse each item that has a day with no price, and give one warning of each kind."""
        for item, offer in self.last_offer.items():
            day = self.window[0]
            for first, last in sorted(self.priced[item]):
                day = max(day, last + ONE_DAY) if first <= day else day
            if day <= self.window[1]:
                text = f"leaves {shown(offer.cells.get('component'))} with no price on {day}."
                self.records.fault(
                    offer.index, _ends(offer, day), f"{text} Add a row that is valid then, or widen this one."
                )
        for (name, _), ((index, first), *others) in self.cautions.items():
            remedy = first.remedy + f" The same goes for {len(others):,} more." * bool(others)
            caution = Caution(first.code, first.weight, first.finding, remedy.strip())
            self.records.warnings.append(self.records.problem(index, name, caution))

    def _are_sound(self, offers: Sequence[_Offer]) -> bool:
        """Refuse periods that run backwards or overlap. Rows with different least orders may overlap."""
        for offer in offers:
            if offer.last < offer.first:
                text = f"{offer.last} is before the first day, {offer.first}. Correct one of them."
                self.records.fault(offer.index, "valid_to", text)
        if self._have_faults(offers):
            return False
        for earlier, later in pairwise(sorted(offers, key=lambda o: (o.lane, o.least, o.first))):
            if (earlier.lane, earlier.least) == (later.lane, later.least) and later.first <= earlier.last:
                other = self.records.rows[earlier.index]
                text = f"overlaps row {other}, so {_name(later)} has two prices at once."
                column = next(name for name in (*VALIDITY, "mode") if name in self.records.values)
                self.records.fault(
                    later.index, column, f"{text} End one before the other begins, or remove it."
                )
        return not self._have_faults(offers)

    def _have_faults(self, offers: Sequence[_Offer]) -> bool:
        needed = (*_OF_A_ROW, "min_order", "lead_time_days")
        return any((offer.index, name) in self.records.unreadable for offer in offers for name in needed)

    def _merge(self, base: _Offer, offers: Sequence[_Offer], ordinary: _Lane) -> None:
        """Fill the blanks of the row that stays from the source's other rows, and warn of what cannot be dated."""
        for offer in sorted(offers, key=lambda offer: offer.last, reverse=True):
            own = (*_OF_A_ROW, *_LOTS, *_TODAYS_PLAN, *(_LEAD_TIME if offer.lane != base.lane else ()))
            given = self.records.record(base.index)
            self._set(
                base, **{name: cell for name, cell in offer.cells.items() if name not in (*own, *given)}
            )
        for valid in filter(None, ordinary):
            self._compare(valid[0], base, "cannot change by date")
            if _breaks(valid) != _breaks(_opening(ordinary)):
                text = f"changes the price breaks of {_name(base)}. Those of the start stay, scaled by its price."
                self._warn(valid[-1], "min_order", "dated-breaks", text)

    def _compare(self, offer: _Offer, base: _Offer, reason: str, spared: Sequence[str] = ()) -> None:
        given = self.records.record(base.index)
        for name, cell in offer.cells.items():
            if name not in (*_OF_A_ROW, *spared) and cell != given.get(name):
                text = (
                    f"{shown(cell)} is not used, as it {reason}. Row {self.records.rows[base.index]} holds."
                )
                self._warn(offer, name, "one-value-a-source", text)

    def _fast_lane(
        self, base: _Offer, ordinary: _Lane, faster: Sequence[_Lane], stretches: Sequence[Span]
    ) -> _Lane | None:
        """Write a source's second mode into the row that stays, unless it cannot serve as a fast lane."""
        lane, (fast, *breaks) = faster[0], _opening(faster[0])
        days, usual = (
            fast.cells.get("lead_time_days"),
            self.records.record(base.index).get("lead_time_days", 0),
        )
        mode, other = (shown(offer.cells.get("mode", "")) for offer in (fast, base))
        gaps = [span for span, own, its in zip(stretches, lane, ordinary, strict=True) if its and not own]
        if len(faster) > 1:
            text = f"is a third mode of {_name(base)}, which can have only an ordinary and a fast lane. Remove one."
            self.records.fault(_opening(faster[1])[0].index, "mode", text)
        elif days is None or days > usual:
            fault = (
                "has no value"
                if days is None
                else f"{shown(days)} is more than the {shown(usual)} by {other}"
            )
            text = f"{fault}, but {mode} costs more, and so is the fast lane. Correct it, or remove the row."
            self.records.fault(fast.index, "lead_time_days", text)
        elif stated := [
            name
            for name in ("expedite_days", "expedite_premium")
            if self.records.record(base.index).get(name)
        ]:
            self.records.fault(
                base.index, stated[0], f"stands beside the fast lane {mode}. Keep one of them."
            )
        elif gaps:
            text = f"leaves {_name(base)} with no price by {mode} {_during(gaps[0])}, so it has no fast lane at all."
            self._warn(
                fast, _ends(fast, gaps[0][0]), "expired-lane", text, "To use it, give a price for every day."
            )
        else:
            lots = _LOTS if self.orders_are_lots else _LOTS[1:]
            lot = max(fast.cells.get(name, 0.0) for name in lots)
            self._set(
                base, expedite_days=days, expedite_mode=fast.cells.get("mode"), expedite_lot_size=lot or None
            )
            for valid in filter(None, lane):
                self._compare(
                    valid[0], base, "is one figure for both modes", (*_LEAD_TIME, *lots, *_TODAYS_PLAN)
                )
                for name in ("lead_time_days", *lots):
                    if valid[0].cells.get(name) not in (None, fast.cells.get(name)):
                        text = f"is not used, as it cannot change by date. Row {self.records.rows[fast.index]} holds."
                        self._warn(valid[0], name, "one-value-a-source", text)
            self._note_losses(base, fast, breaks)
            return lane
        return None

    def _note_losses(self, base: _Offer, fast: _Offer, breaks: Sequence[_Offer]) -> None:
        """Warn of what a fast lane cannot have. Its part of today's plan goes to the source as a whole."""
        if fast.cells.get("lead_time_sd_days"):
            text = "is not used, as a fast lane's lead time does not vary."
            self._warn(fast, "lead_time_sd_days", "steady-fast-lane", text)
        if breaks:
            self._warn(
                breaks[0], "min_order", "fast-lane-breaks", "is not used, as a fast lane has no price breaks."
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
        terms = [self._terms(base, valid, fast and fast[n]) for n, valid in enumerate(ordinary)]
        usual = next(filter(None, terms))
        self._set(
            base, expedite_premium=usual["expedite_premium"] if fast else base.cells.get("expedite_premium")
        )
        for own, run in groupby(range(len(terms)), terms.__getitem__):
            positions = list(run)
            changes = {name: cell for name, cell in own.items() if cell != usual[name]}
            if changes or not own:
                last = stretches[positions[-1]][1]
                if last == self.window[1]:
                    last = ordinary[-1][0].last if own else date.max
                cells = {name: base.cells.get(name) for name in ("component", "supplier")}
                cells |= {"from": stretches[positions[0]][0], "to": None if last == date.max else last}
                cells |= changes | {"reason": "New price" if own else "No valid price"}
                self._add(next(iter(ordinary[positions[0]]), base), cells)

    def _terms(
        self, base: _Offer, valid: Sequence[_Offer], fast: Sequence[_Offer] | None
    ) -> dict[str, float]:
        """Give the prices of some days as cells of the calendar. Days with no valid price have none."""
        if not valid:
            return {}
        offer, (price, duty, freight) = valid[0], valid[0].prices
        premium = offer.cells.get(
            "expedite_premium", base.cells.get("expedite_premium", offer.cells.get("rush_premium", 0.0))
        )
        if fast:
            premium = round(fast[0].landed / offer.landed - 1, 12) if offer.landed else 0.0
            if premium < 0:
                text = "makes the fast lane the cheaper one, so it is costed at the ordinary price."
                self._warn(fast[0], "unit_cost", "cheap-fast-lane", text)
        if price and not base.prices[0]:
            self.records.fault(
                base.index, "unit_cost", "is 0, and cannot change by date. Give a price above 0."
            )
        factor = price / base.prices[0] if base.prices[0] else 1.0
        return {
            "price_factor": factor,
            "duty_rate": duty,
            "freight_per_unit": freight,
            "expedite_premium": max(premium, 0.0),
        }

    def _add(self, offer: _Offer, cells: Mapping[str, Any]) -> None:
        count = len(self.calendar.rows)
        self.calendar.rows.append(self.records.rows[offer.index])
        for name in {*cells, *self.calendar.values}:
            self.calendar.values.setdefault(name, [None] * count).append(cells.get(name))

    def _set(self, offer: _Offer, **cells: Any) -> None:
        for name, cell in cells.items():
            self.records.values.setdefault(name, [None] * len(self.records.rows))[offer.index] = cell

    def _warn(self, offer: _Offer, name: str, code: str, finding: str, remedy: str = "") -> None:
        weight = Weight.NOTE if code == "steady-fast-lane" else Weight.DECISION if remedy else Weight.DOUBT
        found = self.cautions.setdefault((name, code), [])
        if all(index != offer.index for index, _ in found[-9:]):
            found.append((offer.index, Caution(code, weight, finding, remedy)))


def _stretches(offers: Sequence[_Offer], window: Span) -> list[Span]:
    """Cut the planned days wherever a row begins or ends."""
    first, last = window
    cuts = {o.first for o in offers if first < o.first <= last}
    cuts |= {o.last + ONE_DAY for o in offers if first <= o.last < last}
    days = sorted({first, *cuts})
    return list(zip(days, [*(day - ONE_DAY for day in days[1:]), last], strict=True))


def _lanes(offers: Sequence[_Offer], stretches: Sequence[Span]) -> list[_Lane]:
    """List the modes that have a price on some planned day, the cheapest first."""
    by_size = sorted(offers, key=lambda offer: offer.least)
    lanes = [
        [[o for o in by_size if o.lane == mode and o.first <= day <= o.last] for day, _ in stretches]
        for mode in dict.fromkeys(offer.lane for offer in offers)
    ]

    def rank(lane: _Lane) -> tuple[float, float]:
        return _opening(lane)[0].landed, -_opening(lane)[0].cells.get("lead_time_days", 0)

    return sorted(filter(any, lanes), key=rank)


def _opening(lane: _Lane) -> list[_Offer]:
    return next(filter(None, lane))


def _breaks(valid: Sequence[_Offer]) -> list[tuple[float, float]]:
    return [(o.least, round(o.prices[0] / (valid[0].prices[0] or 1), 9)) for o in valid[1:]]


def _ends(offer: _Offer, day: date) -> str:
    """Name the column that keeps a row from being valid on a day."""
    return "valid_from" if offer.first > day else "valid_to"


def _name(offer: _Offer) -> str:
    return shown(f"{offer.cells.get('component')} / {offer.cells.get('supplier')}")


def _during(span: Span) -> str:
    return f"on {span[0]}" if span[0] == span[1] else f"from {span[0]} to {span[1]}"
