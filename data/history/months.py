"""From entries to each supplier's monthly totals, telling a month with nothing from one that is unknown."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.history.dates import PERIOD_DAYS, read_dates
from sourceplan.data.history.deliveries import MAX_HISTORY_MONTHS, counted, label_of, some, within_deliveries
from sourceplan.data.history.entries import Entries
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.limits import MAX_CELLS, MAX_NUMBER

_LONGEST_HOLE = 60
"""Months with no entry at all. A longer stretch is taken for a mistyped year."""


@dataclass(frozen=True)
class Calendar:
    """Days and months counted from 1970 or, if periods are merely numbered, in months of 30 days."""

    numbered: bool

    def month(self, day: Indices) -> Indices:
        return day // 30 if self.numbered else day.astype("M8[D]").astype("M8[M]").astype(np.int64)

    def first_day(self, month: Indices) -> Indices:
        return month * 30 if self.numbered else month.astype("M8[M]").astype("M8[D]").astype(np.int64)

    def label(self, month: int) -> str:
        return f"month {month + 1}" if self.numbered else f"{1970 + month // 12}-{month % 12 + 1:02}"

    def parse(self, keyword: str, text: str) -> int:
        """The month that `since` or `until` names. A year stands for the whole of it."""
        text = str(text).strip()
        if not self.numbered and re.fullmatch(r"\d{4}", text):
            text += "-01" if keyword == "since" else "-12"
        dates = read_dates([text], None, None, None)
        if dates.faults or dates.numbered != self.numbered:
            like = "its number, such as 13" if self.numbered else "one like 2024-03"
            raise InputError(f"{flag(keyword)}: {shown(text)} is not a month of this history. Write {like}.")
        return int(self.month(np.array([dates.moments[text].day]))[0])


@dataclass(frozen=True)
class Monthly:
    labels: tuple[str, ...]
    delivered: Array
    chosen: Mask
    """The entries between `since` and `until`."""
    beside: Array | None = None
    """The totals of a second quantity: what was ordered, or what was forecast."""


def period_of(entries: Entries, found: Findings) -> str:
    """How long each entry lasts. Full dates are days, unless each supplier's are whole weeks or months apart."""
    if entries.period and (entries.period != "month" or entries.numbered):
        return entries.period
    if entries.numbered:
        found.warn(
            f"has numbered periods, which were read as months. If they are not, pass {flag('period')}."
        )
        return "month"
    who, day = _distinct(entries.who.ravel(), entries.day.ravel())
    same, month = np.diff(who) == 0, Calendar(False).month(day)
    # A period of a month may be meant as the result, and days must still lose their incomplete months.
    if (np.diff(month)[same] == 0).sum() <= (len(day) / 3 if entries.period else 0):
        return "month"
    gaps = np.diff(day)[same]
    return "week" if np.mean(gaps % 7 == 0) > 0.9 and np.median(gaps) == 7 else "day"


def _distinct(who: Indices, day: Indices) -> tuple[Indices, Indices]:
    """Each supplier's distinct days, in order."""
    first = day.min(initial=0)
    width = day.max(initial=0) - first + 1
    keys = np.unique(who * width + (day - first))
    return keys // width, keys % width + first


def chosen_entries(
    entries: Entries, ending: Indices, options: SeriesOptions, found: Findings
) -> tuple[Mask, int, int]:
    """The entries between `since` and `until`, and those two months. `ending` is each entry's last month."""
    calendar = Calendar(entries.numbered)
    month = calendar.month(entries.day)
    since = int(month.min()) if options.since is None else calendar.parse("since", options.since)
    until = int(ending.max()) if options.until is None else calendar.parse("until", options.until)
    chosen = (ending >= since) & (month <= until)
    if not chosen.any():
        span = f"{calendar.label(month.min())} to {calendar.label(month.max())}"
        found.fault(f"runs from {span}, so {flag('since')} and {flag('until')} leave nothing. Widen them.")
        found.stop_if_faulty()
    _check_span(month, chosen, len(entries.names), found)
    return chosen, since, until


def monthly_totals(
    entries: Entries,
    period: str,
    wide: bool,
    options: SeriesOptions,
    found: Findings,
    beside: Array | None = None,
) -> Monthly:
    calendar = Calendar(entries.numbered)
    month = calendar.month(entries.day)
    # A week is spread evenly over its days, or months would hold four or five weeks by turns.
    length = 7 if period == "week" else 1
    ending = calendar.month(entries.day + length - 1)
    chosen, since, until = chosen_entries(entries, ending, options, found)
    steps = np.diff(np.unique(month[chosen]))
    if len(steps) > 1 and (step := np.gcd.reduce(steps)) > 1:
        found.fault(
            f"has an entry only every {step} months, which hides the months between. Give each month."
        )
    first = int(month[chosen].min())
    shape = (len(entries.names), int(ending[chosen].max()) - first + 1)
    labels = [calendar.label(first + index) for index in range(shape[1])]
    cells = [(entries.who * shape[1] + each - first)[chosen] for each in (month, ending)]
    share = np.minimum((calendar.first_day(month + 1) - entries.day) / length, 1)[chosen]

    def add_up(values: Array | Mask) -> Array:
        parts = zip(cells, (share, 1 - share), strict=True)
        sums = [np.bincount(c, values[chosen] * part, shape[0] * shape[1]) for c, part in parts]
        return np.reshape(sums[0] + sums[1], shape)

    given = ~np.isnan(entries.quantity)
    delivered = add_up(np.nan_to_num(entries.quantity))
    _check_totals(delivered, entries, np.where(chosen, month - first, -1), period, found)
    blank = ~given & ~entries.unknown
    gaps = _Gaps(
        empty=add_up(given) == 0,
        marked=add_up(entries.unknown) > 0,
        blank=add_up(blank) > 0,
        unlisted=add_up(chosen).sum(axis=0) == 0,
    )
    inside = within_deliveries(delivered)
    lists_zeros = period == "month" and (entries.quantity == 0).sum() >= (gaps.empty & inside).sum()
    unknown = _unknown_months(gaps, inside, lists_zeros, wide, options.gaps)
    kept = (first + np.arange(shape[1]) >= since) & (first + np.arange(shape[1]) <= until)
    if period != "month":
        cut, complete = _partial_months(entries, chosen, calendar, first, shape, PERIOD_DAYS[period])
        if cut := [index for index in cut if kept[index]]:
            found.notes.append(f"incomplete {some([labels[index] for index in cut])} left out")
        kept[cut] = False
        if own := int((inside & kept & ~complete).sum()):
            found.notes.append(
                f"{counted(own, 'month')} left out in which a {options.vocabulary.who} began or ended"
            )
        inside &= complete
    if not kept.any():
        found.fault("has no complete month. Give a longer history.")
        found.stop_if_faulty()
    inside &= kept
    _report_gaps(gaps, unknown, inside, entries, labels, options, found)
    delivered[unknown | ~inside] = np.nan
    if beside is not None:
        beside = np.where(add_up(~np.isnan(beside)) > 0, add_up(np.nan_to_num(beside)), np.nan)[:, kept]
    return Monthly(tuple(compress(labels, kept)), delivered[:, kept], chosen, beside)


def _check_span(month: Indices, chosen: Mask, suppliers: int, found: Findings) -> None:
    months = np.unique(month[chosen])
    steps, span = np.diff(months), int(months[-1] - months[0]) + 1
    if len(steps) and steps.max() > _LONGEST_HOLE:
        before, after = months[steps.argmax()], months[steps.argmax() + 1]
        stray = before if np.mean(month[chosen] <= before) < 0.5 else after
        found.fault(
            f"has a date that is {steps.max() // 12} years from the rest. "
            f"Correct it, or leave it out with {flag('since')} or {flag('until')}.",
            int(np.argwhere(month == stray)[0, 0]),
        )
    elif span > MAX_HISTORY_MONTHS or span * suppliers > MAX_CELLS:
        found.fault(
            f"is past the limit of {MAX_HISTORY_MONTHS:,} months, or of {MAX_CELLS:,} for all suppliers "
            f"together. Shorten it with {flag('since')}, or check {flag('supplier_column')}."
        )
    found.stop_if_faulty()


def _check_totals(delivered: Array, entries: Entries, month: Indices, period: str, found: Findings) -> None:
    """A return is taken off its month's deliveries. A whole month's figure cannot be negative."""
    if delivered.max() > MAX_NUMBER:
        found.fault(f"has a month past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    returns = np.argwhere((entries.quantity < 0) & (month >= 0))
    for row, place in returns if period == "month" else ():
        if delivered[entries.who[row, place], month[row, place]] < 0:
            found.fault(f"{shown(float(entries.quantity[row, place]))} is negative. Write 0 or more.", row)
    found.stop_if_faulty()
    if len(returns):
        text = (
            f"has a negative quantity ({len(returns):,} in all), which was taken off its month as a return."
        )
        found.warn(text, returns[0, 0])
    np.maximum(delivered, 0, out=delivered)


@dataclass(frozen=True)
class _Gaps:
    """For each supplier and month: it has no number at all, it has an N/A, it has a blank cell."""

    empty: Mask
    marked: Mask
    blank: Mask
    unlisted: Mask
    """For each month: nobody has an entry."""


def _unknown_months(gaps: _Gaps, inside: Mask, lists_zeros: bool, wide: bool, choice: str | None) -> Mask:
    if choice == "zero":
        return np.zeros_like(gaps.empty)
    if choice == "skip" or lists_zeros:
        return gaps.empty | gaps.marked
    # A ledger and its pivot table show no delivery by leaving it out. But all suppliers hardly stop at once.
    hole = gaps.unlisted & (wide | (inside.sum(axis=0) > 1) | _in_long_run(gaps.unlisted))
    unknown: Mask = gaps.marked | hole | (gaps.empty & gaps.blank & (not wide))
    return unknown


def _in_long_run(marks: Mask) -> Mask:
    run = np.cumsum(~marks)
    long: Mask = np.bincount(run, marks)[run] >= 12
    return long


def _report_gaps(
    gaps: _Gaps,
    unknown: Mask,
    inside: Mask,
    entries: Entries,
    labels: list[str],
    options: SeriesOptions,
    found: Findings,
) -> None:
    for mask, fate, remedy in (
        (
            unknown,
            "left out as unknown",
            f"Pass {flag('gaps', 'zero')} if nothing was {options.vocabulary.verb}.",
        ),
        (
            gaps.empty & ~unknown,
            f"read as nothing {options.vocabulary.verb}",
            f"Pass {flag('gaps', 'skip')} if the records are missing.",
        ),
        (gaps.blank & ~gaps.empty & ~unknown, "added up without them", "Write N/A where one is unknown."),
    ):
        if len(places := np.argwhere(mask & inside)):
            text = f"{counted(len(places), 'month')} with missing quantities: {fate}"
            row, month = places[0]
            if options.gaps is None:
                found.warn(
                    f"{text}. The first is {labels[month]} for {label_of(entries.names, row)}. {remedy}"
                )
            else:
                found.notes.append(text)


def _partial_months(
    entries: Entries, chosen: Mask, calendar: Calendar, first: int, shape: tuple[int, int], length: int
) -> tuple[list[int], Mask]:
    """The months that the record covers only in part, and those that each supplier's deliveries cover in full."""

    def partial_ends(days: Indices) -> list[int]:
        # Between shipments there are always some days with none, so a few such days at an end are no sign.
        usual = 7 if length == 7 or len(days) < 2 else int(np.quantile(np.diff(days), 0.9, method="higher"))
        ends = np.array([days[0], days[-1] + length - 1])
        months = calendar.month(ends)
        idle = (ends[0] - calendar.first_day(months)[0], calendar.first_day(months + 1)[1] - 1 - ends[1])
        return [int(month) - first for month, gap in zip(months, idle, strict=True) if gap > usual - length]

    complete = np.ones(shape, dtype=bool)
    delivering = chosen & (entries.quantity > 0)
    who, day = _distinct(entries.who[delivering], entries.day[delivering])
    rows, starts = np.unique(who, return_index=True)
    for row, days in zip(rows, np.split(day, starts[1:]), strict=False):
        complete[row, partial_ends(days)] = False
    return sorted(set(partial_ends(np.unique(entries.day[chosen])))), complete
