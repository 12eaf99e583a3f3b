"""One stoppage, period by period: who takes over, how the stock runs down, and what is sold."""

import math
from bisect import bisect
from collections.abc import Iterator
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any, NamedTuple, cast, get_args

import numpy as np

from sourceplan.analysis.findings import Findings
from sourceplan.analysis.stress import LONGEST_OUTAGE, NO_STOPPAGE, Stoppage, Trial
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.edits.selection import select, target_to_stop
from sourceplan.data.errors import InputError, flag, on_command_line, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.periods.days import first_day
from sourceplan.data.phrases import some
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import month_starts
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import DAYS_PER_MONTH
from sourceplan.data.types.spans import ONE_DAY
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.outcome import NO_SHORTAGE, Record
from sourceplan.model.rules import compiled_with
from sourceplan.results.outage import Basis, ItemTrace, OutageTrace, ProductTrace, SourceTrace
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.inputs import AnyPlan, plan_from
from sourceplan.solve.scoring.storage import about_storage, rows_of_stock


class Event(NamedTuple):
    """A stoppage as it was asked for. With no `month`, which counts from 1, it begins when that costs most."""

    name: str
    stoppage: Stoppage
    month: int | None = None
    day: date | None = None


class Followed(Findings):
    """A trace with its case, as the command presents it. Its JSON is that of the trace."""

    trace: OutageTrace

    def to_dict(self) -> dict[str, Any]:
        return self.trace.replace(warnings=self.warnings).model_dump(mode="json")


def outage(
    case: AnyCase,
    plan: AnyPlan,
    name: str,
    months: int = 3,
    *,
    start_month: int | None = None,
    start: int | date | str | None = None,
    days: int | None = None,
    left: float = 0.0,
    of: Basis = "capacity",
) -> OutageTrace:
    """Stop a firm, one source or a region, and follow the plan through the stoppage and the recovery.

    As in the stress test, the others deliver their mean capacity and demand is as forecast.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    plan : Plan, Result, DataFrame or path
        The shares and stocks to test.
    name : str
        A firm, a region, `"Component/Supplier"`, or the `name` of one of the stress test's exposures.
    months : int, default 3
        How long it lasts, unless `days` is given.
    start_month : int, optional
        The month of the forecast in which it stops, from 1. By default, the one in which that costs most.
    start : int, date or str, optional
        The counted month in which it stops, from 1, or its first day. This takes the place of `start_month`.
    days : int, optional
        How long it lasts. A month has 30 days.
    left : float, default 0
        The fraction that is still delivered.
    of : {"capacity", "purchases"}, default "capacity"
        What `left` is a fraction of: each source's capacity or, as under force majeure, its mean regular order.

    Returns
    -------
    OutageTrace
        Orders, stocks, sales and extra cost in each month from the first of the stoppage.
        With `start` or `days`, a case that orders by week gives them by week.

    Examples
    --------
    >>> plan = sp.optimize("thesis-2", method="search", replications=1, refine=False, validation=2000)
    >>> trace = sp.outage("thesis-2", plan, plan.stress.exposures[0].name, months=2)
    >>> trace.lost_deployment > 0
    True
    """
    case = case_from(case)
    event = event_of(case, name, months, start_month=start_month, start=start, days=days, left=left, of=of)
    return follow(case, plan_from(plan, case), event)


def event_of(
    case: Case,
    name: str,
    months: int = 3,
    *,
    start_month: int | None = None,
    start: int | date | str | None,
    days: int | None,
    left: float,
    of: str,
) -> Event:
    """Check the arguments of `outage`. This needs no plan, so it can come before a solve."""
    _check_whole("months", months, LONGEST_OUTAGE)
    rows = select(target_to_stop(case, name, "name"), case.rows, len(case.suppliers))
    if days is not None:
        _check_whole(flag("days"), days, LONGEST_OUTAGE * DAYS_PER_MONTH)
    if not (isinstance(left, Real) and 0 <= left <= 1):
        raise InputError(f"{flag('left')}: {shown(left)} is not a fraction from 0 to 1. For 40%, write 0.4.")
    if of not in get_args(Basis):
        raise InputError(f"{flag('of')}: {shown(of)} is not known here. Write capacity or purchases.")
    if start is not None and start_month is not None:
        raise InputError("start and start_month both say when it stops. Give only start.")
    stoppage = Stoppage(rows, int(months), left=left, of=cast(Basis, of))
    if days or start is not None:
        days = days or int(months) * DAYS_PER_MONTH
        stoppage = stoppage._replace(days=days, months=math.ceil(days / DAYS_PER_MONTH))
    return Event(name, stoppage, start_month) if start is None else _begun(case, name, stoppage, start)


def _begun(case: Case, name: str, stoppage: Stoppage, start: int | date | str) -> Event:
    """Place an event at a counted month's number, or at a date."""
    option, starts = flag("from" if on_command_line() else "start"), month_starts(case, case.months + 1)
    if isinstance(start, Real) or str(start).strip().isdecimal():
        month: Any = int(start) if isinstance(start, str) else start
        _check_whole(option, month, case.months)
        if not starts:
            return Event(name, stoppage, int(month))
        start = starts[int(month) - 1]
    try:
        day = first_day(str(start).strip())
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not starts:
        raise InputError(f"{option}: the case has no dates. Give a month's number, or give the case a start.")
    if not starts[0] <= day < starts[-1]:
        counted = f"{starts[0]} to {starts[-1] - ONE_DAY}"
        raise InputError(f"{option}: {day} is not in the counted months. Give a date from {counted}.")
    month, calendar = bisect(starts, day) - 1, calendar_of(case)
    delay = (day - starts[month]) / (starts[month + 1] - starts[month])
    if calendar.period == "week":
        delay = (day - starts[0]).days / 7 - month * calendar.periods_per_month
    return Event(name, stoppage._replace(delay=delay), month + 1, day)


def follow(case: Case, plan: Plan, event: Event) -> OutageTrace:
    """Trace an event under a plan, and add the warnings."""
    (problem, x), stoppage = compiled_with(case, plan), event.stoppage
    trial = Trial(problem, x, mean_capacities(case), stoppage.months)
    if event.month is None:
        (stoppage,) = trial.worst_starts([stoppage])
    elif stoppage.days:
        stoppage = stoppage._replace(start=event.month - 1)
    else:
        _check_whole("start_month", event.month, trial.cycle if trial.cycle > 1 else LONGEST_OUTAGE)
        stoppage = stoppage._replace(start=(int(event.month) - 1) % trial.cycle)
    trace = trace_of(trial, stoppage, event.name)
    stock = np.array([item.stock for item in trace.items]) / problem.sources.item_quantity[:, None]
    overflows = about_storage(rows_of_stock(problem, [(stock[..., None], np.ones(1))]), trace.period)
    of_plan = [*problem.warnings, *plan_breaches(problem, x)]
    warnings = [*_about_event(case, stoppage, trace), *overflows, *of_plan]
    return trace.replace(warnings=warnings, start_date=event.day or trace.start_date)


def _about_event(case: Case, stoppage: Stoppage, trace: OutageTrace) -> Iterator[Caution]:
    """Warn where the figures may not be those of the event that was meant."""
    if trace.settlement > 0:
        finding = "Shortfall fees and lost rebates count in full, with no relief under force majeure."
        yield Caution("no-relief", Weight.NOTE, finding, "If the contract gives relief, take them off.")
    stopped = (row for n, row in enumerate(case.rows) if n in stoppage.rows)
    names = some([f"{row.component} / {row.supplier}" for row in stopped if row.capacity_mean is None], 3)
    if names and ((trace.left and trace.of == "capacity") or any(0 < part < 1 for part in trace.covered)):
        finding = f"{names} has no capacity_mean, so a {trace.period} with any capacity left loses nothing."
        remedy = f"Give it one, or give whole {trace.period}s with {flag('of', 'purchases')}."
        yield Caution("unlimited-in-outage", Weight.DECISION, finding, remedy)


def trace_of(trial: Trial, stoppage: Stoppage, name: str) -> OutageTrace:
    """Follow one stoppage beside a run in which nothing stops: by period if it has `days`, and otherwise by month."""
    problem, sources = trial.problem, trial.problem.sources
    step = problem.calendar if stoppage.days else problem.calendar.monthly
    record = Record.FLOWS | (Record.PERIODS if stoppage.days else Record.COSTS)
    outcome = problem.rules.simulate(trial.sample([stoppage, NO_STOPPAGE]), trial.x, record)
    covered = stoppage.covered(step, len(outcome.cost))
    periods = np.arange(covered.astype(bool).argmax(), step.periods_in(stoppage.start + trial.horizon))

    def amounts(rates: Array) -> Array:
        """Turn the simulation's rates a month into the amounts of the periods that are shown."""
        return rates[..., periods, :] / step.periods_per_month

    def added(rates: Array, slight: Array | float) -> Array:
        extra = amounts(rates) @ [1, -1]
        return np.where(np.abs(extra) > slight, extra, 0.0)

    units = sources.quantity[:, None, None]
    regular, rerouted = (units * amounts(each) for each in (outcome.regular, outcome.rerouted))
    stock = sources.item_quantity[:, None, None] * outcome.stock[:, periods]
    demand = amounts(np.broadcast_to(outcome.demand, outcome.shortage.shape))[..., 0]
    sales = demand - amounts(outcome.shortage)[..., 0]
    lost = added(outcome.shortage, NO_SHORTAGE * outcome.mean_demand[:, None])
    extra_cost = added(trial.cost(outcome, len(periods)), 1e-9 * np.abs(outcome.cost[:, 1]).max())
    is_stopped = np.isin(sources.case_row, stoppage.rows)
    affected = sources.item_totals(is_stopped.astype(float)) > 0
    months = (12 * periods + 6) // step.periods_per_year
    of_forecast = months if problem.calendar.outset else months % trial.cycle
    firsts = dates = month_starts(problem.case, stoppage.start + trial.horizon)
    if firsts and step.period == "week":
        dates = [firsts[0] + timedelta(weeks=n) for n in range(periods[-1] + 1)]
    return OutageTrace(
        name=name,
        months=stoppage.months,
        start_month=stoppage.start + 1 if trial.cycle > 1 or stoppage.start else None,
        forecast_months=(of_forecast + 1).tolist() if trial.cycle > 1 else None,
        lost_deployment=lost.sum(),
        cost=extra_cost.sum(),
        extra_cost=extra_cost.tolist(),
        sources=[
            SourceTrace(
                component=sources.names[i][0],
                supplier=sources.names[i][1],
                stopped=bool(is_stopped[i]),
                regular=regular[i, :, 0].tolist(),
                rerouted=rerouted[i, :, 0].tolist(),
                usual=(regular + rerouted)[i, :, 1].tolist(),
            )
            for i in np.flatnonzero(affected[sources.item_of])
        ],
        items=[
            ItemTrace(
                item=sources.item_name(j),
                affected=bool(affected[j]),
                stock=stock[j, :, 0].tolist(),
                usual=stock[j, :, 1].tolist(),
            )
            for j in range(len(sources.items))
        ],
        products=[
            ProductTrace(
                product=product, demand=demand[p].tolist(), sales=sales[p].tolist(), lost=lost[p].tolist()
            )
            for p, product in enumerate(problem.products)
        ],
        period=step.period,
        days=stoppage.days,
        left=stoppage.left,
        of=stoppage.of,
        start_date=firsts[stoppage.start] if firsts else None,
        dates=dates[periods[0] :],
        covered=covered[periods].tolist(),
        settlement=round(outcome.settled.sum(axis=0) @ [1, -1], 6),
    )


def _check_whole(argument: str, value: object, most: int) -> None:
    if not (isinstance(value, Integral) and 1 <= int(value) <= most):
        raise InputError(f"{argument}: {shown(value)} is not allowed. Give a whole number from 1 to {most}.")
