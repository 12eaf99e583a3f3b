"""Adding entries up by supplier and month, and telling a month with nothing from one that is unknown."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.deliveries import MAX_HISTORY_MONTHS, label_of, within_deliveries
from sourceplan.data.history.entries import distinct_days
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.limits import MAX_CELLS, MAX_NUMBER
from sourceplan.data.periods.axis import TimeAxis
from sourceplan.data.phrases import counted, some

_LONGEST_HOLE = 60
"""The most months in a row that may have no entry at all. A longer stretch is taken for a mistyped year."""
_STRAY_AFTER = 2
"""A few entries are strays if this many months with none part them from a history that has no such gap."""


@dataclass(frozen=True)
class Monthly:
    """A history's totals, indexed by `[supplier or product, month]`."""

    labels: tuple[str, ...]
    first: int
    """The first month's place on the axis."""
    delivered: Array
    recorded: Array
    """The same as `delivered`, but with nothing made unknown for lying before a first or after a last delivery."""
    beside: Array | None
    """The totals of a second quantity: what was ordered, or what was forecast."""
    four_weekly: Array | None


class Months:
    """The months, or the weeks of a `WeekAxis`, that a sheet's entries fall in. Those outside are left out."""

    def __init__(self, sheet: Sheet, axis: TimeAxis, options: SeriesOptions, length: int = 1) -> None:
        """An entry is spread evenly over `length` days."""
        self.sheet, self.axis = sheet, axis
        self.month, self.ending = axis.month(sheet.day), axis.month(sheet.day + length - 1)
        since = self.month.min() if options.since is None else axis.parse("since", options.since)
        until = self.ending.max() if options.until is None else axis.parse("until", options.until)
        sheet.leave_out(self.ending < since, f"left out by {flag('since')}")
        sheet.leave_out(self.month > until, f"left out by {flag('until')}")
        if not sheet.used.any():
            span = f"{axis.label(self.month.min())} to {axis.label(self.month.max())}"
            sheet.stop(f"runs from {span}, so {flag('since')} and {flag('until')} leave nothing. Widen them.")
        _check_span(sheet, keeps_strays=options.until is not None or sheet.columns.has_orders)
        self._used = sheet.used
        self.first = int(self.month[self._used].min())
        places = np.arange(self.first, self.ending[self._used].max() + 1)
        self.labels, self.wanted = [*map(axis.label, places.tolist())], (places >= since) & (places <= until)
        self._in_first = np.minimum((axis.first_day(self.month + 1) - sheet.day) / length, 1)

    def add_up(self, values: Array | Mask) -> Array:
        whole = np.nan_to_num(values.astype(float))
        early = whole * self._in_first
        sums = self._booked(early, self.month) + self._booked(whole - early, self.ending)
        if sums.max() > MAX_NUMBER:
            self.sheet.stop(f"has a {self.axis.unit} past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
        return sums

    def _booked(self, values: Array, month: Indices) -> Array:
        rows, width = len(self.sheet.names), len(self.labels)
        cells = self.sheet.who * width + month - self.first
        sums = np.bincount(cells[self._used], values[self._used], rows * width)
        return sums.reshape(rows, width).astype(float)

    def in_four_weeks(self, quantity: Array) -> Array | None:
        """Add up the mean of each month's runs of 28 days, unless the entries are whole months.

        Every such run has four Mondays, two fortnights and 20 working days, which the months themselves do not.
        """
        if self.sheet.period == "month":
            return None
        day, (first, after) = self.sheet.day, (self.axis.first_day(self.month + n) for n in (0, 1))
        weights = np.minimum(np.minimum(day - first + 1, after - day) / np.maximum(after - first - 27, 1), 1)
        return self._booked(np.nan_to_num(quantity) * weights, self.month).clip(0)


def _check_span(sheet: Sheet, keeps_strays: bool) -> None:
    """Refuse a date that is years from the rest, and leave out a few lines that follow months of nothing."""
    month, label = sheet.axis.month(sheet.day), sheet.axis.label
    months, counts = np.unique(month[sheet.used], return_counts=True)
    steps, span = np.diff(months), int(months[-1] - months[0]) + 1
    if steps.max(initial=0) > _LONGEST_HOLE:
        gap = steps.argmax()
        stray = months[gap + (counts[: gap + 1].sum() >= counts.sum() / 2)]
        remedy = f"Correct it, or leave it out with {flag('since')} or {flag('until')}."
        text = f"has a date that is {steps.max() // 12} years from the rest. {remedy}"
        sheet.stop(text, (month == stray).argmax())
    if span > MAX_HISTORY_MONTHS or span * len(sheet.names) > MAX_CELLS:
        text = f"is past the limit of {MAX_HISTORY_MONTHS:,} months, or of {MAX_CELLS:,} for all suppliers together."
        sheet.stop(f"{text} Shorten it with {flag('since')}, or check {flag('supplier_column')}.")
    end = int((steps > _STRAY_AFTER).argmax()) + 1 if steps.size else 0
    if not keeps_strays and end >= 6 and counts[end:].sum() <= np.median(counts[:end]) / 2:
        strays = sheet.used & (month >= months[end])
        text = f"is dated {label(months[end])}, after {steps[end - 1] - 1} months with no entry at all,"
        text += f" and was left out ({strays.sum():,} in all)."
        remedy = f"Correct its date, or keep it with {flag('until', label(months[-1]))}."
        sheet.warn(Caution("stray-date", Weight.DOUBT, text, remedy), strays.argmax())
        sheet.leave_out(strays, "left out as dated long after the rest")


def monthly_totals(sheet: Sheet, quantity: Array, options: SeriesOptions, axis: TimeAxis) -> Monthly:
    """Add up a quantity, which is NaN where an entry has none, by month or, with a `WeekAxis`, by week."""
    unit, is_total = axis.unit, sheet.period == axis.unit
    # A week is spread evenly over its days, or months would hold four or five weeks by turns.
    length = 7 if sheet.period == "week" and not is_total else 1
    months = Months(sheet, axis, options, length)
    steps = np.diff(np.unique(months.month[sheet.used]))
    if len(steps) > 1 and (step := np.gcd.reduce(steps)) > 1:
        sheet.stop(f"has an entry only every {step} {unit}s, which hides those between. Give each {unit}.")
    delivered = _net_of_returns(months, quantity)
    kept, complete = (months.wanted, True) if is_total else _whole_months(months, quantity, length)
    inside = within_deliveries(delivered)
    if own := int((inside & kept & ~np.asarray(complete)).sum()):
        who = sheet.columns.who
        sheet.records.notes.append(f"{counted(own, unit)} left out in which a {who} began or ended")
    unknown = _unknown_months(months, inside, inside & kept & complete, options)
    recorded = np.where(unknown, np.nan, delivered)[:, kept]
    forecast, four_weekly = sheet.figures.get("forecast"), months.in_four_weeks(quantity)
    if forecast is not None:
        forecast = np.where(months.add_up(~np.isnan(forecast)) > 0, months.add_up(forecast), np.nan)[:, kept]
    return Monthly(
        tuple(compress(months.labels, kept)),
        months.first + int(kept.argmax()),
        np.where((inside & complete)[:, kept], recorded, np.nan),
        recorded,
        forecast,
        None if four_weekly is None else four_weekly[:, kept],
    )


def _net_of_returns(months: Months, quantity: Array) -> Array:
    """Add up the quantities, and warn of those that are negative. No month is less than 0."""
    sheet, unit, totals = months.sheet, months.axis.unit, months.add_up(quantity)
    if not len(returns := np.flatnonzero((quantity < 0) & sheet.used)):
        return totals
    text = f"has a negative quantity ({len(returns):,} in all), which was taken off its {unit} as a return."
    below = returns[totals[sheet.who[returns], months.month[returns] - months.first] < 0]
    for entry in below[:1]:
        if sheet.period == unit and sheet.columns.who == "supplier":
            # A month of 0 would be fitted as an outage.
            sheet.stop(f"{shown(float(quantity[entry]))} is negative. Write 0 or more.", entry)
        first = f"{months.axis.label(months.month[entry])} for {label_of(sheet.names, sheet.who[entry])}"
        text += f" {counted((totals < 0).sum(), unit)} of net returns counted as 0. The first is {first}."
    weight, remedy = Weight.NOTE, ""
    if sheet.columns.who == "product" and -quantity[returns].sum() > totals.sum():
        weight, remedy = Weight.DECISION, f"If so many are receipts, leave them out with {flag('where')}."
    sheet.warn(Caution("returns-taken-off", weight, text, remedy), [*below, *returns][0])
    return totals.clip(0)


def _whole_months(months: Months, quantity: Array, length: int) -> tuple[Mask, Mask]:
    """Leave out the history's incomplete months. Give those kept, and those that each supplier covers in full."""
    sheet, axis = months.sheet, months.axis

    def partial_ends(days: Indices) -> list[int]:
        # Between shipments there are always some days with none, so a few such days at an end are no sign.
        usual = 7 if length == 7 or len(days) < 2 else int(np.quantile(np.diff(days), 0.9, method="higher"))
        first, last = axis.month(ends := np.array([days[0], days[-1] + length - 1]))
        idle = np.abs(ends - axis.first_day(np.array([first, last + 1])) + [0, 1])
        return [int(month) - months.first for month in compress((first, last), idle > usual - length)]

    complete, kept = np.ones((len(sheet.names), len(months.labels)), dtype=bool), months.wanted.copy()
    delivering = sheet.used & (quantity > 0)
    who, day = distinct_days(sheet.who[delivering], sheet.day[delivering])
    rows, starts = np.unique(who, return_index=True)
    for row, days in zip(rows, np.split(day, starts[1:]), strict=False):
        complete[row, partial_ends(days)] = False
    if cut := [index for index in sorted({*partial_ends(np.unique(sheet.day[sheet.used]))}) if kept[index]]:
        sheet.records.notes.append(f"incomplete {some([months.labels[index] for index in cut])} left out")
    kept[cut] = False
    if not kept.any():
        sheet.stop(f"has no complete {axis.unit}. Give a longer history.")
    first, last = months.first + np.flatnonzero(kept)[[0, -1]]
    outside = (months.ending < first) | (months.month > last)
    sheet.leave_out(outside, f"left out with an incomplete {axis.unit}")
    return kept, complete


def _unknown_months(months: Months, inside: Mask, fitted: Mask, options: SeriesOptions) -> Mask:
    """Find the months whose total is not known, and say how the gaps among those `fitted` were read.

    `inside` marks the months from each supplier's first delivery to its last. Outside them, a month with no entry
    at all is one of nothing, as long as the file goes on.
    """
    sheet, unit, verb = months.sheet, months.axis.unit, options.vocabulary.verb
    given, is_wide = ~np.isnan(sheet["quantity"]), sheet.columns.is_wide
    marked, blank = months.add_up(sheet.unknown) > 0, months.add_up(~given & ~sheet.unknown) > 0
    empty, zeros = months.add_up(given) == 0, (sheet["quantity"] == 0).sum()
    if options.gaps == "zero":
        unknown: Mask = np.zeros_like(empty)
    elif options.gaps == "skip" or (sheet.period == unit and zeros >= max((empty & inside).sum(), 1)):
        unknown = marked | (empty & (inside | blank | empty.all(axis=0)))
    else:
        # A ledger and its pivot table show no delivery by leaving it out. But all suppliers hardly stop at once.
        unlisted = (empty & ~marked & ~blank).all(axis=0)
        run = np.cumsum(~unlisted)
        hole = unlisted & (is_wide | (inside.sum(axis=0) > 1) | (np.bincount(run, unlisted)[run] >= 12))
        beyond = ~within_deliveries((~empty).sum(axis=0, keepdims=True))
        unknown = marked | hole | beyond | (empty & blank & (not is_wide))
    if_nothing = f"Pass {flag('gaps', 'zero')} if nothing was {verb}."
    if_missing = f"Pass {flag('gaps', 'skip')} if the records are missing."
    if_unknown = "Write N/A where one is unknown."
    for code, mask, fate, remedy in (
        ("months-left-out", unknown, "left out as unknown", if_nothing),
        ("months-read-as-zero", empty & ~unknown, f"read as nothing {verb}", if_missing),
        ("months-with-blanks", blank & ~empty & ~unknown, "added up without them", if_unknown),
    ):
        if len(places := np.argwhere(mask & fitted)):
            text, (row, month) = f"{counted(len(places), unit)} with missing quantities: {fate}", places[0]
            if options.gaps is None:
                text += f". The first is {months.labels[month]} for {label_of(sheet.names, row)}."
                sheet.warn(Caution(code, Weight.DOUBT, text, remedy))
            else:
                sheet.records.notes.append(text)
    return unknown
