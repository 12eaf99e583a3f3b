"""Backtests, against hand calculations and against what a later sale must not change."""

import csv
import json
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.cli import main
from support.cautions import codes, warning_of

FEW = {"validation": 16, "jobs": 1}


def valve_case(**changes):
    terms = {"component": "Valve", "holding_rate": 1.2, "capacity_mean": 30}
    far = {"unit_cost": 10, "lead_time_days": 60, "expedite_days": 15, "expedite_premium": 0.4}
    near = {"unit_cost": 12, "lead_time_days": 30, "backup_capacity": 6, "rush_premium": 0.25}
    return sp.Case(
        suppliers=(
            sp.Supplier(supplier="Far", **terms, **far),
            sp.Supplier(supplier="Near", **terms, **near),
        ),
        products=(sp.Product(product="Valve", demand=10, penalty=50),),
        calendar=(sp.CalendarRow(supplier="Far", from_=date(2027, 3, 1), to=date(2027, 3, 31)),),
        start=date(2027, 1, 1),
        months=4,
    ).replace(**changes)


VALVE_PLAN = sp.Plan(
    allocations=(
        sp.Allocation(
            component="Valve",
            supplier="Far",
            share=1,
            base_stock=4,
            expedite_below=1,
            max_order=12,
            ahead=(0, 0, 0, 3),
        ),
        sp.Allocation(component="Valve", supplier="Near", share=0, backup_after=7),
    )
)


def shop(names=("Pump",), lead=30, **settings):
    """Products that are bought finished at 10, sold for 50, and forecast at 130 a month, which is 30 a week."""
    rows = [sp.Supplier(component=n, supplier="Acme", unit_cost=10, lead_time_days=lead) for n in names]
    products = [sp.Product(product=n, demand=130, penalty=50, demand_cv=0.2) for n in names]
    return sp.Case(suppliers=tuple(rows), products=tuple(products), **settings)


def stocked(case, stock, **levers):
    rows = (
        sp.Allocation(component=row.component, supplier=row.supplier, share=1, base_stock=stock, **levers)
        for row in case.suppliers
    )
    return sp.Plan(allocations=tuple(rows))


def monthly(sold, first="2025-01", product="Pump", **columns):
    months = pd.period_range(first, periods=len(sold), freq="M").astype(str)
    return pd.DataFrame({"product": product, "month": months, "sold": sold, **columns})


def series(result, field, kind="plan"):
    return [getattr(row, field) for row in result.periods if row.kind == kind]


def orders(result, item="Pump"):
    return [each[item] for each in series(result, "ordered")]


def test_the_valve_comes_out_as_by_hand_in_a_year_before_its_case():
    result = sp.backtest(valve_case(), monthly([16, 12, 8, 14], product="valve"), VALVE_PLAN, **FEW)
    plan = result.policies[0]
    # Premiums are 4 and 22.5, holding is 7.5, and 3.5 of the 50 valves are lost at a margin of 40.
    assert (plan.avoidable_cost, plan.cost) == pytest.approx((174 / 4, 674 / 4))
    assert (plan.holding_cost, plan.shortage_cost, plan.fill_rate) == pytest.approx((7.5 / 4, 35, 0.93))
    assert (plan.opening_stock, plan.stock_value, plan.closing_stock) == pytest.approx((70, 75 / 4, 50))
    assert orders(result, "Valve") == pytest.approx([10, 13, 4.5, 12])
    assert series(result, "cost") == pytest.approx([160 + 80, 120 + 4 + 60, 80 + 22.5 + 2.5, 140 + 5])
    assert series(result, "fill_rate") == pytest.approx([14 / 16, 10.5 / 12, 1, 1])
    assert plan.saving_low is None
    assert result.drawn == ()


def test_from_today_the_replay_opens_with_the_tables_on_their_day():
    due = [(5, date(2027, 1, 1)), (8, date(2027, 1, 31))]
    case = valve_case(
        horizon="from-today",
        stock=[sp.Stock(item="Valve", on_hand=2)],
        open_orders=[sp.OpenOrder(item="Valve", supplier="Far", quantity=q, due=day) for q, day in due],
    )
    plan = sp.Plan(allocations=tuple(row.replace(ahead=()) for row in VALVE_PLAN.allocations))
    result = sp.backtest(case, monthly([99, 10, 10], "2026-12", "Valve"), plan, **FEW)
    assert series(result, "period") == ["2027-01", "2027-02"]
    assert orders(result, "Valve")[0] == pytest.approx(5 + 12)
    assert {policy.opening_stock for policy in result.policies} == {20}
    assert "sales-before-today" in codes(result)
    assert "stock-of-another-day" in codes(sp.backtest(case, monthly([9, 9], product="Valve"), plan, **FEW))


def test_seasons_and_building_ahead_follow_the_months_of_the_year():
    forecast = [sp.Forecast(product="Pump", month=n, demand=10 * n) for n in range(1, 13)]
    case = shop(lead=0, forecast=forecast, start=date(2027, 1, 1))
    plan = stocked(case, 5, ahead=(0,) * 9 + (7, 0, 20))
    result = sp.backtest(case, monthly([110, 120, 10, 20], "2024-11"), plan, **FEW)
    assert series(result, "forecast") == [110, 120, 10, 20]
    assert result.policies[0].opening_stock == pytest.approx(10 * (5 + 7))
    # December ends with 20 built ahead, and January sells only 10 of them.
    assert series(result, "stock_value") == pytest.approx([50, 250, 150, 50])
    assert "seasons-assumed" not in codes(result)
    assert "seasons-assumed" in codes(sp.backtest(case.replace(start=None), monthly([9, 9]), plan, **FEW))


def test_orders_follow_the_files_forecast_and_else_the_cases_and_never_wrap_round():
    sales = monthly([100, 110, 90, 70, None], forecast=[100, 120, None, 80, 60])
    result = sp.backtest(shop(), sales, stocked(shop(), 50), **FEW)
    # Each order is next month's forecast, and what the last month sold beyond its own.
    assert orders(result) == pytest.approx([120, 130, 80 - 10, 60 - 40])
    assert result.own_forecast == 0.75
    assert "1 month after" in warning_of(result, "periods-ahead")
    assert "biased-replay" not in codes(result)
    doubled = sp.backtest(shop(), monthly([10, 20], forecast=[30, 30]), stocked(shop(), 50), **FEW)
    assert "200%" in warning_of(doubled, "biased-replay")


def test_a_product_that_was_never_forecast_is_ordered_as_it_sells():
    result = sp.backtest(shop(), monthly([0, 2, 1], forecast=0), stocked(shop(), 3), **FEW)
    assert orders(result) == pytest.approx([0, 0, 2])


def test_a_month_stands_for_the_weeks_that_begin_in_it():
    sales = pd.DataFrame({"product": "Pump", "week": [f"2025-W{n:02}" for n in range(2, 20)], "sold": 30})
    result = sp.backtest(
        shop(), sales, stocked(shop(), 3), period="week", since="2025-02", until="2025-03", **FEW
    )
    assert series(result, "period")[::8] == ["2025-02-03", "2025-03-31"]
    assert len(series(result, "period")) == 9


@pytest.mark.parametrize("layout", ["numbered", "dated", "invoices"])
def test_weeks_are_replayed_as_weeks(layout):
    sold, monday = [30, 45, 20, 30], date(2025, 3, 3)
    sales = pd.DataFrame({"product": "Pump", "week": [7, 8, 9, 10], "sold": sold})
    if layout == "dated":
        sales["week"] = [monday + timedelta(weeks=n) for n in range(4)]
    if layout == "invoices":
        days = [(7 * n + day, week / 5) for n, week in enumerate([*sold, 99]) for day in range(5)][:-3]
        sales = pd.DataFrame([{"item": "Pump", "date": monday + timedelta(d), "qty": q} for d, q in days])
    case = shop(lead=7, period="week")
    result = sp.backtest(case, sales, stocked(case, 10), **FEW)
    assert series(result, "period")[0] == ("week 7" if layout == "numbered" else "2025-03-03")
    assert orders(result) == pytest.approx([30, 30, 40, 20])
    assert series(result, "fill_rate") == pytest.approx([1, 40 / 45, 1, 1])
    assert series(result, "stock_value") == pytest.approx([100, 0, 100, 200])
    assert result.policies[0].shortage_cost == pytest.approx(5 * 40 / 4 * 52 / 12)
    assert ("incomplete-periods" in codes(result)) == (layout == "invoices")


@pytest.mark.parametrize(("period", "changed"), [("month", 13), ("week", 45)])
def test_a_later_sale_changes_no_earlier_order_of_any_policy(period, changed, monkeypatch):
    quick = partial(sp.optimize, samples=128, refine=False, validation=128)
    monkeypatch.setattr("sourceplan.api.planning.optimize", quick)
    terms = {"lead_time_sd_days": 8, "capacity_mean": 170, "capacity_cv": 0.2, "flexibility": 0.3}
    case = sp.Case(
        suppliers=(
            sp.Supplier(component="Pump", supplier="Plant", unit_cost=2, lead_time_days=10, current_stock=40),
            sp.Supplier(
                component="Motor", supplier="Far", unit_cost=8, lead_time_days=50, current_share=1, **terms
            ),
            sp.Supplier(component="Motor", supplier="Near", unit_cost=9, lead_time_days=20, **terms),
        ),
        products=(sp.Product(product="Pump", demand=130, penalty=50),),
        bom=(sp.BomLine(parent="Pump", component="Motor"),),
        period=period,
        levers="none",
    )
    sold = np.random.default_rng(0).gamma(9, (130 if period == "month" else 30) / 9, changed + 4)
    plan = None  # It is solved for, so that the fit and the search are put to the test too.
    if period == "week":
        plan = pd.DataFrame(
            {"component": "Motor", "supplier": ["Far", "Near"], "share": 0.5, "base_stock": 9}
        )

    def replayed(sold):
        sales = pd.DataFrame({"product": "Pump", period: np.arange(len(sold)) + 1, "sold": sold})
        result = sp.backtest(case, sales, plan, fit_until=changed - 5, **FEW)
        assert [policy.kind for policy in result.policies] == ["plan", "current", "textbook"]
        return [row.ordered for row in result.periods]

    before, after = replayed(sold), replayed(np.where(np.arange(len(sold)) < changed, sold, 0.3 * sold))
    # The first changed sale is in the sixth replayed period, whose own orders come before it.
    assert before[: 3 * 6] == after[: 3 * 6]
    assert all(one != other for one, other in zip(before[18:21], after[18:21], strict=True))


def test_a_split_fits_on_the_weeks_before_it_alone():
    sales = pd.DataFrame({"product": "Pump", "week": range(1, 41), "sold": [12] * 30 + [60] * 10})
    result = sp.backtest(shop(period="week"), sales, stocked(shop(), 0), fit_until="week 30", **FEW)
    assert series(result, "forecast") == pytest.approx([12] * 10)
    assert (result.case.products[0].demand, result.case.products[0].demand_cv) == (52, 0)
    assert result.fitted_on == "week 1 to week 30"
    assert "plan-not-fitted" in codes(result)


def test_a_case_that_was_fitted_on_the_replayed_sales_is_found_out():
    sales = monthly(np.random.default_rng(1).poisson(130, 20))
    (fit,) = sp.fit_demand(sales, until="2025-12").products
    case = shop().replace(products=[shop().products[0].replace(demand=fit.demand, demand_cv=fit.demand_cv)])
    plan = stocked(case, 10)
    assert "2025-12" in warning_of(sp.backtest(case, sales, plan, since="2025-12", **FEW), "fitted-on-replay")
    assert "fitted-on-replay" not in codes(sp.backtest(case, sales, plan, since="2026-01", **FEW))
    assert "fitted-on-replay" not in codes(sp.backtest(shop(), sales, plan, **FEW))


def test_the_interval_is_students_for_the_means_of_stretches():
    case = shop(lead=0)
    case = case.replace(suppliers=[case.suppliers[0].replace(current_stock=0, holding_rate=0)])
    result = sp.backtest(case, monthly([130, 131, 135]), stocked(case, 10), **FEW)
    # With no stock, 0, 1 and 5 sales are lost at a margin of 40. Their deviation is the root of 7.
    current, margin = result.policies[1], 4.302653 * 40 * (7 / 3) ** 0.5
    assert (current.saving_low, current.saving_high) == pytest.approx((80 - margin, 80 + margin))


def test_what_the_file_lacks_is_drawn_and_said():
    case = shop(("Pump", "Fan", "Hose"))
    pump, hose = monthly([130, "N/A", *[130] * 6, 20]), monthly([9], "2025-02", "Hose")
    sales = pd.concat([pump, hose, monthly([5], product="Pmup")])
    result = sp.backtest(case, sales, stocked(case, 10), validation=2000, jobs=1)
    assert series(result, "demand")[:3] == pytest.approx([260, 269, 260], rel=0.02)
    assert "'Fan'" in warning_of(result, "products-not-replayed")
    assert "'Pump'" in warning_of(result, "gaps-not-replayed")
    assert "'Hose'" in warning_of(result, "sales-begin-or-end")
    assert "Did you mean 'Pump'" in warning_of(result, "unknown-products")
    assert "2025-08" in warning_of(result, "unfinished-period").remedy


@pytest.mark.parametrize(
    ("case", "sales", "keywords", "message"),
    [
        (shop(period="week"), monthly([1, 2, 3]), {}, "is by month, which hides the weeks"),
        (shop(), monthly([1, 2, 3], product="Fan"), {}, "no product 'Fan'"),
        (shop(), monthly([1, 2, 3]), {"fit_until": "2025-03"}, "nothing to replay"),
        (shop(), monthly([1, 2, 3]), {"fit_until": "2025-02"}, "2 months of sales to fit on"),
        (shop(period="week"), pd.DataFrame({"period": [1, 2, 3], "sold": 5}), {}, "sales_period='week'"),
        ("thesis-2", monthly([1, 2, 3]), {}, "cannot replay sales"),
    ],
)
def test_what_cannot_be_replayed_is_refused(case, sales, keywords, message):
    with pytest.raises(sp.InputError, match=message):
        sp.backtest(case, sales, **keywords)


def test_the_command_leads_with_the_verdict_and_writes_its_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sp.write_case(valve_case(name="<b>"), "case")
    sp.write_plan(VALVE_PLAN, "plan.csv")
    (tmp_path / "sales.csv").write_text("Product;2025-01;2025-02;2025-03;2025-04\nValve;16,0;12;8;14\n")
    line = "backtest case --sales sales.csv --plan plan.csv --validation 4 --out out --xlsx"
    with pytest.raises(SystemExit) as stopped:
        main(line.split())
    printed = capsys.readouterr()
    assert stopped.value.code == 0, printed.err
    assert printed.out.splitlines()[1].startswith("The plan would have cost least")
    stored = json.loads((tmp_path / "out/backtest.json").read_text())
    assert stored["policies"][0]["cost"] == pytest.approx(168.5)
    rows = list(csv.DictReader((tmp_path / "out/backtest.csv").read_text().splitlines()))
    assert (rows[0]["period"], rows[0]["kind"], float(rows[0]["cost"])) == ("2025-01", "plan", 240)
    page = (tmp_path / "out/backtest.html").read_text("utf-8")
    assert "&lt;b&gt;" in page
    assert "<svg" in page
