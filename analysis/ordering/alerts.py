"""What in an outlook needs a buyer's attention: likely shortages, and open orders that are late or not needed."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from sourceplan.analysis.ordering.outlook import RANGE, Outlook
from sourceplan.analysis.ordering.records import OpenOrderFlag, Shortage
from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.dates import capacity_left
from sourceplan.data.types.position import orders_due, stock_on_hand

LIKELY = 0.1
"""The chance from which a period's shortage is listed."""
EARLY_MONTHS = 2
LEAST_SPARE = 0.1
"""An open order is not listed if less than this fraction of it is left over."""


def shortages(outlook: Outlook) -> list[Shortage]:
    """List the likely shortages, the dearest first. Those beyond the reach of today's orders come last."""
    return [found for _, found in sorted(_runs(outlook), key=lambda run: (run[0], -run[1].cost))]


def _runs(outlook: Outlook) -> Iterator[tuple[bool, Shortage]]:
    """Tell whether each run of likely shortage is beyond reach. A month's pause ends a run, as does the reach."""
    calendar, outcome = outlook.problem.calendar, outlook.outcome
    reach, too_late = calendar.periods_in(outlook.problem.lead_periods), _too_late(outlook)
    for p, j in enumerate(outlook.sold):
        short, units = ~outcome.served[p], outlook.in_units(outcome.shortage[p])
        likely = np.flatnonzero(short.mean(axis=1) >= LIKELY)
        breaks = (np.diff(likely) > calendar.periods_per_month) | np.diff(likely > reach)
        runs = np.split(likely, np.flatnonzero(breaks) + 1)
        for first, end in ((int(run[0]), int(run[-1]) + 1) for run in runs if len(run)):
            in_run, after = np.zeros_like(units), outlook.day(end)
            in_run[first:end] = units[first:end]
            found = Shortage(
                item=outlook.items[j].name,
                first=outlook.day(first) or first + 1,
                last=after - timedelta(1) if after else end,
                chance=short[first:end].any(axis=0).mean(),
                units=in_run.mean(axis=1).sum(),
                cost=outlook.in_units(outcome.shortage_costs[p, first:end]).mean(axis=1).sum(),
                unavoidable=(in_run * too_late[j]).mean(axis=1).sum(),
                cause=_cause(outlook, j, in_run),
            )
            yield first > reach, found


def _too_late(outlook: Outlook) -> Mask:
    """Find where no new order could add to an item: none lands so soon, or it would lack a part for that reason."""
    case, calendar = outlook.problem.case, outlook.problem.calendar
    opens = np.cumprod(capacity_left(case, calendar) == 0, axis=1).sum(axis=1)
    lands = opens + np.floor(calendar.in_periods(np.array([row.fast_days for row in case.rows])))
    late = np.zeros_like(outlook.lacking)
    for j, item in enumerate(outlook.items):
        late[j, : int(lands[list(item.open_rows)].min())] = True
        for part, _ in item.parts:
            late[j] |= _shifted(late[part] & outlook.lacking[part], outlook.lags[j]) > 0
    return late


def _shifted(values: Array | Mask, periods: int) -> Array:
    """Move values that are `[period, scenario]` so many periods later, or sooner."""
    source = np.arange(len(values)) - periods
    is_inside = (source >= 0) & (source < len(values))
    return np.where(is_inside[:, None], values.take(source, axis=0, mode="clip"), 0.0)


def _cause(outlook: Outlook, item: int, short: Array) -> str | None:
    """Name the deepest part that had run out when most of these units were to be built."""
    to_build = _shifted(short, -outlook.lags[item])
    blame = {
        part: to_build * (outlook.lacking[part] & (outlook.outcome.stock[part] <= outlook.slight[part]))
        for part, _ in outlook.items[item].parts
    }
    if not blame or np.max(list(blame.values()), axis=0).sum() <= short.sum() / 2:
        return None
    part = max(blame, key=lambda each: blame[each].sum())
    return _cause(outlook, part, blame[part]) or outlook.items[part].name


def flagged_orders(outlook: Outlook) -> Iterator[OpenOrderFlag]:
    """Set each open order against its item's use, after the stock and the orders that are due before it."""
    problem, today = outlook.problem, outlook.day(0)
    case, calendar, supply = problem.case, problem.calendar, stock_on_hand(problem.case)
    target = outlook.x[problem.space.stocks][:, None] + outlook.ahead
    required = np.maximum.accumulate(outlook.use.mean(axis=2).cumsum(axis=1) + np.maximum(target, 0), axis=1)
    for line, j, quantity, lead in sorted(orders_due(case), key=lambda due: due.lead):
        order, item = case.open_orders[line], outlook.items[j]
        needed = int(np.searchsorted(required[j], supply[j] + outlook.slight[j], side="right"))
        supply[j] += quantity
        spare = 0.0
        if outlook.last_use[j] < np.inf:
            later = outlook.use[j, int(lead) :].sum(axis=0)
            in_all, from_then = np.quantile([outlook.use[j].sum(axis=0), later], RANGE[1], axis=1)
            too_late = quantity - from_then if item.backorder_cost is None else 0.0
            spare = min(max(supply[j] - in_all, too_late), quantity)
        if spare >= LEAST_SPARE * quantity:
            kind, quantity = "unneeded", spare
        elif needed >= round(lead) + calendar.periods_in(EARLY_MONTHS):
            kind = "early"
        elif today and isinstance(order.due, date) and order.due < today:
            kind = "overdue"
        else:
            continue
        is_needed = kind == "early" and needed < calendar.counted
        yield OpenOrderFlag(
            kind=kind,
            order=order.order,
            item=item.name,
            supplier=order.supplier,
            due=order.due or outlook.after(lead * calendar.period_days),
            needed=(outlook.day(needed) or needed + 1) if is_needed else None,
            quantity=quantity,
            value=quantity * item.price,
        )
