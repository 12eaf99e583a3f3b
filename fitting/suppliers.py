"""Fitting every supplier of a history, checking each fit by sampling, and saying what to distrust."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from sourceplan.data.arrays import Array
from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, on_command_line, shown
from sourceplan.data.history.deliveries import UNNAMED_COMPONENT, History
from sourceplan.data.history.options import HISTORY_ENTRIES, HistoryKeywords
from sourceplan.data.history.reading import history_from
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.limits import MAX_CV, MAX_NUMBER, UNLIMITED
from sourceplan.data.phrases import counted, some
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Supplier
from sourceplan.fitting.borrowing import firms, pooled, with_firms_reliability
from sourceplan.fitting.fitted import (
    LEAST_MONTHS,
    Fit,
    Skipped,
    SupplierFit,
    check_min_months,
    filled_in,
    rounded,
)
from sourceplan.scenarios.sampler import sample

if TYPE_CHECKING:
    import pandas as pd

    from sourceplan.fitting.estimate import Estimate

MIN_MONTHS = 6
ORDERS_CAVEAT = Caution(
    "no-orders",
    Weight.DOUBT,
    "Deliveries show only as much capacity as was ordered. A supplier that was asked for less than it can make "
    "looks smaller than it is, and a month with no order looks like an outage.",
    "Give the quantities ordered too.",
)
_SHORT = 24
_STOPPED = 6
_SPIKE = 10
_STEADIER = 0.85
"""Deliveries on no schedule seldom come out this much steadier by chance."""
_LUMPY_CV = 0.5
_CHECK_MONTHS, _CHECK_SAMPLES = 96, 1024
# fmt: off
_CAUTIONS = {
    "short": Caution(
        "short-history", Weight.DOUBT, f"Under {_SHORT} months of history, too few to show rare outages: {{}}."),
    "trend": Caution(
        "delivery-trend", Weight.DOUBT,
        "A trend, which the fit counts as variation about the mean of the whole history: {}.",
        "Fit recent months alone with {since}."),
    "stopped": Caution(
        "deliveries-stopped", Weight.DECISION,
        f"No delivery in the last {_STOPPED} months or more: {{}}.", "Remove any that no longer supply."),
    "sparse": Caution(
        "sparse-deliveries", Weight.DOUBT,
        "Nothing delivered in half the months or more: {}. That may be how they were ordered from, "
        "but it was fitted as outages."),
    "lumpy": Caution(
        "lumpy-deliveries", Weight.DOUBT,
        "Deliveries too lumpy to show capacity: {}. Their dips were fitted as the supplier's own, "
        "but may be the buyer's ordering.", "Give the quantities ordered."),
    "floor": Caution(
        "capacity-is-floor", Weight.DECISION,
        "The orders were too small or too few to show the capacity, so only a floor is known: {}.",
        "Ask for its capacity_mean. Until then it has no limit or, under the thesis's rules, that one."),
    "borrowed": Caution(
        "borrowed-history", Weight.NOTE, "A thin history, which borrows from the same firm's other parts: {}."),
    "spike": Caution(
        "delivery-spike", Weight.DOUBT,
        f"A month over {_SPIKE} times the usual: {{}}.", "Check its unit and decimal mark."),
    "poor fit": Caution(
        "poor-fit", Weight.DOUBT,
        "A sample from the fit misses the mean or the fill by over 3%, or the CV by over a fifth: {}.",
        "Consider {resampling} instead."),
}
"""The warning for each word of `SupplierFit.cautions`, with a place for the suppliers' names."""
# fmt: on


@takes_keywords(HISTORY_ENTRIES)
def fit(
    history: "History | StrPath | pd.DataFrame",
    *,
    min_months: int = MIN_MONTHS,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
    **keywords: Unpack[HistoryKeywords],
) -> Fit:
    """Estimate each supplier's capacity, outages, yield and lead time from its orders and deliveries.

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
    {settings}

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
    check_min_months(min_months)
    as_read = history_from(history, keywords)
    history = _in_equal_months(as_read)
    fits, skipped, rows_of_firm = dict[int, SupplierFit](), [], firms(history)
    known, has_orders = ~np.isnan(history.delivered), history.ordered is not None

    @cache
    def own_estimate(row: int) -> "Estimate":
        from sourceplan.fitting.censored import estimate_from_orders
        from sourceplan.fitting.estimate import estimate_from_deliveries

        series = history.delivered[row, known[row]]
        if history.ordered is None:
            return estimate_from_deliveries(series)
        return estimate_from_orders(history.ordered[row, known[row]], series)

    # The optimiser's matrices are tiny, and threads would spend their time waiting for each other.
    with threadpool_limits(1):
        for row, firm in enumerate(rows_of_firm):
            series = history.delivered[row, known[row]]
            reason = _too_little(series, min_months, has_orders)
            lenders = [each for each in firm if (history.delivered[each] > 0).any()] if reason else []
            if not reason:
                fits[row] = _checked(history, row, firm, own_estimate(row), False, seed)
            elif has_orders and row in lenders and known[lenders].any(axis=0).sum() >= min_months:
                months = known[lenders].sum(axis=1).tolist()
                found = with_firms_reliability(own_estimate(row), [*map(own_estimate, lenders)], months)
                fits[row] = _checked(history, row, firm, found, True, seed)
            else:
                skipped.append(Skipped(*history.names[row], len(series), reason))
            if progress:
                progress("Fitting suppliers", row + 1, len(history.names))
    if not fits:
        longest = max(skipped, key=lambda row: row.months)
        text = (
            f"has no supplier with enough history: the longest has {longest.reason}. A fit takes {min_months} "
            f"complete months ({flag('min_months')}), {LEAST_MONTHS} of them with deliveries."
        )
        raise InputError([Mistake(text, history.reading.source), *map(Mistake, history.warnings)])
    warnings = (*history.warnings, *_warnings(history, fits))
    return Fit(tuple(fits.values()), tuple(skipped), warnings, as_read)


def _in_equal_months(history: History) -> History:
    """Take out of each supplier's months the swing of four or five delivery days, or of 20 to 23 working days.

    The same total is shared out by what came in 28 days of each month, where that is clearly steadier.
    """
    if history.four_weekly is None:
        return history
    factors = np.ones(history.delivered.shape)
    for row, came in enumerate(history.delivered > 0):
        own, even = history.delivered[row, came], history.four_weekly[row, came]
        if len(own) >= LEAST_MONTHS and even.min() > 0:
            even = even * (own.sum() / even.sum())
            # Square roots keep a few outages from outweighing the steps between ordinary months.
            if np.sqrt(abs(np.diff(even))).sum() < _STEADIER * np.sqrt(abs(np.diff(own))).sum():
                factors[row, came] = even / own
    ordered = None if history.ordered is None else history.ordered * factors
    return replace(history, delivered=history.delivered * factors, ordered=ordered)


def _too_little(series: Array, min_months: int, has_orders: bool) -> str | None:
    deliveries = int(np.count_nonzero(series))
    if not deliveries:
        return "no deliveries"
    if len(series) < min_months:
        return f"only {counted(len(series), 'month')}" + (" with an order" if has_orders else "")
    if deliveries < LEAST_MONTHS and not has_orders:
        return f"deliveries in only {counted(deliveries, 'month')}"
    return None


def _checked(
    history: History, row: int, firm: Sequence[int], found: "Estimate", borrowed: bool, seed: int
) -> SupplierFit:
    known = np.flatnonzero(~np.isnan(history.delivered[row]))
    series = history.delivered[row, known]
    # The parameters are rounded first, so that what is checked is what gets written.
    parameters: dict[str, Any] = {
        "capacity_mean": rounded(min(found.capacity_mean, MAX_NUMBER), 6),
        "capacity_cv": 0.0 if found.is_floor else round(min(found.capacity_cv, MAX_CV), 4),
        "mtbf_months": rounded(found.mtbf_months, 4),
        "mttr_days": rounded(found.mttr_days, 4),
    }
    component, supplier = history.names[row]
    observed_mean, observed_cv = _mean_and_cv(series)
    capacity = _sampled(supplier, parameters | ({"capacity_mean": UNLIMITED} if found.is_floor else {}), seed)
    ordered = None if history.ordered is None else history.ordered[row, known]
    fitted_mean, fitted_cv = _mean_and_cv(capacity) if ordered is None else _filled(capacity, ordered)
    lead, lends_lead = pooled(history.lead_times, row, firm)
    good, lends_yield = pooled(history.yields, row, firm)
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
        capacity_is_floor=found.is_floor,
        yield_=good and round(good[0], 4),
        lead_time_days=lead and round(lead[0], 2),
        lead_time_sd_days=lead and (round(lead[1], 2) if round(lead[0], 2) else 0.0),
    )
    silent = len(history.months) - 1 - known[series > 0][-1]
    applies = {
        "short": len(series) < _SHORT,
        "trend": found.trend != 0,
        "stopped": silent >= max(_STOPPED, np.diff(known).max(initial=0)),
        "spike": series.max() > _SPIKE * np.quantile(series[series > 0], 0.75, method="lower"),
        "floor": found.is_floor,
        "borrowed": borrowed or lends_lead or lends_yield,
    }
    if ordered is None:
        applies["sparse"] = np.mean(series == 0) >= 0.5
        applies["lumpy"] = observed_cv > _LUMPY_CV
        misses_cv = abs(fitted_cv - observed_cv) > max(observed_cv / 5, 0.005)
        applies["poor fit"] = abs(fitted_mean / observed_mean - 1) > 0.03 or misses_cv
    else:
        observed = float(np.minimum(series, ordered).sum() / ordered.sum())
        fitted = fitted_mean / float(ordered.mean())
        result = replace(result, observed_fill=round(observed, 6), fitted_fill=round(fitted, 6))
        applies["poor fit"] = not borrowed and abs(fitted - observed) > 0.03
    return replace(result, cautions=tuple(name for name in _CAUTIONS if applies.get(name)))


def _mean_and_cv(values: Array) -> tuple[float, float]:
    mean = float(values.mean())
    return mean, round(float((values / mean).std(ddof=1)), 12) if mean and values.size > 1 else 0.0


def _filled(capacity: Array, ordered: Array) -> tuple[float, float]:
    """The mean and the CV of what is delivered when every sampled month meets every one of these orders."""
    scale = float(ordered.max())
    capacity, ordered = np.sort(capacity, axis=None) / scale, ordered / scale
    below = np.searchsorted(capacity, ordered)
    mean, square = (
        float(np.mean(np.append(0, np.cumsum(capacity**n))[below] + ordered**n * (len(capacity) - below)))
        / len(capacity)
        for n in (1, 2)
    )
    return mean * scale, round(max(square - mean**2, 0) ** 0.5 / mean, 6) if mean else 0.0


def _sampled(name: str, parameters: dict[str, Any], seed: int) -> Array:
    given = {key: value for key, value in parameters.items() if value is not None}
    row = Supplier(component=UNNAMED_COMPONENT, supplier=name, unit_cost=0, **given)
    case = Case(demand=1, months=_CHECK_MONTHS, product_penalty=0, suppliers=(row,))
    capacity: Array = sample(case, _CHECK_SAMPLES, seed=seed).capacity[0]
    return capacity


def _warnings(history: History, fits: dict[int, SupplierFit]) -> Iterator[Caution]:
    resampling = "sample --history" if on_command_line() else "sample_history"
    for word, template in _CAUTIONS.items():
        if rows := [row for row, found in fits.items() if word in found.cautions]:
            # Only five are listed, and each label takes a pass over all the names.
            names = [history.label(row) + _detail(fits[row], word) for row in rows[:5]]
            listed = some(names + [""] * (len(rows) - 5))
            yield filled_in(template, listed, since=flag("since"), resampling=resampling)
    if history.ordered is None:
        yield ORDERS_CAVEAT


def _detail(found: SupplierFit, word: str) -> str:
    details = {"short": found.months, "trend": f"{found.trend:+,.0%}", "stopped": found.last_month}
    details["floor"] = f"at least {shown(found.capacity_mean)} a month"
    return f" ({details[word]})" if word in details else ""
