"""Adding entries up by supplier and month, and telling a month with nothing from one that is unknown."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.deliveries import MAX_HISTORY_MONTHS, label_of, within_deliveries
from sourceplan.data.history.entries import Entries
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.limits import MAX_CELLS, MAX_NUMBER
from sourceplan.data.periods.dates import PERIOD_DAYS, TimeAxis
from sourceplan.data.phrases import counted, some

_LONGEST_HOLE = 60
"""The most months in a row that may have no entry at all. A longer stretch is taken for a mistyped year."""


@dataclass(frozen=True)
class Monthly:
    """A history's totals, indexed by `[supplier or product, month]`."""

    labels: tuple[str, ...]
    delivered: Array
    chosen: Mask
    """The entries between `since` and `until`."""
    beside: Array | None = None
    """The totals of a second quantity: what was ordered, or what was forecast."""
    recorded: Array | None = None
    """The same as `delivered`, but with nothing made unknown for lying before a first or after a last delivery."""
    first: int = 0
    """The first month's place on the axis."""
    four_weekly: Array | None = None
    """What was delivered in 28 days of each month. See `four_week_weights`."""


def four_week_weights(day: Indices, axis: TimeAxis) -> Array:
    """Weigh each day by the fraction of its month's runs of 28 days that hold it.

    Every such run has four Mondays, two fortnights and 20 working days, which the months themselves do not.
    """
    first, after = (axis.first_day(axis.month(day) + n) for n in (0, 1))
    return np.minimum(np.minimum(day - first + 1, after - day) / np.maximum(after - first - 27, 1), 1)


def period_of(entries: Entries, found: Findings) -> str:
    """Find the period that each entry covers.

    Full dates are days, unless each supplier's dates are whole weeks or months apart.
    """
    if entries.period and (entries.period != "month" or entries.numbered):
        return entries.period
    if entries.numbered:
        text = "has numbered periods, which were read as months."
        found.warn(Caution("months-assumed", Weight.DOUBT, text, f"If they are not, pass {flag('period')}."))
        return "month"
    who, day = _distinct(entries.who.ravel(), entries.day.ravel())
    same, month = np.diff(who) == 0, entries.axis.month(day)
    # A user who says "month" may mean the period of the totals. Daily entries still count as days then,
    # so that their incomplete months are left out.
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
    entries: Entries, axis: TimeAxis, ending: Indices, options: SeriesOptions, found: Findings
) -> tuple[Mask, int, int]:
    """The entries between `since` and `until`, and those two months. `ending` is each entry's last month."""
    month = axis.month(entries.day)
    since = int(month.min()) if options.since is None else axis.parse("since", options.since)
    until = int(ending.max()) if options.until is None else axis.parse("until", options.until)
    chosen = (ending >= since) & (month <= until)
    if not chosen.any():
        span = f"{axis.label(month.min())} to {axis.label(month.max())}"
        found.fault(f"runs from {span}, so {flag('since')} and {flag('until')} leave nothing. Widen them.")
        found.stop_if_faulty()
    _check_span(entries.axis.month(entries.day), chosen, len(entries.names), found)
    return chosen, since, until


def monthly_totals(
    entries: Entries,
    period: str,
    wide: bool,
    options: SeriesOptions,
    found: Findings,
    beside: Array | None = None,
    axis: TimeAxis | None = None,
) -> Monthly:
    """Add the entries up by month or, with a `WeekAxis`, by week."""
    axis = axis or entries.axis
    month, is_total = axis.month(entries.day), period == axis.unit
    # A week is spread evenly over its days, or months would hold four or five weeks by turns.
    length = 7 if period == "week" and not is_total else 1
    ending = axis.month(entries.day + length - 1)
    chosen, since, until = chosen_entries(entries, axis, ending, options, found)
    steps = np.diff(np.unique(month[chosen]))
    if len(steps) > 1 and (step := np.gcd.reduce(steps)) > 1:
        unit = axis.unit
        found.fault(
            f"has an entry only every {step} {unit}s, which hides the {unit}s between. Give each {unit}."
        )
    first = int(month[chosen].min())
    shape = (len(entries.names), int(ending[chosen].max()) - first + 1)
    labels = [axis.label(first + index) for index in range(shape[1])]
    cells = [(entries.who * shape[1] + each - first)[chosen] for each in (month, ending)]
    in_first_month = np.minimum((axis.first_day(month + 1) - entries.day) / length, 1)[chosen]

    def add_up(values: Array | Mask) -> Array:
        split = zip(cells, (in_first_month, 1 - in_first_month), strict=True)
        sums = [np.bincount(cell, values[chosen] * fraction, shape[0] * shape[1]) for cell, fraction in split]
        return np.reshape(sums[0] + sums[1], shape)

    given = ~np.isnan(entries.quantity)
    delivered = add_up(np.nan_to_num(entries.quantity))
    _check_totals(delivered, entries, np.where(chosen, month - first, -1), period, axis.unit, found)
    blank = ~given & ~entries.unknown
    gaps = _Gaps(
        empty=add_up(given) == 0,
        marked=add_up(entries.unknown) > 0,
        blank=add_up(blank) > 0,
        unlisted=add_up(chosen).sum(axis=0) == 0,
    )
    inside = within_deliveries(delivered)
    lists_zeros = is_total and (entries.quantity == 0).sum() >= (gaps.empty & inside).sum()
    unknown = _unknown_months(gaps, inside, lists_zeros, wide, options.gaps)
    kept = (first + np.arange(shape[1]) >= since) & (first + np.arange(shape[1]) <= until)
    recorded = np.where(unknown & (inside | gaps.marked), np.nan, delivered)
    if not is_total:
        cut, complete = _partial_months(entries, axis, chosen, first, shape, PERIOD_DAYS[period])
        if cut := [index for index in cut if kept[index]]:
            found.notes.append(f"incomplete {some([labels[index] for index in cut])} left out")
        kept[cut] = False
        if own := int((inside & kept & ~complete).sum()):
            who = options.vocabulary.who
            found.notes.append(f"{counted(own, axis.unit)} left out in which a {who} began or ended")
        inside &= complete
    if not kept.any():
        found.fault(f"has no complete {axis.unit}. Give a longer history.")
        found.stop_if_faulty()
    inside &= kept
    _report_gaps(gaps, unknown, inside, entries, labels, axis.unit, options, found)
    delivered[unknown | ~inside] = np.nan
    if beside is not None:
        beside = np.where(add_up(~np.isnan(beside)) > 0, add_up(np.nan_to_num(beside)), np.nan)[:, kept]
    weighed = (np.nan_to_num(entries.quantity) * four_week_weights(entries.day, axis))[chosen]
    four_weekly = None if is_total else np.bincount(cells[0], weighed, delivered.size).reshape(shape)[:, kept]
    first += int(kept.argmax())
    return Monthly(
        tuple(compress(labels, kept)),
        delivered[:, kept],
        chosen,
        beside,
        recorded[:, kept],
        first,
        four_weekly,
    )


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


def _check_totals(
    delivered: Array, entries: Entries, month: Indices, period: str, unit: str, found: Findings
) -> None:
    """Refuse totals that are too large, and a negative figure for a whole month. Warn of returns."""
    if delivered.max() > MAX_NUMBER:
        found.fault(f"has a {unit} past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    returns = np.argwhere((entries.quantity < 0) & (month >= 0))
    for row, place in returns if period == unit else ():
        if delivered[entries.who[row, place], month[row, place]] < 0:
            found.fault(f"{shown(float(entries.quantity[row, place]))} is negative. Write 0 or more.", row)
    found.stop_if_faulty()
    if len(returns):
        count = len(returns)
        text = f"has a negative quantity ({count:,} in all), which was taken off its {unit} as a return."
        found.warn(Caution("returns-taken-off", Weight.NOTE, text), returns[0, 0])
    np.maximum(delivered, 0, out=delivered)


@dataclass(frozen=True)
class _Gaps:
    """What a history lacks.

    `empty`, `marked` and `blank` say whether a supplier's month has no number at all, an N/A, or a blank
    cell.
    """

    empty: Mask
    marked: Mask
    blank: Mask
    unlisted: Mask
    """The months in which nobody has an entry."""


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
    unit: str,
    options: SeriesOptions,
    found: Findings,
) -> None:
    verb = options.vocabulary.verb
    if_nothing = f"Pass {flag('gaps', 'zero')} if nothing was {verb}."
    if_missing = f"Pass {flag('gaps', 'skip')} if the records are missing."
    some_blank = gaps.blank & ~gaps.empty & ~unknown
    for code, mask, fate, remedy in (
        ("months-left-out", unknown, "left out as unknown", if_nothing),
        ("months-read-as-zero", gaps.empty & ~unknown, f"read as nothing {verb}", if_missing),
        ("months-with-blanks", some_blank, "added up without them", "Write N/A where one is unknown."),
    ):
        if len(places := np.argwhere(mask & inside)):
            text = f"{counted(len(places), unit)} with missing quantities: {fate}"
            row, month = places[0]
            if options.gaps is None:
                text += f". The first is {labels[month]} for {label_of(entries.names, row)}."
                found.warn(Caution(code, Weight.DOUBT, text, remedy))
            else:
                found.notes.append(text)


def _partial_months(
    entries: Entries, axis: TimeAxis, chosen: Mask, first: int, shape: tuple[int, int], length: int
) -> tuple[list[int], Mask]:
    """Find the history's incomplete months, and the months that each supplier's deliveries cover in full."""

    def partial_ends(days: Indices) -> list[int]:
        # Between shipments there are always some days with none, so a few such days at an end are no sign.
        usual = 7 if length == 7 or len(days) < 2 else int(np.quantile(np.diff(days), 0.9, method="higher"))
        ends = np.array([days[0], days[-1] + length - 1])
        months = axis.month(ends)
        idle = (ends[0] - axis.first_day(months)[0], axis.first_day(months + 1)[1] - 1 - ends[1])
        return [int(month) - first for month, gap in zip(months, idle, strict=True) if gap > usual - length]

    complete = np.ones(shape, dtype=bool)
    delivering = chosen & (entries.quantity > 0)
    who, day = _distinct(entries.who[delivering], entries.day[delivering])
    rows, starts = np.unique(who, return_index=True)
    for row, days in zip(rows, np.split(day, starts[1:]), strict=False):
        complete[row, partial_ends(days)] = False
    return sorted(set(partial_ends(np.unique(entries.day[chosen])))), complete
