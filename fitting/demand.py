"""Fitting every product of a sales history, and writing the tables of a case."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from sourceplan.data.atomic import StrPath, refuse_overwrite, together
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.display import notebook_html, table_of
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.options import SalesKeywords, SalesOptions
from sourceplan.data.history.sales import Sales, load_sales
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.limits import MAX_CV
from sourceplan.data.phrases import some
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.writing import write_csv
from sourceplan.data.types.schema import Product
from sourceplan.fitting.fitted import LEAST_MONTHS, check_min_months, filled_in, rounded

if TYPE_CHECKING:
    import pandas as pd

_FILES = ("products.csv", "forecast.csv")
_SHORT = 18
_STOPPED = 3
_BIAS = 0.1
# fmt: off
_CAUTIONS = {
    "short": Caution(
        "short-sales", Weight.DOUBT,
        f"A short life, under {_SHORT} months, which shows no season and gives a rough CV: {{}}."),
    "stopped": Caution(
        "sales-stopped", Weight.DECISION,
        f"No sale in the last {_STOPPED} months or more: {{}}.", "Remove any that are no longer sold."),
    "trend": Caution(
        "sales-trend", Weight.DOUBT,
        "A trend, which the forecast does not carry on: {}.", "Check their levels."),
    "persistent": Caution(
        "persistent-errors", Weight.DECISION,
        "Errors that persist from month to month: {}. The plan takes months as independent, "
        "so it will hold too little stock against them."),
    "biased": Caution(
        "biased-forecasts", Weight.NOTE,
        "Past forecasts that were too high or too low in all: {}. That bias is not in the CV."),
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
    """The first of those months."""
    last_month: str
    """The last of those months."""
    demand: float
    """The mean of `forecast`."""
    demand_cv: float
    """The standard deviation of a month's demand over its forecast."""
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
    """The firm's own forecasts over what was sold, less 1. None unless they gave `demand_cv`."""
    cautions: tuple[str, ...]
    """Any of `short`, `stopped`, `trend`, `persistent` and `biased`."""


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

    def to_frame(self) -> "pd.DataFrame":
        """Give the fit as a table.

        Returns
        -------
        DataFrame
            A row for each fitted product.
        """
        import pandas as pd

        frame = pd.DataFrame([asdict(row) | {"cautions": ", ".join(row.cautions)} for row in self.products])
        return frame.drop(columns="forecast").astype({"price": float, "forecast_bias": float})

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
        products = [(row.product, row.demand, row.demand_cv, row.price) for row in self.products]
        write_csv(Path(folder, _FILES[0]), ["product", "demand", "demand_cv", "penalty"], products)
        months = [(row.product, *each) for row in self.products for each in enumerate(row.forecast, 1)]
        write_csv(Path(folder, _FILES[1]), ["product", "month", "demand"], months)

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
    **keywords: Unpack[SalesKeywords],
) -> DemandFit:
    """Estimate each product's base rate, season and `demand_cv` from its sales.

    Parameters
    ----------
    sales : path or DataFrame
        A table of sales or of customers' orders.
    min_months : int, default 6
        A product with fewer months of history is skipped.
    product_column, value_column, forecast_column, price_column : str, optional
        The headings of the product, the quantity sold, the firm's own forecast of it, and the price of one unit.
    date_column, year_column, month_column, fiscal_start, period, date_order, gaps, since, until : optional
        How to read the dates, as for `read_history`.
    encoding, decimal, sheet, where, default, percent : optional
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
    return fit_sales(load_sales(sales, SalesOptions.among(keywords), ReadOptions.among(keywords)), min_months)


def fit_sales(sales: Sales, min_months: int) -> DemandFit:
    check_min_months(min_months)
    enough = ((sales.sold >= 0).sum(axis=1) >= min_months) & (sales.sold > 0).any(axis=1)
    if not enough.any():
        text = f"has no product with {min_months:,} complete months of sales ({flag('min_months')})."
        raise InputError([Mistake(text, sales.reading.source), *map(Mistake, sales.warnings)])
    products = tuple(_fit_product(sales, int(row)) for row in np.flatnonzero(enough))
    skipped = tuple(sales.products[row] for row in np.flatnonzero(~enough))
    return DemandFit(products, skipped, (*sales.warnings, *_warnings(products, skipped, min_months)), sales)


def fitted_until(sales: Sales, products: Sequence[Product]) -> int | None:
    """Find the last month of a fit that gives these products' own figures, if one does. They are the sales' rows.

    A fit writes a mean to six digits and a CV to four. One such figure may agree by chance, but not two.
    """
    tried = [n for n, product in enumerate(products) if product.demand_cv and (sales.sold[n] > 0).any()][:3]
    for end in range(len(sales.months), LEAST_MONTHS - 1, -1):
        before, agreeing = sales.months_before(end), 0
        for n in (n for n in tried if (before.sold[n] >= 0).sum() >= LEAST_MONTHS):
            fit = _fit_product(before, n)
            agreeing += fit.demand_cv == products[n].demand_cv
            agreeing += math.isclose(fit.demand, products[n].demand or 0, rel_tol=1e-5)
        if agreeing > 1:
            return end - 1
    return None


def _fit_product(sales: Sales, row: int) -> ProductFit:
    from sourceplan.fitting.forecasting import find_pattern

    known, end = np.flatnonzero(sales.sold[row] >= 0), len(sales.months)
    sold = sales.sold[row, known]
    # A product that often goes months without a sale has not stopped, and its last months count as nothing sold.
    silent, usual = end - 1 - known[-1], np.diff(known[sold > 0]).max(initial=1)
    if silent < usual:
        known, sold = np.append(known, np.arange(end - silent, end)), np.append(sold, np.zeros(silent))
    found = find_pattern(known, sold, None if sales.forecast is None else sales.forecast[row, known])
    season = np.ones(12) if found.season is None else np.roll(found.season, -end)
    applies = {
        "short": len(known) < _SHORT,
        "stopped": silent >= max(_STOPPED, usual),
        "trend": found.trend != 0,
        "persistent": found.persists,
        "biased": abs(found.bias or 0) > _BIAS,
    }
    return ProductFit(
        sales.products[row],
        len(known),
        sales.months[known[0]],
        sales.months[known[-1]],
        float(f"{found.base_rate:.6g}"),
        round(min(found.cv, MAX_CV), 4),
        tuple(float(f"{demand:.6g}") for demand in found.base_rate * season),
        found.season is not None,
        rounded(sales.prices[row], 6),
        float(sold.mean()),
        found.trend,
        found.bias,
        tuple(name for name in _CAUTIONS if applies[name]),
    )


def _warnings(products: Sequence[ProductFit], skipped: Sequence[str], min_months: int) -> Iterator[Caution]:
    if skipped:
        text = f"Under {min_months} months of sales, so left out: {some([*map(shown, skipped)])}."
        yield Caution("products-left-out", Weight.NOTE, text)
    for word, template in _CAUTIONS.items():
        if names := [shown(row.product) for row in products if word in row.cautions]:
            yield filled_in(template, some(names))
