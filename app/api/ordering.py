"""The entry point `orders`."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Unpack

from sourceplan.analysis.effort import TimeShare
from sourceplan.analysis.ordering.alerts import flagged_orders, shortages
from sourceplan.analysis.ordering.buying import Buying
from sourceplan.analysis.ordering.outlook import Outlook
from sourceplan.analysis.ordering.records import Orders
from sourceplan.api.planning import given_or_solved
from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, changed_case
from sourceplan.data.files.previous import Previous, previous_warnings, read_previous, surpluses_in
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.schema import Period
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.rules import compiled_with
from sourceplan.model.sample import LANES
from sourceplan.runtime.budget import affordable, time_budget
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import thread_limit
from sourceplan.scenarios.sampler import draw
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.inputs import AllKeywords, AnyLocks, AnyPlan, takes_settings
from sourceplan.solve.scoring.scorer import measure_pace
from sourceplan.solve.settings import settings_of
from sourceplan.solve.warnings import with_budget_named

MOST_SCENARIOS, MOST_CELLS = 2_048, 4_000_000
"""The outlook has as many scenarios as keep its sources, periods and scenarios within these, and one tile at least."""


@takes_settings(before="progress")
def orders(
    case: AnyCase,
    plan: "AnyPlan | None" = None,
    *,
    previous: Orders | StrPath | None = None,
    today: date | str | None = None,
    period: Period | None = None,
    start: date | str | None = None,
    max_stock_value: float | None = None,
    hold: AnyLocks = None,
    progress: Progress = silent,
    **keywords: Unpack[AllKeywords],
) -> Orders:
    """Work out this period's orders from today's stock and open orders, and what lies ahead.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case. It is planned from today,
        whatever its `horizon`.
    plan : Plan, Result, DataFrame or path, optional
        The plan to follow. With none, one is solved for first, under `hold` and the settings below.
        That solve seeks no proof, unless it is given a `method` or a `gap`.
    previous : Orders or path, optional
        The last run, or its JSON, CSV file, workbook or folder. It holds what rounding has ordered above the needs.
    today, period, start, max_stock_value : optional
        These stand in for the case's settings of the same names.
    hold : DataFrame, path, Plan or list of Lock, optional
        The cells to hold, as in `optimize`.
    {settings}
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    Orders
        The orders, the likely shortages, the open orders to act on, and each item's outlook.
    """
    dates = {"horizon": "from-today", "today": today, "period": period, "start": start}
    case, earlier = changed_case(case, max_stock_value=max_stock_value, **dates), None
    if isinstance(previous, Orders):
        earlier = Previous([dict(order) for order in previous.orders], previous.today)
    elif previous:
        earlier = read_previous(previous, case)
    with time_budget(settings_of(**keywords).budget):
        return orders_after(earlier, case, plan, hold, progress, keywords)


def orders_after(
    previous: Previous | None,
    case: Case,
    plan: "AnyPlan | None",
    hold: AnyLocks,
    progress: Progress,
    keywords: Mapping[str, Any],
) -> Orders:
    """Do what `orders` does, once the case and the previous orders have been read. The caller sets the budget."""
    settings = settings_of(**keywords)
    if not from_today(case):
        raise InputError(
            "The thesis's rules have no lead times or open orders, so they give no orders for today. "
            f"Read the case with {flag('rules', 'replenishment')}."
        )
    of_previous = list(previous_warnings(previous, case))
    followed, of_plan = given_or_solved(case, plan, hold, progress, keywords)

    problem, x = compiled_with(case, followed)
    tiles = max(MOST_CELLS // (len(problem.sources) * problem.calendar.counted * LANES), 1)
    count = min(tiles * LANES, MOST_SCENARIOS, settings.validation)
    with thread_limit(settings.jobs):
        measure_pace(problem, x, settings.seed, progress, passes=2)
        count = affordable(count, TimeShare.OUTLOOK, "the outlook")
        outlook = Outlook(problem, x, draw(case, Stream(settings.seed, "outlook"), count))
    buying = Buying(outlook, followed, surpluses_in(previous) if previous else {})
    warnings = [*problem.warnings, *plan_breaches(problem, x), *of_plan, *of_previous, *buying.warnings()]
    return Orders(
        today=first_day(case),
        orders=[order for _, order in buying.lines],
        shortages=shortages(outlook),
        open_orders=sorted(flagged_orders(outlook), key=lambda each: -each.value),
        outlook=list(outlook.rows()),
        allocations=followed.allocations,
        solved=plan is None,
        warnings=with_budget_named(dict.fromkeys(warnings)),
        settings={"seed": settings.seed, "validation": count},
        case=case,
    )
