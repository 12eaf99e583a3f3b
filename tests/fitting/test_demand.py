"""Demand fitted to sales whose level, season and noise are known."""

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.cli import main

SEASON = 1 + 0.4 * np.sin(np.arange(12) * np.pi / 6)


def sales(**products):
    frames = [
        pd.DataFrame(
            {
                "SKU": name,
                "Month": pd.period_range("2015-01", periods=len(sold), freq="M"),
                "Units sold": sold,
            }
        )
        for name, sold in products.items()
    ]
    return pd.concat(frames)


def noise(months, seed=0):
    return np.random.default_rng(seed).gamma(100, 0.01, months)


def test_level_season_and_cv_come_back():
    """The history ends in March, so the forecast begins in April."""
    (found,) = sp.fit_demand(sales(A=500 * np.resize(SEASON, 123) * noise(123))).products
    assert found.forecast == pytest.approx(500 * np.roll(SEASON, -3), rel=0.08)
    assert found.demand_cv == pytest.approx(0.1, abs=0.025)


def test_noise_and_growth_are_seldom_taken_for_a_season():
    products = {f"P{n}": np.linspace(100, 100 + 150 * (n % 2), 36) * noise(36, n) for n in range(40)}
    found = sp.fit_demand(sales(**products)).products
    assert sum(row.seasonal for row in found) <= 4
    assert all("trend" in row.cautions and row.demand > 190 for row in found[1::2])


def test_past_forecasts_get_a_cv_of_their_own_without_their_bias():
    known = np.random.default_rng(1).uniform(50, 150, 24).repeat(2)
    table = sales(A=known * np.tile([0.95, 1.05], 24)).assign(Forecast=2 * known)
    (found,) = sp.fit_demand(table).products
    assert (found.forecast_cv, found.forecast_bias, "biased" in found.cautions) == (
        0.05,
        pytest.approx(1),
        True,
    )


def test_short_lives_and_lasting_errors_are_called_out():
    steps = np.repeat([100, 130, 80, 120, 70], 8)
    result = sp.fit_demand(sales(Steps=steps, Gone=[5] * 8, New=[0] * 38 + [4, 4]).assign(Forecast=100))
    assert "persistent" in result.products[0].cautions
    assert {"stopped", "ended"} <= set(result.products[1].cautions)
    assert sp.fit_demand(sales(Young=[5] * 8)).products[0].cautions == ("short",)
    assert result.skipped == ("New",)


@pytest.mark.filterwarnings("error")
def test_a_product_that_sells_now_and_then_has_not_stopped():
    rare, _ = sp.fit_demand(sales(Rare=[10, 0, 0, 0] * 6, Steady=[3] * 24)).products
    assert (rare.months, rare.demand, rare.cautions) == (24, 2.5, ())


def test_forecasts_of_months_to_come_do_not_lengthen_the_history():
    result = sp.fit_demand(sales(A=[10] * 24 + [None] * 4).assign(Forecast=10))
    assert (result.to_dict()["last_month"], result.products[0].cautions) == ("2016-12", ())
    assert result.warnings[0].code == "later-forecasts-unused" and "4 months" in result.warnings[0]


def test_only_sales_are_taken_for_sales():
    lines = sales(A=[10] * 12).assign(Order=range(9000, 9012), Customer="Kim", Revenue=70)
    (found,) = sp.fit_demand(lines, price_column="Revenue").products
    assert (found.demand, found.price) == (10, 7)
    with pytest.raises(sp.InputError, match="which column holds the quantity sold"):
        sp.fit_demand(lines.drop(columns="Units sold"))
    both = pd.concat([lines.assign(Kind="Actual"), lines.assign(Kind="Forecast")])
    with pytest.raises(sp.InputError, match="where='Kind=Actual'"):
        sp.fit_demand(both)
    assert sp.fit_demand(both, where="Kind=Actual").products[0].demand == 10


def test_the_command_writes_tables_that_a_case_reads(tmp_path, monkeypatch):
    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main(["fit-demand", "sales.csv", "--out", "case", *words])
        return ended.value.code

    monkeypatch.chdir(tmp_path)
    sales(Pump=100 * np.resize(SEASON, 36)).assign(Price=9).to_csv("sales.csv", index=False)
    assert (run(), run()) == (0, 0)
    (tmp_path / "case/suppliers.csv").write_text("component,supplier,capacity_mean,unit_cost\nPump,A,200,3\n")
    case = sp.read_case("case")
    assert case.products[0].penalty == 9
    assert [row.demand for row in case.forecast] == pytest.approx(100 * SEASON, rel=1e-4)
    (tmp_path / "case/products.csv").write_text("mine")
    assert (run(), (tmp_path / "case/products.csv").read_text(), run("--force")) == (2, "mine", 0)
