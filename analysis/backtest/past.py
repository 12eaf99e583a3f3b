"""What happened, as a case's products saw it, and what was known before it did."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.analysis.backtest.timing import Timing
from sourceplan.data.arrays import Array, Mask
from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, renamed_flags, shown
from sourceplan.data.history.options import SalesOptions
from sourceplan.data.history.sales import Sales, load_sales
from sourceplan.data.names import fold, suggestion
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.types.calendar import calendar_of, forecast_cycle, forecast_weeks
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today, lists_products
from sourceplan.data.types.chain import products_of
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.rules import supports
from sourceplan.fitting.demand import fit_sales, fitted_until

if TYPE_CHECKING:
    import pandas as pd

LEAST_FITTED_MONTHS = 6
BIASED = 0.2
UNFINISHED = 0.5
"""A last period seems unfinished if it sold less than this fraction of each of the six before it."""


@dataclass(frozen=True, eq=False)
class Past:
    """The periods to replay. The arrays are `[product of the case, period]`, with NaN where the file does not say."""

    labels: tuple[str, ...]
    sold: Array
    forecast: Array
    """The forecast of the time, which may run on past the last sale."""
    timing: Timing
    """The user's case against the replay."""
    known: Timing
    """The case that decisions go by. It is the user's, or that with its demand fitted on the earlier sales."""
    fitted_on: str | None
    file: Path | None
    warnings: tuple[Caution, ...]


def past_of(
    case: Case,
    source: "StrPath | pd.DataFrame",
    options: SalesOptions,
    reading: ReadOptions,
    fit_until: str | int | None,
) -> Past:
    """Read the sales by the case's period, and split them after `fit_until`."""
    if not supports(case).chains:
        text = "The thesis's rules have a constant demand, so they cannot replay sales."
        raise InputError(f"{text} Pass {flag('rules', 'replenishment')}.")
    today = first_day(case) if from_today(case) else None
    with renamed_flags(period="sales_period"):
        sales = load_sales(source, options, reading, case.period, today.weekday() if today else 0)
    warnings = [each for each in sales.warnings if each.code != "later-forecasts-unused"]
    sales, of_names = _in_case_order(sales, case)
    split = 0 if fit_until is None else _periods_until(sales, str(fit_until))
    days = [sales.axis.date_of(sales.first + n) for n in range(len(sales.months))]
    if today and today in days and fit_until is None and (split := days.index(today)):
        text = f"The sales before {today}, the date of the stock, were not replayed."
        warnings.append(Caution("sales-before-today", Weight.NOTE, text))
    timing = known = Timing(case, days[split])
    warnings += [*of_names, *_doubts(sales, split, timing)]
    if fit_until is None:
        warnings += _hindsight(case, sales, split, source, options, reading)
    else:
        fitted, of_fit = _fitted(timing, sales, split)
        known, warnings = Timing(fitted, timing.day), warnings + of_fit
    sold, stated = sales.recorded[:, split:], sales.forecast if lists_products(case) else None
    return Past(
        labels=sales.months[split:],
        sold=sold,
        forecast=np.full(sold.shape, np.nan) if stated is None else stated[:, split:],
        timing=timing,
        known=known,
        fitted_on=None if fit_until is None else f"{sales.months[0]} to {sales.months[split - 1]}",
        file=sales.file,
        warnings=tuple(warnings),
    )


def _in_case_order(sales: Sales, case: Case) -> tuple[Sales, list[Caution]]:
    """Give the sales a row for each of the case's products. An only product may be unnamed on either side."""
    names = [product.product for product in products_of(case).values()]
    if len(names) == len(sales.products) == 1 and (sales.products == ("Product",) or not case.products):
        return sales.of_products(names, [0]), []
    rows, known = {fold(name): n for n, name in enumerate(sales.products)}, set(map(fold, names))
    warnings = []
    if unknown := [name for name in sales.products if fold(name) not in known]:
        text = f"The case has no product {some([*map(shown, unknown)])}"
        remedy = suggestion(unknown[0], names).strip() or f"Its products are {some([*map(shown, names)])}."
        if len(unknown) == len(rows):
            raise InputError(Mistake(f"{text}. {remedy}", sales.reading.source))
        warnings.append(
            Caution("unknown-products", Weight.DOUBT, f"{text}, so those sales were left out.", remedy)
        )
    return sales.of_products(names, [rows.get(fold(name), -1) for name in names]), warnings


def _periods_until(sales: Sales, text: str) -> int:
    periods = sales.axis.parse("fit_until", text) + 1 - sales.first
    if not 0 < periods < len(sales.months):
        fault = f"{shown(text)} leaves nothing to {'replay' if periods > 0 else 'fit on'}."
        remedy = f"The sales run from {sales.months[0]} to {sales.months[-1]}: choose a time between."
        raise InputError(f"{flag('fit_until')}: {fault} {remedy}")
    return periods


def _doubts(sales: Sales, split: int, timing: Timing) -> Iterator[Caution]:
    """Say where the replay departs from the file, or may not line up with the case."""
    case, sold, unit = timing.case, sales.recorded[:, split:], sales.axis.unit

    def named(rows: Mask | np.bool) -> str:
        return some([shown(sales.products[n]) for n in np.flatnonzero(rows)])

    if names := named(np.isnan(sold).all(axis=1)):
        text = f"The file has no sales of {names}, so that demand was drawn from the case."
        yield Caution("products-not-replayed", Weight.DECISION, text, "Add rows, with 0 if nothing was sold.")
    if names := named(np.isnan(sold).any(axis=1) & ~np.isnan(sold).all(axis=1)):
        text = f"Where the sales of {names} are unknown, demand was drawn from the case."
        yield Caution("gaps-not-replayed", Weight.DOUBT, text)
    if names := named(((sold == 0) & np.isnan(sales.sold[:, split:]))[:, [0, -1]].any(axis=1)):
        text = f"The sales of {names} begin late or end early. The other {unit}s were replayed as none sold."
        yield Caution("sales-begin-or-end", Weight.NOTE, text)
    *earlier, last = np.nansum(sales.recorded[:, -7:], axis=0)
    if len(earlier) == 6 and last < UNFINISHED * min(earlier):
        text = f"{sales.months[-1]} sold under half as much as any of the six {unit}s before it."
        remedy = f"If it is unfinished, pass {flag('until', sales.months[-2].removeprefix('week '))}."
        yield Caution("unfinished-period", Weight.DOUBT, text, remedy)
    for note in sales.reading.notes:
        if note.startswith("incomplete"):
            yield Caution("incomplete-periods", Weight.NOTE, f"Only whole {unit}s are replayed: {note}.")
    if sales.forecast is not None and not lists_products(case):
        text = "The file's forecast was not used, as the case has no products table."
        yield Caution("forecast-unused", Weight.DOUBT, text)
    elif sales.forecast is not None:
        if ahead := sales.forecast.shape[1] - len(sales.months):
            text = f"The file has {counted(ahead, unit)} after its last sale. Only the forecast of those was used."
            yield Caution("periods-ahead", Weight.NOTE, text)
        stated = sales.forecast[:, split : len(sales.months)]
        both = (stated >= 0) & (sold >= 0)
        if sold[both].any() and abs((ratio := stated[both].sum() / sold[both].sum()) - 1) > BIASED:
            text = f"The file's forecast came to {ratio:.0%} of the sales, and all policies ordered to it."
            remedy = "Correcting that may matter more than the choice of plan."
            yield Caution("biased-replay", Weight.DECISION, text, remedy)
    today = first_day(case)
    if from_today(case) and timing.day and today and today != timing.day:
        text = f"The stock and open orders are those of {today}, but the sales begin on {timing.day}."
        text += (
            f" They were replayed as if they began on {today}, with the case's seasons and dates from then."
        )
        remedy = f"Give the stock of that day, or pass {flag('horizon', 'repeating')}."
        yield Caution("stock-of-another-day", Weight.DECISION, text, remedy)
    elif not (timing.day and today) and (forecast_cycle(case) > 1 or case.calendar):
        text = (
            f"The case's first {unit} was lined up with {sales.months[split]}, as the two are not both dated."
        )
        remedy = f"If its seasons begin at another time, date the sales and pass {flag('start')}."
        yield Caution("seasons-assumed", Weight.DOUBT, text, remedy)


def _hindsight(
    case: Case,
    sales: Sales,
    split: int,
    source: "StrPath | pd.DataFrame",
    options: SalesOptions,
    reading: ReadOptions,
) -> Iterator[Caution]:
    """Warn if `fit-demand` gives the case's own figures from the replayed sales, or if the case is of a later time."""
    remedy = f"Pass {flag('fit_until')} with a time within the sales, to fit on those before it and replay the rest."
    for by in ("month", "week") if forecast_weeks(case) else ("month",):
        with suppress(InputError):  # Sales that cannot be read by that period were not fitted on.
            whole = load_sales(source, replace(options, since=None, until=None), reading, by)
            until = fitted_until(_in_case_order(whole, case)[0], case.products, by)
            if until is not None and whole.day_of(until + 1) > sales.day_of(split):
                text = f"The case's demand was fitted on these same sales, up to {whole.months[until]}."
                yield Caution("fitted-on-replay", Weight.DECISION, f"{text} That flatters its plans.", remedy)
                return
    last = sales.axis.date_of(sales.first + len(sales.months) - 1)
    if last and case.start and last < case.start:
        text = (
            f"The case starts on {case.start}, after these sales. If they shaped it, its plans are flattered."
        )
        yield Caution("case-is-later", Weight.DOUBT, text, remedy)


def _fitted(timing: Timing, sales: Sales, split: int) -> tuple[Case, list[Caution]]:
    """Give the case as it would have been at the replay's start, with demand fitted on the sales before it."""
    case, calendar = timing.case, calendar_of(timing.case)
    if not lists_products(case):
        raise InputError(f"{flag('fit_until')} fits a products table, and the case has none. Add one.")
    if split < calendar.periods_in(LEAST_FITTED_MONTHS):
        text = f"leaves {counted(split, case.period)} of sales to fit on. Leave {LEAST_FITTED_MONTHS} months or more."
        raise InputError(f"{flag('fit_until')} {text}")
    fit, year = (
        fit_sales(sales.months_before(split), LEAST_FITTED_MONTHS),
        replace(calendar.monthly, counted=12),
    )
    fits = {row.product: row for row in fit.products if row.demand}
    products, forecast, kept = list(case.products), timing.forecast(year), []
    for n, product in enumerate(case.products):
        if row := fits.get(product.product):
            forecast[n] = row.forecast
            products[n] = product.replace(
                demand=row.demand,
                demand_cv=row.demand_cv,
                demand_level_cv=row.demand_level_cv,
                demand_distribution="gamma",
            )
        else:
            kept.append(shown(product.product))
    warnings = [each for each in fit.warnings if each.code not in ("products-left-out", "sales-ended")]
    if kept:
        text = f"{some(kept)} had too few sales to fit on, so the case's own forecast and CV were kept."
        warnings.append(Caution("products-not-fitted", Weight.DOUBT, text))
    return timing.restated(forecast, year, products=products, months=12), warnings
