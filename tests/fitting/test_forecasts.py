"""Forecasts of slow movers, declines, ends, launches and weeks, and the errors that are stated beside them."""

import json

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def wide(**products):
    periods = len(next(iter(products.values())))
    months = pd.period_range(end="2025-12", periods=periods, freq="M").astype(str)
    return pd.DataFrame(products, months).T.rename_axis("Part").reset_index()


def long(**products):
    """The same sales under other headings, a row for each month, with the newest first."""
    rows = wide(**products).melt("Part", var_name="Period", value_name="Qty sold")
    return rows.rename(columns={"Part": "Article"})[["Qty sold", "Period", "Article"]][::-1]


def fitted(table, **keywords):
    return {row.product: row for row in sp.fit_demand(table, **keywords).products}


def at(periods, sold):
    return [sold.get(period, 0) for period in range(periods)]


def run(*words):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, words)))
    return ended.value.code


def with_suppliers(folder, *products):
    lines = [f"{name},A,500,3" for name in products]
    (folder / "suppliers.csv").write_text("\n".join(["component,supplier,capacity_mean,unit_cost", *lines]))
    return folder


@pytest.mark.parametrize(
    ("table", "rate", "cv"),
    [
        (wide(Gasket=[12, 11, 13] * 4 + [6, 5, 7] * 4 + at(12, {2: 3, 6: 3, 11: 3})), (0.75, 1), (1.1, 1.8)),
        # Four 5s in a year have a mean of 1.67 and a CV of 1.41.
        (long(Gasket=[40, 44] * 9 + [20, 22] * 6 + [0, 0, 5] * 6), (1.5, 2.2), (1.1, 1.8)),
    ],
)
def test_after_a_decline_the_cv_is_that_of_the_new_level(table, rate, cv):
    found = fitted(table)["Gasket"]
    assert rate[0] <= found.demand <= rate[1] and cv[0] <= found.demand_cv <= cv[1]


@pytest.mark.parametrize(
    ("table", "ended"),
    [
        (wide(Pump=[100] * 36, Old=[100] * 18 + [0] * 18), {"Old"}),
        (long(Fan=[7, 9] * 8 + [0] * 13, Pump=[100] * 29, Hose=[50] * 6 + [0] * 23), {"Fan", "Hose"}),
    ],
)
def test_an_ended_product_is_named_and_not_written(table, ended, tmp_path):
    fit = sp.fit_demand(table)
    assert {row.product: row.demand for row in fit.products} == {"Pump": 100} | dict.fromkeys(ended, 0)
    (warning,) = fit.warnings
    assert warning.code == "sales-ended" and all(name in warning for name in ended)
    fit.write(tmp_path)
    case = sp.read_case(with_suppliers(tmp_path, "Pump"), default={"products.penalty": 100})
    assert [row.product for row in case.products] == ["Pump"]


@pytest.mark.parametrize(
    ("layout", "sold", "most"),
    [
        (wide, at(36, {9: 3, 12: 3, 15: 3}), 9 / 27),
        (wide, at(36, {14: 4, 16: 4, 17: 4}), 12 / 22),
        (long, at(20, {1: 50}), 50 / 19),
    ],
)
def test_the_zeros_after_a_slow_movers_last_sale_are_history_but_do_not_end_it(layout, sold, most):
    found = fitted(layout(Seal=sold, Filter=[10] * len(sold)))["Seal"]
    assert 0 < found.demand < most and found.last_month == "2025-12" and "stopped" in found.cautions


def test_a_history_in_which_all_has_ended_is_refused():
    with pytest.raises(sp.InputError, match="no product that sold in its last year"):
        sp.fit_demand(wide(Old=[100] * 18 + [0] * 18))


@pytest.mark.parametrize(
    ("layout", "sold", "least", "most"),
    [
        (wide, at(48, {2: 4, 39: 2}), 6 / 48, 2 / 12),
        (wide, at(36, {3: 1, 4: 3, 5: 1, 13: 1, 25: 1, 26: 1}), 2 / 12, 8 / 33),
        (long, at(60, {0: 10, 17: 10, 31: 10, 50: 10}), 40 / 60, 10 / 12),
    ],
)
def test_a_slow_mover_lies_between_its_mean_and_that_of_its_last_year(layout, sold, least, most, tmp_path):
    fit = sp.fit_demand(layout(Spare=sold, Filter=[10] * len(sold)))
    found = {row.product: row.demand for row in fit.products}
    assert least - 1e-5 <= found["Spare"] <= most + 1e-5 and found["Filter"] == 10
    fit.write(tmp_path)
    assert run("check", with_suppliers(tmp_path, "Spare", "Filter"), "--default", "products.penalty=100") == 0


def test_a_slow_movers_large_cv_is_not_taken_for_a_percentage(tmp_path):
    """One unit in 20 months has a CV of the root of 19."""
    sp.fit_demand(wide(Spare=at(40, {0: 1, 30: 1}))).write(tmp_path)
    case = sp.read_case(with_suppliers(tmp_path, "Spare"), default={"products.penalty": 100})
    assert case.products[0].demand_cv == pytest.approx(19**0.5, abs=1e-3)
    assert "percent-sign" not in [each.code for each in case.warnings]


def test_a_flat_forecast_does_not_get_the_cv_of_the_firms_seasonal_one():
    planned = np.array([200, 300, 600, 1200, 1800, 2000, 1800, 1200, 600, 300, 200, 200])
    sold = [210, 285, 630, 1140, 1890, 1900, 1890, 1140, 630, 285, 210, 190]
    found = fitted(long(A=sold).assign(Forecast=planned[::-1]))["A"]
    assert not found.seasonal and len(set(found.forecast)) == 1
    # No flat forecast of that year has a CV under 0.79, which is that of its mean.
    about_it = np.sqrt(np.mean((np.array(sold) - found.demand) ** 2)) / found.demand
    assert 0.79 <= found.demand_cv <= about_it
    assert found.forecast_cv == pytest.approx(0.05, abs=0.002)


def test_a_launch_is_held_near_its_latest_sales_and_a_long_trend_goes_on():
    launch, rising, falling = [0] * 28 + [*range(10, 90, 10)], range(100, 460, 10), range(550, 190, -10)
    found = fitted(wide(Launch=launch, Rising=rising, Falling=falling))
    assert (
        found["Launch"].months == 8
        and 65 <= min(found["Launch"].forecast) <= max(found["Launch"].forecast) <= 90
    )
    assert 450 < found["Rising"].forecast[0] < found["Rising"].forecast[-1] < 570
    assert 200 > found["Falling"].forecast[0] > found["Falling"].forecast[-1] > 80


def test_a_product_that_is_out_of_season_has_not_stopped():
    summer = [0, 0, 0, 20, 60, 90, 30, 0, 0, 0, 0, 0]
    found = fitted(wide(Fan=summer * 4))["Fan"]
    assert found.forecast == pytest.approx(summer, abs=1) and found.cautions == ()


def test_whatever_sold_in_its_last_year_has_a_forecast_and_a_cv():
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0, 3, (200, 1)) * np.exp(rng.normal(0, 0.6, (200, 40)).cumsum(axis=1))
    sold = rng.poisson(rates.clip(max=1e6)) * (np.arange(40) < rng.integers(10, 60, (200, 1)))
    found = fitted(wide(**{f"P{n}": row for n, row in enumerate(sold)}))
    selling = [found[f"P{n}"] for n, row in enumerate(sold) if row[-12:].any() and row[:-5].any()]
    assert len(selling) > 50 and all(min(row.forecast) > 0 and 0 < row.demand_cv <= 100 for row in selling)


def test_a_range_that_fades_is_forecast_to_fade_on_and_its_steady_product_is_spared():
    sold = np.random.default_rng(0).poisson(2 * 0.96 ** np.arange(48), (300, 48))
    found = fitted(wide(Steady=[50] * 36, **{f"P{n}": row[:36] for n, row in enumerate(sold)}))
    steady = found.pop("Steady")
    assert (steady.forecast, steady.cautions) == ((50,) * 12, ()) and "fading" in found["P0"].cautions
    # Even the true rate of the last month, if it were held, would be 29% too high.
    assert 0.9 * sold[:, 36:].sum() < sum(12 * row.demand for row in found.values()) < 300 * 12 * 2 * 0.96**35
    assert fitted(wide(P0=sold[0, :36]))["P0"].demand_cv == found["P0"].demand_cv


def test_one_fall_of_a_steady_range_is_not_carried_on():
    sold = np.repeat([100, 70], [28, 8]) * np.random.default_rng(0).gamma(400, 1 / 400, (30, 36))
    found = fitted(wide(**{f"P{n}": row for n, row in enumerate(sold)}))
    assert np.mean([row.demand for row in found.values()]) == pytest.approx(70, rel=0.1)


def test_the_held_out_error_stands_beside_a_naive_forecasts(tmp_path, capsys):
    """Two years of 100 give 100 either way, against 130 sold. The mean of all three years is 110."""
    wide(Step=[100] * 24 + [130] * 12, New=[0] * 28 + [5] * 8).to_csv(tmp_path / "sales.csv", index=False)
    assert run("fit-demand", tmp_path / "sales.csv", "--json") == 0
    fit, error = json.loads(capsys.readouterr().out), pytest.approx(30 / 110, abs=1e-4)
    assert fit["held_out_from"] == "2025-01"
    assert [(row["error"], row["naive_error"]) for row in fit["products"]] == [(error, error), (None, None)]
    # The season is known exactly. Repeating 150 misses half of the months by all of the mean.
    wide(Waves=([50] * 6 + [150] * 6) * 4).to_csv(tmp_path / "sales.csv", index=False)
    assert run("fit-demand", tmp_path / "sales.csv") == 0
    assert "error was 0.00 of mean sales, against 0.71" in " ".join(capsys.readouterr().out.split())


def weekly(sold):
    return pd.DataFrame(
        {"SKU": "Pump", "Date": pd.date_range("2022-01-03", periods=len(sold), freq="7D"), "Sold": sold}
    )


def test_weekly_sales_give_a_forecast_by_week_that_a_case_reads(tmp_path):
    year = np.where(np.arange(52) == 46, 400, 100)
    noise = np.random.default_rng(0).gamma(100, 0.01, 208)
    weekly(np.tile(year, 4) * noise).to_csv(tmp_path / "sales.csv", index=False)
    assert run("fit-demand", tmp_path / "sales.csv", "--by", "week", "--out", tmp_path / "case") == 0
    case = sp.read_case(with_suppliers(tmp_path / "case", "Pump"), default={"products.penalty": 9})
    assert [row.week for row in case.forecast] == list(range(1, 53))
    assert [row.demand for row in case.forecast] == pytest.approx(year, rel=0.2)
    # A week's CV of 0.1 is 0.048 for a month, and a factor from three other years adds a sixth.
    assert case.products[0].demand == pytest.approx(5500 / 12, rel=0.04)
    assert case.products[0].demand_cv == pytest.approx(0.056, rel=0.25)


def test_a_forecast_by_week_needs_weeks():
    with pytest.raises(sp.InputError, match="is by month"):
        sp.fit_demand(wide(Pump=[5] * 12), by="week")
    with pytest.raises(sp.InputError, match="Write month or week"):
        sp.fit_demand(wide(Pump=[5] * 12), by="day")


def test_a_backtest_finds_out_a_case_that_was_fitted_by_week_on_its_sales(tmp_path):
    sales = weekly(np.random.default_rng(1).poisson(30, 30))
    sp.fit_demand(sales, by="week").write(tmp_path)
    case = sp.read_case(with_suppliers(tmp_path, "Pump"), default={"products.penalty": 9}, period="week")
    plan = pd.DataFrame({"component": ["Pump"], "supplier": "A", "share": 1.0, "base_stock": 9})
    assert "fitted-on-replay" in [
        each.code for each in sp.backtest(case, sales, plan, validation=16, jobs=1).warnings
    ]


def years_with_errors(level_cv, years, products=300):
    """Give each year's level, as `[product, year]`, and the table of all years' sales but the last."""
    rng = np.random.default_rng(0)
    levels = 100 * (
        rng.gamma(level_cv**-2, level_cv**2, (products, years)) if level_cv else np.ones((products, years))
    )
    sold = np.repeat(levels[:, :-1], 12, axis=1) * rng.gamma(25, 1 / 25, (products, 12 * (years - 1)))
    return levels, wide(**{f"P{n:03}": row for n, row in enumerate(sold)})


def test_a_years_error_is_the_one_that_the_forecast_then_makes_and_is_not_in_the_months():
    levels, table = years_with_errors(0.15, 6)
    fit = sp.fit_demand(table).to_frame()
    made = np.sqrt(np.mean((levels[:, -1] / fit.demand - 1) ** 2))
    assert np.sqrt(np.mean(fit.demand_level_cv**2)) == pytest.approx(made, rel=0.12)
    assert np.sqrt(np.mean(fit.demand_cv**2)) == pytest.approx(0.2, rel=0.04)


def test_steady_years_seldom_get_a_years_error_and_two_years_never():
    assert (sp.fit_demand(years_with_errors(0, 6)[1]).to_frame().demand_level_cv > 0).mean() < 0.12
    assert not sp.fit_demand(years_with_errors(0.3, 3, 20)[1]).to_frame().demand_level_cv.any()


def test_a_years_error_is_written_to_the_case(tmp_path, capsys):
    wide(Pump=[100] * 36 + [150] * 12).to_csv(tmp_path / "sales.csv", index=False)
    assert run("fit-demand", tmp_path / "sales.csv", "--out", tmp_path / "case") == 0
    assert "Year's CV" in capsys.readouterr().out
    (pump,) = sp.read_case(with_suppliers(tmp_path / "case", "Pump"), product_penalty=9).products
    assert pump.demand_level_cv == fitted(tmp_path / "sales.csv")["Pump"].demand_level_cv > 0
