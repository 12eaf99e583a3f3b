"""Fitting every supplier of a history, checking each fit by sampling, and saying what to distrust."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath
from sourceplan.data.case import Case, Supplier
from sourceplan.data.errors import InputError, Mistake, flag, on_command_line
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT, History, counted, some
from sourceplan.data.history.reading import history_from
from sourceplan.data.keywords import checks_keywords
from sourceplan.data.limits import MAX_CV, MAX_NUMBER
from sourceplan.scenarios.fitting.fitted import Fit, Skipped, SupplierFit, rounded
from sourceplan.scenarios.sampler import sample

if TYPE_CHECKING:
    import pandas as pd

    from sourceplan.scenarios.fitting.estimate import Estimate

MIN_MONTHS = 6
ORDERS_CAVEAT = (
    "Deliveries show only as much capacity as was ordered. A supplier that was asked for less than it can make "
    "looks smaller than it is, and a month with no order looks like an outage."
)
_LEAST_DELIVERIES = 3
_SHORT = 24
_STOPPED = 6
_SPIKE = 10
_CHECK_MONTHS, _CHECK_SAMPLES = 96, 1024
_CAUTIONS = {
    "short": f"Under {_SHORT} months of history, too few to show rare outages: {{}}.",
    "trend": "A trend, which the fit counts as variation about the mean of the whole history: {}. "
    "Fit recent months alone with {since}.",
    "stopped": f"No delivery in the last {_STOPPED} months or more: {{}}. Remove any that no longer supply.",
    "sparse": "Nothing delivered in half the months or more: {}. That may be how they were ordered from, "
    "but it was fitted as outages.",
    "spike": f"A month over {_SPIKE} times the usual: {{}}. Check its unit and decimal mark.",
    "poor fit": "A sample from the fit misses the mean by over 3%, or the CV by over a fifth: {}. "
    "Consider {resampling} instead.",
}


@checks_keywords
def fit(
    history: "History | StrPath | pd.DataFrame",
    *,
    min_months: int = MIN_MONTHS,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
    supplier_column: str | None = None,
    value_column: str | None = None,
    component_column: str | None = None,
    cost_column: str | None = None,
    date_column: str | None = None,
    year_column: str | None = None,
    month_column: str | None = None,
    period: str | None = None,
    date_order: str | None = None,
    gaps: str | None = None,
    since: str | None = None,
    until: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    where: str | Sequence[str] | None = None,
    default: Mapping[str, object] | None = None,
    percent: str | Sequence[str] | None = None,
) -> Fit:
    """Estimate each supplier's capacity, its variation and its outages from deliveries.

    Parameters
    ----------
    history : path, DataFrame or History
        The deliveries, or what `read_history` made of them.
    min_months : int, default 6
        A supplier with fewer months of history is skipped.
    seed : int, default 0
        The seed of the sample that checks the fit. The parameters do not depend on it.
    progress : callable, optional
        It is called after each supplier, with a label, the number done and the number in all.
    supplier_column, value_column, component_column, cost_column, date_column, year_column, month_column : optional
        The headings of a history's columns, as for `read_history`.
    period, date_order, gaps, since, until, encoding, decimal, sheet, where, default, percent : optional
        How to read it, as for `read_history`.

    Returns
    -------
    Fit
        The parameters of each supplier. `Fit.to_case` makes a case of them.

    Examples
    --------
    >>> import sourceplan as sp
    >>> fitted = sp.fit("e-bike")
    >>> fitted.to_case(demand=400, unit_cost=50, product_penalty=900).demand
    400.0
    """
    if min_months < _LEAST_DELIVERIES:
        raise InputError(
            f"{flag('min_months')}: {min_months} is too few to fit. Write {_LEAST_DELIVERIES} or more."
        )
    from sourceplan.scenarios.fitting.estimate import estimate

    history = history_from(history, locals())
    fits, skipped = dict[int, SupplierFit](), []
    # The optimiser's matrices are tiny, and threads would spend their time waiting for each other.
    with threadpool_limits(1):
        for row, delivered in enumerate(history.delivered):
            series = delivered[~np.isnan(delivered)]
            if reason := _too_little(series, min_months):
                skipped.append(Skipped(*history.names[row], len(series), reason))
            else:
                fits[row] = _checked(history, row, estimate(series), seed)
            if progress:
                progress("Fitting suppliers", row + 1, len(history.names))
    if not fits:
        longest = max(skipped, key=lambda row: row.months)
        text = (
            f"has no supplier with enough history: the longest has {longest.reason}. A fit takes {min_months} "
            f"complete months ({flag('min_months')}), {_LEAST_DELIVERIES} of them with deliveries."
        )
        raise InputError([Mistake(text, history.reading.source), *map(Mistake, history.warnings)])
    warnings = (*history.warnings, *_warnings(history, fits), ORDERS_CAVEAT)
    return Fit(tuple(fits.values()), tuple(skipped), warnings, history)


def _too_little(series: Array, min_months: int) -> str | None:
    deliveries = int(np.count_nonzero(series))
    if not deliveries:
        return "no deliveries"
    if len(series) < min_months:
        return f"only {counted(len(series), 'month')}"
    return f"deliveries in only {counted(deliveries, 'month')}" if deliveries < _LEAST_DELIVERIES else None


def _checked(history: History, row: int, found: "Estimate", seed: int) -> SupplierFit:
    known = np.flatnonzero(~np.isnan(history.delivered[row]))
    series = history.delivered[row, known]
    # Rounded first, so that what is checked is what gets written.
    parameters: dict[str, Any] = {
        "capacity_mean": rounded(min(found.capacity_mean, MAX_NUMBER), 6),
        "capacity_cv": round(min(found.capacity_cv, MAX_CV), 4),
        "mtbf_months": rounded(found.mtbf_months, 4),
        "mttr_days": rounded(found.mttr_days, 4),
    }
    component, supplier = history.names[row]
    observed_mean, observed_cv = _mean_and_cv(series)
    fitted_mean, fitted_cv = _mean_and_cv(_sampled(supplier, parameters, seed))
    result = SupplierFit(
        component,
        supplier,
        len(series),
        history.months[known[0]],
        history.months[known[-1]],
        **parameters,
        unit_cost=rounded(history.unit_costs[row], 6),
        unit=history.units[row],
        observed_mean=observed_mean,
        observed_cv=observed_cv,
        fitted_mean=fitted_mean,
        fitted_cv=fitted_cv,
        trend=found.trend,
    )
    applies = {
        "short": len(series) < _SHORT,
        "trend": found.trend != 0,
        "stopped": len(history.months) - 1 - known[-1] >= _STOPPED,
        "sparse": np.mean(series == 0) >= 0.5,
        "spike": series.max() > _SPIKE * np.quantile(series[series > 0], 0.75, method="lower"),
        "poor fit": abs(fitted_mean / observed_mean - 1) > 0.03
        or abs(fitted_cv - observed_cv) > max(observed_cv / 5, 0.005),
    }
    return replace(result, cautions=tuple(name for name in _CAUTIONS if applies[name]))


def _mean_and_cv(values: Array) -> tuple[float, float]:
    mean = float(values.mean())
    return mean, round(float((values / mean).std(ddof=1)), 12) if mean else 0.0


def _sampled(name: str, parameters: dict[str, Any], seed: int) -> Array:
    given = {key: value for key, value in parameters.items() if value is not None}
    row = Supplier(component=UNNAMED_COMPONENT, supplier=name, unit_cost=0, **given)
    case = Case(demand=1, months=_CHECK_MONTHS, product_penalty=0, suppliers=(row,))
    capacity: Array = sample(case, _CHECK_SAMPLES, seed=seed).capacity[0]
    return capacity


def _warnings(history: History, fits: dict[int, SupplierFit]) -> Iterator[str]:
    for caution, text in _CAUTIONS.items():
        rows = [row for row, found in fits.items() if caution in found.cautions]
        if rows:
            names = [history.label(row) + _detail(fits[row], caution) for row in rows[:5]]
            resampling = "sample --history" if on_command_line() else "sample_history"
            yield text.format(
                some(names + [""] * (len(rows) - 5)), since=flag("since"), resampling=resampling
            )


def _detail(found: SupplierFit, caution: str) -> str:
    details = {
        "short": f" ({found.months})",
        "trend": f" ({found.trend:+,.0%})",
        "stopped": f" ({found.last_month})",
    }
    return details.get(caution, "")
