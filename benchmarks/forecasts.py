"""Forecasts of a held-out last year, beside the plain mean's and those of statsforecast's methods.

`SOURCEPLAN_SERIES` may name a folder with two public files, and `SOURCEPLAN_STATSFORECAST` an environment that has
statsforecast. What is missing is left out.

- `intel_weekly_demand.csv` is `data/MSOM_data/msom.2020.0933.csv` of github.com/INFORMSJoC/2022.0136, from Manary and
  Willems (2022), Manufacturing & Service Operations Management.
- `anp_biodiesel_monthly.csv` is the open data of Brazil's ANP, as `dados_brutos/producao-biodiesel-m3-2005-2021.csv`
  of github.com/kkaori146/Projeto-Airflow-Prod-Biodiesel-Regional.

The measure is the RMSSE: a series' root mean squared error, over that of repeating the period before in the fitted
periods. A plan needs the mean, which squared errors reward. Absolute errors (the MASE) reward the median, which for a
slow mover is 0. The bias is the mean error on the RMSSE's scale. It is small under a quarter of the RMSSE, since it
then adds about 3% to it.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import sourceplan as sp
from benchmarks.harness import Figure
from sourceplan.data.arrays import Array

MONTHS = ["JAN", "FEV", "MAR", "ABR", "MAI", "JUN", "JUL", "AGO", "SET", "OUT", "NOV", "DEZ"]


class Score(NamedTuple):
    rmsse: float
    mase: float
    bias: float


def slow_movers(seed: int, parts: int = 1000, months: int = 51) -> Array:
    """Parts that sell now and then, in lots. A third start late, half fade, and a fifth end."""
    rng, month = np.random.default_rng(seed), np.arange(months)

    def some(fraction: float, low: float, high: float, otherwise: float) -> Array:
        return np.where(rng.random((parts, 1)) < fraction, rng.uniform(low, high, (parts, 1)), otherwise)

    start, fading, end = some(1 / 3, 0, 30, 0), some(0.5, 0.01, 0.08, 0), some(0.2, 15, months, months)
    rate = rng.lognormal(-0.7, 0.8, (parts, 1)) * np.exp(-fading * (month - start))
    orders = rng.poisson(rate * ((month >= start) & (month < end)))
    return (orders + rng.poisson(orders * rng.exponential(0.7, (parts, 1)))).astype(float)


def intel(file: Path) -> Array:
    """Each product's orders by week, at all centres together."""
    orders = pd.read_csv(file).pivot_table("Customer Orders", "SKU", "Week", "sum", fill_value=0)
    return orders.to_numpy(float)


def in_months(weekly: Array) -> Array:
    """Gather weeks into the months of 52/12 weeks that end with the last."""
    thirds = np.repeat(weekly / 3, 3, axis=1)
    return thirds[:, thirds.shape[1] % 13 :].reshape(len(weekly), -1, 13).sum(axis=2)


def anp(file: Path) -> Array:
    """Each producer's output by month. A month with no row had none."""
    rows = pd.read_csv(file, sep=";", decimal=",")
    rows["month"] = 12 * rows["ANO"] + rows["MÊS"].map(MONTHS.index)
    return rows.pivot_table("PRODUÇÃO", "PRODUTOR", "month", "sum", fill_value=0).to_numpy(float)


def split(sold: Array, year: int) -> tuple[Array, Array]:
    """Hold out the last year of the series that began half a year before it. They are NaN until they begin."""
    begun = np.logical_or.accumulate(sold[:, :-year] > 0, axis=1)
    kept = begun.sum(axis=1) >= year // 2
    return np.where(begun, sold[:, :-year], np.nan)[kept], sold[kept, -year:]


def score(forecast: Array, fitted: Array, held_out: Array) -> Score:
    steps, errors = np.diff(fitted), forecast - held_out
    squared, absolute = np.sqrt(np.nanmean(steps**2, axis=1)), np.nanmean(abs(steps), axis=1)
    return Score(
        np.mean(np.sqrt(np.mean(errors**2, axis=1)) / squared),
        np.mean(abs(errors).mean(axis=1) / absolute),
        np.mean(errors.mean(axis=1) / squared),
    )


def ours(fitted: Array, year: int) -> Array:
    period = "week" if year == 52 else "month"
    table = pd.DataFrame(np.nan_to_num(fitted)).rename(index="P{}".format, columns=lambda n: n + 1)
    sales = table.rename_axis(index="product", columns=period).stack().rename("sold").reset_index()
    fits = {row.product: row for row in sp.fit_demand(sales, period=period, by=period).products}
    return np.array([fits[name].weekly_forecast or fits[name].forecast for name in table.index])


def peers(fitted: Array, year: int, environment: str) -> dict[str, Array]:
    script = Path(__file__).with_name("peers") / "statsforecast_methods.py"
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "sold.npy"), Path(folder, "forecasts.npz")
        np.save(given, fitted)
        subprocess.run([Path(environment, "bin", "python"), script, given, found, str(year)], check=True)
        with np.load(found) as forecasts:
            return dict(forecasts)


def figures(name: str, sold: Array, year: int, environment: str | None) -> Iterator[Figure]:
    fitted, held_out = split(sold, year)
    forecast = ours(fitted, year)
    own, mean = (score(each, fitted, held_out) for each in (forecast, np.nanmean(fitted, 1, keepdims=True)))

    def described(scores: dict[str, Score]) -> str:
        return "; ".join(
            f"{who} {s.rmsse:.3f} (MASE {s.mase:.2f}, bias {s.bias:+.2f})" for who, s in scores.items()
        )

    work = f"{name}, {len(fitted):,} series: RMSSE over the plain mean's"
    yield Figure(work, own.rmsse / mean.rmsse, described({"ours": own, "mean": mean}), at_most=1)
    if environment:
        theirs = {
            who: score(each, fitted, held_out) for who, each in peers(fitted, year, environment).items()
        }
        best = min(each.rmsse for each in theirs.values())
        yield Figure("Over that of statsforecast's best", own.rmsse / best, described(theirs), at_most=1.03)
    in_all = f"The forecasts came to {forecast.sum() / held_out.sum():.0%} of the sales"
    yield Figure("Its bias over its RMSSE", abs(own.bias) / own.rmsse, in_all, at_most=0.25)
    dropped = (fitted[:, -year:] > 0).any(axis=1) & ~forecast.any(axis=1)
    yield Figure("Series that sold in their last year, forecast at 0", dropped.sum(), at_most=0, unit="")


def earlier_years(output: Array, environment: str) -> Figure:
    """One year of 90 series is a small sample. These years are no test, as our constants were chosen on them."""
    years = []
    for months in range(12, 120, 12):
        fitted, held_out = split(output[:, :-months], 12)
        forecasts = {"ours": ours(fitted, 12), **peers(fitted, 12, environment)}
        years.append({who: score(each, fitted, held_out).rmsse for who, each in forecasts.items()})
    means = pd.DataFrame(years).mean()
    detail = "; ".join(f"{who} {mean:.3f}" for who, mean in means.items())
    return Figure("ANP's nine years before: over the best", means["ours"] / means.drop("ours").min(), detail)


def measure() -> Iterator[Figure]:
    environment, folder = os.environ.get("SOURCEPLAN_STATSFORECAST"), os.environ.get("SOURCEPLAN_SERIES")
    if not environment:
        print("statsforecast is left out, as SOURCEPLAN_STATSFORECAST is not set.", file=sys.stderr)
    yield from figures("Simulated slow movers", slow_movers(seed=0), 12, environment)
    if not folder:
        print("The real series are left out, as SOURCEPLAN_SERIES is not set.", file=sys.stderr)
        return
    weekly = intel(Path(folder, "intel_weekly_demand.csv"))
    yield from figures("Intel by month", in_months(weekly), 12, environment)
    yield from figures("Intel by week", weekly, 52, environment)
    output = anp(Path(folder, "anp_biodiesel_monthly.csv"))
    yield from figures("ANP", output, 12, environment)
    if environment:
        yield earlier_years(output, environment)
