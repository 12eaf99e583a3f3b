"""The entry point `backtest`."""

from datetime import date
from typing import TYPE_CHECKING, Unpack

from sourceplan.analysis.backtest.past import Past, past_of
from sourceplan.analysis.backtest.record import Backtest
from sourceplan.analysis.backtest.replay import replay
from sourceplan.api.planning import plan_to_follow
from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, changed_case
from sourceplan.data.history.options import SalesKeywords, SalesOptions
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.types.schema import Horizon
from sourceplan.runtime.budget import time_budget
from sourceplan.runtime.progress import Progress, silent
from sourceplan.solve.inputs import AnyLocks, AnyPlan, plan_from
from sourceplan.solve.run import cores
from sourceplan.solve.settings import Settings, settings_of
from sourceplan.solve.warnings import with_budget_named

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 2_000
"""The scenarios of supply that sales are replayed in, by default. One history is far less sure than their mean."""


@takes_keywords()
def backtest(
    case: AnyCase,
    sales: "StrPath | pd.DataFrame",
    plan: "AnyPlan | None" = None,
    *,
    fit_until: str | int | None = None,
    hold: AnyLocks = None,
    start: date | str | None = None,
    horizon: Horizon | None = None,
    today: date | str | None = None,
    max_stock_value: float | None = None,
    sales_period: str | None = None,
    validation: int = DRAWS,
    budget: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
    **keywords: Unpack[SalesKeywords],
) -> Backtest:
    """Replay real sales under a plan, the current plan and the textbook's. No decision sees a later sale.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    sales : path or DataFrame
        A table of sales or of customers' orders, with the forecast of the time if there is one.
    plan : Plan, Result, DataFrame or path, optional
        The plan to replay. By default one is searched for.
    fit_until : str or int, optional
        Fit demand on the sales up to this month, week or period number, and replay only those after it.
    hold, budget : optional
        The cells that the search holds, and the seconds allowed for the search and the replay, as in `optimize`.
    period, start, horizon, today, max_stock_value : optional
        These stand in for the case's settings of the same names.
    sales_period : {"day", "week", "month"}, optional
        What one entry of the sales covers, if that cannot be worked out.
    validation : int, default 2000
        The number of scenarios of supply that the sales are replayed in.
    seed, jobs, progress : optional
        These mean the same as in `optimize`.
    product_column, value_column, forecast_column, price_column, date_column, year_column, month_column : optional
        The headings of the sales, as for `fit_demand`.
    fiscal_start, date_order, gaps, since, until : optional
        Which months to read, as for `read_history`.
    encoding, decimal, sheet, where, default, percent, units, rates : optional
        How to read them, as for `read_history`.

    Returns
    -------
    Backtest
        Each policy's cost, fill rate and stock, in all and by period.
    """
    dates = {"period": keywords.get("period"), "start": start, "horizon": horizon, "today": today}
    case = changed_case(case, max_stock_value=max_stock_value, **dates)
    settings = settings_of(validation=validation, budget=budget, seed=seed, jobs=jobs)
    options = SalesOptions.among({**keywords, "period": sales_period})
    past = past_of(case, sales, options, ReadOptions.among(keywords), fit_until)
    with time_budget(settings.budget):
        return backtest_of(past, plan, hold, settings, progress)


def backtest_of(
    past: Past, plan: "AnyPlan | None", hold: AnyLocks, settings: Settings, progress: Progress
) -> Backtest:
    """Replay the past under the given plan, or else under the best for what was known before it."""
    case, warnings = past.timing.case, list(past.warnings)
    if plan is None:
        limits = settings.model_dump(include={"budget", "seed", "jobs"})
        chosen, of_case = plan_to_follow(past.known.case, hold, progress, limits)
    elif hold is not None:
        raise InputError(
            f"{flag('hold')} is for a search, and {flag('plan')} needs none. Leave out one of the two."
        )
    else:
        chosen, of_case = plan_from(plan, case), list(case.warnings)
        if past.fitted_on:
            text = "Only the forecast and the textbook's plan were fitted. The given plan may have seen later sales."
            warnings.append(
                Caution("plan-not-fitted", Weight.DOUBT, text, f"Leave out {flag('plan')} to solve for one.")
            )
    with cores(settings.jobs):
        found = replay(past, chosen, plan is not None, settings, progress)
    return found.replace(
        warnings=sorted(with_budget_named([*warnings, *of_case]), key=lambda each: -each.weight)
    )
