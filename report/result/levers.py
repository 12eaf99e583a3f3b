"""The levers of a plan, as a buyer would say them, with what they do and what they are worth."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.display import Column, Table
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted
from sourceplan.data.types.calendar import calendar_of, past_the_end
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.schema import Allocation, Supplier
from sourceplan.report.labels import month_name
from sourceplan.report.numbers import in_words
from sourceplan.report.result import wording
from sourceplan.report.result.events import events_of
from sourceplan.report.tables import numeric, only_columns
from sourceplan.results.comparisons import Change
from sourceplan.results.result import Result
from sourceplan.results.rows import ItemRow, PlanRow

MOST_PRINTED, MOST_BUILDS = 5, 3
LEAST_BUILD, NEAR_TOP = 0.25, 0.9
"""A month belongs to a build, or is near its top, if its stock is this far up from the lowest month's."""
NEAR = 1.25
"""A build is for an event if it begins to fall within so many months of when the stock feels that event."""
PEAK = 1.1
"""A month whose use is so many times the mean is a peak."""
_AIR = re.compile(r"\b(air(freight|cargo)?|luft(fracht)?|flight|plane)\b")

Row = Allocation | PlanRow


class Instruction(NamedTuple):
    """One lever at one source, in a sentence. What an item builds ahead is at the source with the largest share."""

    lever: Lever
    item: str
    row: int
    text: str


def instructions(case: Case, rows: Sequence[Row]) -> Iterator[Instruction]:
    """Word the levers of a plan that has a row for each of `case.rows`. Scored rows also say what they did."""
    months = max(len(row.ahead) for row in rows)
    if months and from_today(case):  # What is built ahead is dated from the start.
        case = case.replace(start=case.start, today=None, months=months)
    for item in sorted(chain_of(case).items, key=lambda each: min(each.rows)):
        for n in item.rows:
            row, source = rows[n], case.rows[n]
            if row.expedite_below is not None:
                text = _expediting(item, source, row.expedite_below) + _use_of_lane(source, row)
                yield Instruction(Lever.EXPEDITE, item.name, n, f"{text}.")
            if row.max_order is not None:
                yield Instruction(Lever.CAP, item.name, n, _capping(case, item, source, row.max_order))
            if row.backup_after:
                first = f"let the first {_units(row.backup_after, source)} wait"
                text = f"When orders of {item.name} are refused, {first} before calling on {source.supplier}."
                yield Instruction(Lever.WAIT, item.name, n, text)
        if any(any(rows[n].ahead) for n in item.rows):
            first_row = max(item.rows, key=lambda n: rows[n].share)
            yield Instruction(Lever.AHEAD, item.name, first_row, _building(case, item, rows))


def _units(amount: float, source: Supplier) -> str:
    number = f"{amount:,.0f}" if abs(amount - round(amount)) < 1e-6 < amount else in_words(amount, digits=3)
    return f"{number} {source.unit}".strip()


def _expediting(item: Item, source: Supplier, trigger: float) -> str:
    if source.expedite_days is None:
        action = f"Place a rush order for {item.name} with {source.supplier}"
    elif _AIR.search(fold(source.expedite_mode)):
        action = f"Fly {item.name} in from {source.supplier}"
    else:
        action = f"Expedite {item.name} from {source.supplier}"
    if abs(trigger) < 1e-6 * item.mean_use:
        return f"{action} when stock is about to run out"
    level = "below" if trigger > 0 else "for a shortfall of over"
    return f"{action} when stock is heading {level} {_units(abs(trigger), source)}"


def _use_of_lane(source: Supplier, row: Row) -> str:
    if not isinstance(row, PlanRow) or row.fast_orders is None:
        return ""
    if not (row.fast_orders and row.expedited):
        return ": no such order was placed in the scenarios" if row.backup else ": never, as its backup is no"
    if row.fast_orders < 2 / 3:
        often = f"once in {1 / row.fast_orders:,.0f} years"
    else:
        times = round(row.fast_orders)
        often = {1: "once", 2: "twice"}.get(times, f"{times} times") + " a year"
    yearly = float(f"{12 * row.expedited:.2g}")
    return f": about {often}, {_units(yearly, source)}{'' if source.unit else ' units'} a year"


def _capping(case: Case, item: Item, source: Supplier, cap: float) -> str:
    calendar = calendar_of(case)
    most = f"{_units(calendar.per_period(12 * cap), source)} a {calendar.period}"
    if source.is_plant or item.parts:
        return f"Build {item.name} at {source.supplier} at no more than {most}."
    return f"Keep regular orders of {item.name} from {source.supplier} to at most {most}."


def _building(case: Case, item: Item, rows: Sequence[Row]) -> str:
    ahead = np.sum([rows[n].ahead for n in item.rows if rows[n].ahead], axis=0)
    source, used = case.rows[item.rows[0]], [n for n in item.rows if rows[n].share]
    if item.ends:
        return _running_down(case, item, sum(rows[n].base_stock for n in item.rows) + ahead)
    if not (builds := _builds(ahead, repeats=not from_today(case))):
        return f"Hold {_units(ahead[0], source)} more of {item.name} in every month."
    verb, state = ("Build", "") if source.is_plant or item.parts else ("Buy", " in stock")
    steps = [
        f"{_units(ahead[top], source)}{state} by the end of {month_name(case, top + 1)}"
        + _purpose(case, item, used, top, turn, len(ahead))
        for top, turn in sorted(builds[:MOST_BUILDS])
    ]
    if more := len(builds[MOST_BUILDS:]):
        steps.append(f"and {counted(more, 'smaller amount')}")
    return f"{verb} {item.name} ahead: an extra {'; '.join(steps)}."


def _running_down(case: Case, item: Item, aims: Array) -> str:
    """Say what an item that ends aims to hold, from its highest month to the last that uses any."""
    source, last = (
        case.rows[item.rows[0]],
        min(int(np.flatnonzero(item.forecast).max(initial=0)), len(aims) - 1),
    )
    top = last - int(np.argmax(aims[last::-1]))

    def aim(month: int) -> str:
        aimed = aims[month] if abs(aims[month]) > 1e-3 * item.mean_use else 0.0
        amount = _units(abs(aimed), source)
        level = f"{amount} in stock" if aimed >= 0 else f"{amount} less than the forecast needs"
        return f"{level} at the end of {month_name(case, month + 1)}"

    return f"Run {item.name} down: aim for {', and for '.join(map(aim, dict.fromkeys([top, last])))}."


def _builds(ahead: Array, repeats: bool) -> list[tuple[int, int]]:
    """Find each build, the largest first, as the month of its top and the last month near that."""
    height, runs = ahead - ahead.min(), list[list[int]]([[]])
    for month in np.roll(np.arange(len(ahead)), -np.argmin(ahead) * repeats).tolist():
        if height[month] > LEAST_BUILD * height.max():
            runs[-1].append(month)
        else:
            runs.append([])
    builds = []
    for run in filter(None, runs):
        top = run[np.argmax(height[run])]
        turn = [month for month in run if height[month] >= NEAR_TOP * height[top]][-1]
        # From today, a build that is at its top at once is for its later months, as orders take time.
        builds.append((top if repeats or top else turn, turn))
    return sorted(builds, key=lambda build: -height[build[0]])


def _purpose(case: Case, item: Item, used: Sequence[int], top: int, turn: int, cycle: int) -> str:
    """Say why a build is held from the month `top` to `turn`: events at the item's sources, or else a peak in use."""
    again = math.inf if from_today(case) else cycle
    purposes = [
        event.purpose
        for event in events_of(case, used)
        if event.purpose and abs(math.remainder(turn + 1 - event.first - event.lead, again)) <= NEAR
    ]
    if purposes:
        return f", {wording.listed(list(dict.fromkeys(purposes)))}"
    coming = item.forecast.take(top + np.arange((turn - top) % cycle + 2), mode=past_the_end(case))
    return ", for the peak" if coming.max() > PEAK * item.forecast.mean() else ""


def _valued(result: Result) -> list[tuple[str, Lever, str, Change | None]]:
    """List each item's levers with their sentences and their worth, the most valuable first."""
    worths = {(fold(each.item), each.lever): each.worth for each in result.levers}
    texts: dict[tuple[str, Lever], list[str]] = {}
    for each in instructions(result.case, result.rows):
        texts.setdefault((each.item, each.lever), []).append(each.text)
    found = [
        (item, lever, " ".join(own), worths.get((fold(item), lever))) for (item, lever), own in texts.items()
    ]
    return sorted(found, key=lambda each: -each[3].value if each[3] else np.inf)


def sentences(result: Result, most: int | None = None) -> list[str]:
    """Say the `most` valuable levers, or else all of them, and count the rest."""

    said = [text + _worth_in_words(result, worth) for *_, text, worth in _valued(result)]
    if most is None or len(said) <= most + 1:
        return said
    return [*said[:most], f"The report lists all {len(said):,} levers."]


def _worth_in_words(result: Result, worth: Change | None) -> str:
    if worth is None:
        return ""
    if wording.is_negligible(result, worth):
        return " That saves nothing that shows."
    size = f"{wording.money(result, abs(worth.value))} a month"
    return f" Worth {size}." if worth.value > 0 else f" That costs {size} more than it saves."


def notes(result: Result) -> list[str]:
    """Say how the worths were found, so that nobody adds them up."""
    if not result.levers:
        return []
    note = (
        "A lever's worth is what this plan would cost more without it or, for stock built ahead, with the "
        "same stock spread evenly over the year. "
        "The stocks lean on the levers, so the worths do not add up to what the levers save."
    )
    if any(row.binds for row in result.limits):
        note += " Shortages and stock count at the prices of the limits too."
    if len(result.levers) < (count := len(_valued(result))):
        note += f" Only the {len(result.levers):,} on the dearest items, of {count:,}, were valued."
    return [note]


def lever_table(result: Result) -> Table:
    columns = [
        Column("Item"),
        Column("Lever"),
        Column("What to do"),
        wording.money_column(result, "Worth a month"),
        numeric("± (95%)", result.cost.total),
    ]
    rows = [
        (item, lever.value, text, worth and worth.value, worth and wording.margin(worth))
        for item, lever, text, worth in _valued(result)
    ]
    return only_columns(Table("Levers", columns, rows), range(5 if result.levers else 3))


def built_ahead(result: Result) -> list[ItemRow]:
    """List the items that build ahead, the most valuable first."""
    items = {fold(item.item): item for item in result.items}
    return [items[fold(name)] for name, lever, *_ in _valued(result) if lever is Lever.AHEAD]


def safety_table(result: Result) -> Table:
    """Give the safety stock at each month's end, for the items that build ahead."""
    items, months = built_ahead(result), range(1, result.case.months + 1)
    like = min((item.use for item in items), default=1.0)
    columns = [Column("Item"), *(numeric(month_name(result.case, n, short=True), like, 3) for n in months)]
    return Table("Safety stock by month", columns, [(item.item, *item.safety_by_month) for item in items])
