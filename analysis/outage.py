"""One stoppage, month by month: who takes over, how the stock runs down, and what is sold."""

from numbers import Integral

import numpy as np

from sourceplan.analysis.stress import LONGEST_OUTAGE, NO_STOPPAGE, Stoppage, Trial
from sourceplan.data.edits.selection import select, target_to_stop
from sourceplan.data.errors import InputError, shown
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.model.outcome import Record
from sourceplan.model.rules import compiled_with
from sourceplan.results.outage import ItemTrace, OutageTrace, ProductTrace, SourceTrace
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.solve.inputs import AnyPlan, plan_from


def outage(
    case: AnyCase, plan: AnyPlan, name: str, months: int = 3, *, start_month: int | None = None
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
        How long it makes nothing.
    start_month : int, optional
        The month of the forecast in which it stops, from 1. By default, the one in which that costs most.

    Returns
    -------
    OutageTrace
        Orders, stocks, sales and extra cost in each month from the first of the stoppage.

    Examples
    --------
    >>> plan = sp.optimize("thesis-2", method="search", replications=1, refine=False, validation=2000)
    >>> trace = sp.outage("thesis-2", plan, plan.stress.exposures[0].name, months=2)
    >>> trace.lost_deployment > 0
    True
    """
    case = case_from(case)
    rows = case.rows
    _check_whole("months", months, LONGEST_OUTAGE)
    stopped = select(target_to_stop(case, name, "name"), rows, len(case.suppliers))
    problem, x = compiled_with(case, plan_from(plan, case))
    trial = Trial(problem, x, mean_capacities(case), int(months))
    if start_month is None:
        stoppage = trial.worst_starts([Stoppage(stopped, int(months))])[0]
    else:
        _check_whole("start_month", start_month, trial.cycle if trial.cycle > 1 else LONGEST_OUTAGE)
        stoppage = Stoppage(stopped, int(months), (int(start_month) - 1) % trial.cycle)
    return trace_of(trial, stoppage, name)


def trace_of(trial: Trial, stoppage: Stoppage, name: str) -> OutageTrace:
    """Follow one stoppage month by month, beside a run in which nothing stops."""
    problem, sources, x = trial.problem, trial.problem.sources, trial.x
    sample = trial.sample([stoppage, NO_STOPPAGE])
    shown_months = stoppage.start + np.arange(trial.horizon)
    outcome = problem.rules.simulate(sample, x, Record.FLOWS)
    units = sources.quantity[:, None, None]
    regular, rerouted = (units * each[:, shown_months] for each in (outcome.regular, outcome.rerouted))
    stock = sources.item_quantity[:, None, None] * outcome.stock[:, shown_months]
    demand = np.broadcast_to(outcome.demand, outcome.shortage.shape)[:, shown_months, 0]
    is_stopped = np.isin(sources.case_row, stoppage.rows)
    affected = sources.item_totals(is_stopped.astype(float)) > 0
    of_forecast = shown_months if problem.calendar.outset else shown_months % trial.cycle
    (totals,) = trial.outages([stoppage])
    return OutageTrace(
        name=name,
        months=stoppage.months,
        start_month=totals.start_month,
        forecast_months=(of_forecast + 1).tolist() if trial.cycle > 1 else None,
        lost_deployment=totals.lost_deployment,
        cost=totals.cost,
        extra_cost=(trial.cost(outcome)[shown_months] @ [1, -1]).tolist(),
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
                product=product,
                demand=demand[p].tolist(),
                sales=(demand[p] - outcome.shortage[p, shown_months, 0]).tolist(),
            )
            for p, product in enumerate(problem.products)
        ],
    )


def _check_whole(argument: str, value: object, most: int) -> None:
    if not (isinstance(value, Integral) and 1 <= int(value) <= most):
        raise InputError(f"{argument}: {shown(value)} is not allowed. Give a whole number from 1 to {most}.")
