"""Fitting every product of a sales history, and writing the tables of a case."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.atomic import StrPath, refuse_overwrite, together
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.options import SalesKeywords, SalesOptions
from sourceplan.data.history.sales import Sales, load_sales
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.phrases import some
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.writing import write_csv
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.schema import Period, Product
from sourceplan.fitting.estimate import growth
from sourceplan.fitting.fitted import LEAST_MONTHS, check_min_months, filled_in, rounded
from sourceplan.fitting.forecasting import LEAST_FOR_SEASON, Forecasts, forecast_year

if TYPE_CHECKING:
    import pandas as pd

_FILES = ("products.csv", "forecast.csv")
_BIAS = 0.1
_LEAST_FORECASTS = 6
# fmt: off
_CAUTIONS = {
    "short": Caution(
        "short-sales", Weight.DOUBT,
        f"A short life, under {LEAST_FOR_SEASON} months, which shows no season and gives a rough CV: {{}}."),
    "stopped": Caution(
        "sales-stopped", Weight.DECISION,
        "No sale in the last 3 months or more: {}.", "Remove any that are no longer sold."),
    "ended": Caution(
        "sales-ended", Weight.DECISION,
        "Ended, with no sale for a year or more, so given no forecast: {}.",
        "Add any that will sell again. If the bill of materials lists the others, set skip_unused = true."),
    "trend": Caution(
        "sales-trend", Weight.DOUBT,
        "A trend, which the forecast carries on only in part: {}.", "Check their levels."),
    "fading": Caution(
        "range-fades", Weight.DOUBT,
        "Lowered, as this range has kept selling less than was forecast for it: {}.", "Add any successors yourself."),
    "persistent": Caution(
        "persistent-errors", Weight.DECISION,
        "Errors that persist from month to month: {}. But for any demand_level_cv, the plan takes months as "
        "independent, so it may hold too little stock against them."),
    "biased": Caution(
        "biased-forecasts", Weight.NOTE,
        "Past forecasts that were too high or too low in all: {}."),
}
"""The warning for each word of `ProductFit.cautions`, with a place for the products' names."""
# fmt: on


@dataclass(frozen=True)
class ProductFit:
    """One product's demand, and what to distrust in it."""

    product: str
    """The name of the product."""
    months: int
    """The number of months in the product's history."""
    first_month: str
    """The first of those months or, by week, of their weeks."""
    last_month: str
    """The last of them."""
    demand: float
    """The mean of `forecast`. It is 0 only for a product that has ended, which is not written to a case."""
    demand_cv: float
    """The standard deviation of a month's demand over its forecast, without the error in the year's level."""
    forecast: tuple[float, ...]
    """The twelve months that follow the history."""
    seasonal: bool
    """Whether a season was found."""
    price: float | None
    """The mean selling price, or None where the history has no prices."""
    observed_mean: float
    """What was sold in a month, on average."""
    trend: float
    """The last third of the history over the first, less 1; 0 if there is no clear trend."""
    forecast_bias: float | None
    """The firm's own forecasts over what was sold, less 1. None with under six periods of them."""
    cautions: tuple[str, ...]
    """Any of `short`, `stopped`, `ended`, `trend`, `fading`, `persistent` and `biased`."""
    forecast_cv: float | None = None
    """The `demand_cv` to give the firm's own forecast, once its bias is taken out."""
    weekly_forecast: tuple[float, ...] = ()
    """The 52 weeks that follow the history, in a fit by week."""
    error: float | None = None
    """The root mean squared error in the held-out periods, over a period's mean sales. None for too new a product."""
    naive_error: float | None = None
    """The same for the naive forecast, which repeats the last period before them."""
    demand_level_cv: float = 0.0
    """The error in a whole year's level. It is 0 unless three years of history or more show one clearly."""


@dataclass(frozen=True, repr=False)
class DemandFit:
    """The products fitted to a history of sales, those skipped for lack of it, and what to distrust."""

    products: tuple[ProductFit, ...]
    """Each product that was fitted."""
    skipped: tuple[str, ...]
    """The names of the products with too little history."""
    warnings: tuple[Caution, ...]
    """What to know before relying on the fit."""
    sales: Sales
    """The sales as they were read."""
    held_out_from: str | None = None
    """The first month or week of the last year, or of the last third of a shorter history, which tested the fit."""

    def to_frame(self) -> "pd.DataFrame":
        """Give the fit as a table.

        Returns
        -------
        DataFrame
            A row for each fitted product.
        """
        import pandas as pd

        frame = pd.DataFrame([asdict(row) | {"cautions": ", ".join(row.cautions)} for row in self.products])
        optional = dict.fromkeys(("price", "forecast_bias", "forecast_cv", "error", "naive_error"), float)
        return frame.drop(columns=["forecast", "weekly_forecast"]).astype(optional)

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as plain values.

        Returns
        -------
        dict
            What `sourceplan fit-demand --json` prints.
        """
        return {
            "format": 1,
            "products": [asdict(row) for row in self.products],
            "skipped": list(self.skipped),
            "held_out_from": self.held_out_from,
            "last_month": self.sales.months[-1],
            "table": asdict(self.sales.reading),
            "warnings": list(map(str, self.warnings)),
        }

    def write(self, folder: StrPath, *, force: bool = False) -> None:
        """Write `products.csv` and `forecast.csv` into a case's folder. A product's price is its penalty.

        Parameters
        ----------
        folder : path
            The folder, which is made if it is missing.
        force : bool, default False
            Whether to replace such files where they hold anything else.
        """
        targets = [Path(folder, name) for name in _FILES]
        if Path(folder).is_file() or Path(folder).suffix.lower() in (".csv", ".xlsx"):
            raise InputError(Mistake("names a file. Name the folder of a case.", str(folder)))
        refuse_overwrite(targets, [self.sales.file])
        with tempfile.TemporaryDirectory() as scratch:
            self._write(scratch)
            for target in targets:
                new = Path(scratch, target.name).read_bytes()
                if not force and target.is_file() and target.read_bytes() != new:
                    text = f"holds other entries. Choose another folder, or pass {flag('force', True)}."
                    raise InputError(Mistake(text, str(target)))
        with together():
            self._write(folder)

    def _write(self, folder: StrPath) -> None:
        selling = [row for row in self.products if row.demand]
        figures = [
            "product",
            "demand",
            "demand_cv",
            *["demand_level_cv"] * any(r.demand_level_cv for r in selling),
        ]
        products = [(*(getattr(row, name) for name in figures), row.price) for row in selling]
        write_csv(Path(folder, _FILES[0]), [*figures, "penalty"], products)
        years = {row.product: row.weekly_forecast or row.forecast for row in selling}
        ahead = [(name, *each) for name in years for each in enumerate(years[name], 1)]
        write_csv(Path(folder, _FILES[1]), ["product", self.sales.axis.unit, "demand"], ahead)

    def __repr__(self) -> str:
        return f"<DemandFit: {len(self.products):,} products fitted, {len(self.skipped):,} with too little history>"

    def _repr_html_(self) -> str:
        table = table_of(self.to_frame().dropna(axis=1, how="all"), "{:,.5g}".format)
        notes = [f"Warning: {warning}" for warning in self.warnings]
        return notebook_html(["Products fitted to sales", table, *notes])


@takes_keywords()
def fit_demand(
    sales: "StrPath | pd.DataFrame",
    *,
    min_months: int = 6,
    by: Period = "month",
    **keywords: Unpack[SalesKeywords],
) -> DemandFit:
    """Forecast each product's next year from its sales, with the `demand_cv` of that forecast.

    Parameters
    ----------
    sales : path or DataFrame
        A table of sales or of customers' orders.
    min_months : int, default 6
        A product with fewer months of history is skipped.
    by : {"month", "week"}, default "month"
        The period of the forecast. Weeks need sales by week or by day.
    product_column, value_column, forecast_column, price_column : str, optional
        The headings of the product, the quantity sold, the firm's own forecast of it, and the price of one unit.
    date_column, year_column, month_column, fiscal_start, period, date_order, gaps, since, until : optional
        How to read the dates, as for `read_history`.
    encoding, decimal, sheet, where, default, percent, units, rates : optional
        They say how to read the file, as in `read_case`.

    Returns
    -------
    DemandFit
        Each product's demand. `DemandFit.write` puts it into a case's folder.

    Examples
    --------
    >>> import pandas as pd
    >>> import sourceplan as sp
    >>> months = pd.period_range("2024-01", periods=12, freq="M")
    >>> sp.fit_demand(pd.DataFrame({"product": "Pump", "month": months, "sold": 40})).products[0].demand
    40.0
    """
    read = load_sales(sales, SalesOptions.among(keywords), ReadOptions.among(keywords), by)
    return fit_sales(read, min_months, by)


def fit_sales(sales: Sales, min_months: int, by: str = "month") -> DemandFit:
    if by not in ("month", "week"):
        raise InputError(f"{flag('by')}: {shown(by)} is unknown. Write month or week.")
    check_min_months(min_months)
    calendar, lives = Calendar(0, period="week" if by == "week" else "month"), _lives(sales)
    enough = _has_months(lives, min_months, calendar)
    if not enough.any():
        text = f"has no product with {min_months:,} complete months of sales ({flag('min_months')})."
        raise InputError([Mistake(text, sales.reading.source), *map(Mistake, sales.warnings)])
    found = forecast_year(lives[enough], calendar.periods_per_year)
    if not found.ahead.any():
        text = f"has no product that sold in its last year. To fit an earlier time, pass {flag('until')}."
        raise InputError(Mistake(text, sales.reading.source))
    held = min(calendar.periods_per_year, len(sales.months) // 3)
    rows = np.flatnonzero(enough).tolist()
    products = [_product_fit(sales, row, found, n, calendar) for n, row in enumerate(rows)]
    for n, error, naive_error in _held_out_errors(lives[enough], held, calendar):
        products[n] = replace(products[n], error=error, naive_error=naive_error)
    skipped = tuple(sales.products[row] for row in np.flatnonzero(~enough))
    warnings = (*sales.warnings, *_warnings(products, skipped, min_months))
    return DemandFit(tuple(products), skipped, warnings, sales, sales.months[-held])


def fitted_until(sales: Sales, products: Sequence[Product], by: Period) -> int | None:
    """Find the last period of a fit that gives these products' own figures, if one does. They are the sales' rows.

    A fit writes a mean to six digits and a CV to four. One such figure may agree by chance, but not two.
    The CV is the same whichever products are fitted together.
    """
    calendar, lives = Calendar(0, period=by), _lives(sales)
    tried = [n for n, product in enumerate(products) if product.demand_cv and (lives[n] > 0).any()][:3]
    for end in range(len(sales.months), 0, -1):
        rows = [n for n in tried if _has_months(lives[n, :end], LEAST_MONTHS, calendar)]
        if not rows:
            break
        found, agreeing = forecast_year(lives[rows, :end], calendar.periods_per_year), 0
        for n, ahead, cv in zip(rows, found.ahead, found.cv, strict=True):
            agreeing += cv == products[n].demand_cv
            agreeing += math.isclose(ahead.sum() / 12, products[n].demand or 0, rel_tol=1e-5)
        if agreeing > 1:
            return end - 1
    return None


def _lives(sales: Sales, rows: int | slice = slice(None)) -> Array:
    """Give each product's sales from its first on. The zeros after its last are history, and those before are not."""
    return np.where(np.logical_or.accumulate(sales.sold[rows] > 0, axis=-1), sales.recorded[rows], np.nan)


def _has_months(lives: Array, months: int, calendar: Calendar) -> Mask:
    return np.asarray((lives >= 0).sum(axis=-1) >= calendar.periods_in(months))


def _written(amounts: Array) -> tuple[float, ...]:
    return tuple(float(f"{amount:.6g}") for amount in amounts)


def _product_fit(sales: Sales, row: int, found: Forecasts, n: int, calendar: Calendar) -> ProductFit:
    """Describe the product that is `row` of the sales and `n` of the forecasts."""
    life, ahead = _lives(sales, row), found.ahead[n]
    known = np.flatnonzero(life >= 0)
    months, trend = calendar.months_in(len(known)), growth((life / found.factors[n])[known])
    own = np.full(len(life), np.nan) if sales.forecast is None else sales.forecast[row, : len(life)]
    bias, own_cv = _own_errors(life, own, calendar)
    applies = {
        "short": months < LEAST_FOR_SEASON,
        "stopped": found.stopped[n] or len(life) - known[-1] > calendar.periods_in(3),
        "ended": not ahead.any(),
        "trend": trend != 0,
        "fading": found.fades[n] and ahead.any(),
        "persistent": found.persists[n],
        "biased": abs(bias or 0) > _BIAS,
    }
    return ProductFit(
        product=sales.products[row],
        months=months,
        first_month=sales.months[known[0]],
        last_month=sales.months[known[-1]],
        demand=float(f"{ahead.sum() / 12:.6g}"),
        demand_cv=float(found.cv[n]),
        demand_level_cv=float(found.level_cv[n]),
        forecast=_written(calendar.monthly_amounts(ahead[:, None])[:, 0]),
        seasonal=bool(np.ptp(found.factors[n])),
        price=rounded(sales.prices[row], 6),
        observed_mean=float(life[known].mean() * calendar.periods_per_month),
        trend=trend,
        forecast_bias=bias,
        cautions=tuple(word for word in applies if applies[word]),
        forecast_cv=own_cv,
        weekly_forecast=_written(ahead) if calendar.period == "week" else (),
    )


def _own_errors(life: Array, own: Array, calendar: Calendar) -> tuple[float | None, float | None]:
    """Give the bias of the firm's own forecasts, and a month's CV about them once that bias is taken out."""
    both = (life >= 0) & (own >= 0)
    sold, own = life[both], own[both]
    if len(sold) < _LEAST_FORECASTS or not sold.any() or not own.any():
        return None, None
    excess = float(own.sum() / sold.sum())
    cv = np.linalg.norm(excess * sold - own) / np.linalg.norm(own) / math.sqrt(calendar.periods_per_month)
    return excess - 1, round(float(cv), 4)


def _held_out_errors(lives: Array, held: int, calendar: Calendar) -> Iterator[tuple[int, float, float]]:
    """Fit without the last periods. Give each row that this tests, with its error there and a naive forecast's."""
    before, after = lives[:, :-held], lives[:, -held:]
    rows = np.flatnonzero(_has_months(before, LEAST_MONTHS, calendar) & (after >= 0).any(axis=1))
    if rows.size:
        expected = forecast_year(before[rows], calendar.periods_per_year).ahead[:, :held]
        naive = np.array([life[life >= 0][-1:] for life in before[rows]])
        errors = np.sqrt(np.nanmean([(each - after[rows]) ** 2 for each in (expected, naive)], axis=-1))
        yield from zip(rows, *(errors / np.nanmean(lives[rows], axis=1)).round(4).tolist(), strict=True)


def _warnings(products: Sequence[ProductFit], skipped: Sequence[str], min_months: int) -> Iterator[Caution]:
    if skipped:
        text = f"Under {min_months} months of sales, so left out: {some([*map(shown, skipped)])}."
        yield Caution("products-left-out", Weight.NOTE, text, f"For a launch, lower {flag('min_months')}.")
    for word, template in _CAUTIONS.items():
        rows = [row for row in products if word in row.cautions and (row.demand or word == "ended")]
        if names := [shown(row.product) for row in rows]:
            yield filled_in(template, some(names))
