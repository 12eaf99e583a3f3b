"""Forecasts by week, against calculations by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.data.types.calendar import calendar_of, cycle_months
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import capacity_left
from sourceplan.model.replenishment import one_item
from sourceplan.model.rules import problem_of
from sourceplan.studies.identity import case_digest
from support.cautions import codes
from support.chains import bom, source
from support.plain_replenishment import run_rules


def pumps(weeks=13, peak=5, **changes):
    """Each week sells 10 pumps, but the peak sells 140. A pump takes two weeks to make, and its parts four to come."""
    return sp.Case(
        period="week",
        products=[sp.Product(product="Pump", penalty=50)],
        bom=bom("Pump Part 2"),
        suppliers=[
            source("Part", "Far", 10, lead_time_days=28),
            source("Pump", "Plant", 1, lead_time_days=14),
        ],
        forecast=[
            sp.Forecast(product="Pump", week=n, demand=140 if n == peak else 10) for n in range(1, weeks + 1)
        ],
    ).replace(**changes)


def scored(case):
    rows = [sp.Allocation(component=row.component, supplier=row.supplier, share=1) for row in case.suppliers]
    return sp.evaluate(case, sp.Plan(allocations=rows), validation=128, analyses=False, jobs=1)


@pytest.mark.parametrize(
    ("weeks", "months", "cycle", "peaks"),
    [(52, 12, 12, [5]), (26, 6, 6, [5]), (10, 3, 30, [-5, 5]), (6, 2, 18, [-7, -1, 5])],
)
def test_a_peak_stays_in_its_week_and_comes_back_after_the_last(weeks, months, cycle, peaks):
    case = pumps(weeks, warm_up=3, products=[sp.Product(product="Pump", penalty=50, demand_cv=1e-9)])
    assert (case.months, cycle_months(case)) == (months, cycle)
    expected = [140 if week in peaks else 10 for week in range(-12, round(months * 52 / 12) + 1)]
    assert sp.sample(case, 1).demand[0, :, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("months", "mean"), [(3, 20), (1, 10)])
def test_whole_weeks_of_lead_time_meet_a_peak_with_no_stock(months, mean):
    result = scored(pumps(months=months))
    assert (result.deployment.fill_rate, result.deployment.mean) == pytest.approx((1, mean * 52 / 12))
    assert "weeks-gathered" not in codes(result)


def test_months_gather_the_weeks_that_lie_in_them():
    case = pumps(period="month")
    assert chain_of(case).items[-1].forecast == pytest.approx([40 + 140 / 3, 280 / 3 + 110 / 3, 130 / 3])
    assert "weeks-gathered" in codes(scored(case))


@pytest.mark.parametrize("weeks", [52, 26, 10])
def test_a_closure_falls_in_the_week_that_has_its_dates(weeks):
    week_5 = sp.CalendarRow(supplier="Far", from_=date(2027, 2, 1), to=date(2027, 2, 7))
    case = pumps(weeks, start=date(2027, 1, 4), calendar=[week_5], warm_up=0)
    assert np.flatnonzero(capacity_left(case, calendar_of(case))[0] < 1).tolist() == [4]


def test_a_new_demand_is_a_month_s():
    changed = sp.apply_edits(pumps(), "Pump:demand=260")
    assert [entry.demand for entry in changed.forecast[3:5]] == pytest.approx([30, 420])


def test_a_part_on_its_own_keeps_its_weeks(monkeypatch):
    monkeypatch.setattr(one_item, "SMALL", 0)
    around = one_item.case_around(problem_of(pumps()), pumps().suppliers[0])
    assert [entry.demand for entry in around.forecast] == pytest.approx([20, 20, 280, *[20] * 10])


def test_weeks_survive_every_round_trip(tmp_path):
    case = pumps()
    for target in ("folder", "book.xlsx"):
        sp.write_case(case, tmp_path / target)
        assert sp.read_case(tmp_path / target).replace(name=case.name) == case
    tables = {name: getattr(case, f"{name}_frame")() for name in ("products", "bom", "forecast")}
    assert sp.case_from_frames(case.to_frame(), **tables).forecast == case.forecast
    assert sp.Case.model_validate_json(case.model_dump_json()).forecast == case.forecast
    assert case_digest(case) != case_digest(pumps(peak=6))


def test_a_month_among_weeks_is_refused():
    with pytest.raises(sp.InputError, match=r"forecast\[13\] \(Pump\), month: is a month among weeks"):
        pumps(forecast=[*pumps().forecast, sp.Forecast(product="Pump", month=4, demand=1)])


@pytest.mark.parametrize(("weeks", "period"), [(26, "week"), (6, "week"), (10, "month")])
def test_the_plain_rules_cost_the_same(weeks, period):
    rise = sp.CalendarRow(supplier="Far", from_="02-03", to="03-01", price_factor=2, capacity_factor=0)
    case = pumps(weeks, period=period, start=date(2027, 1, 1), calendar=[rise], demand_cv=0.2)
    rows = [
        sp.Allocation(component=row.component, supplier=row.supplier, share=1, ahead=[0, 30, 5] * 4)
        for row in case.suppliers
    ]
    plan, scenarios = sp.Plan(allocations=rows), sp.sample(case, 1)
    cost = sp.evaluate(case, plan, scenarios=scenarios, analyses=False).cost.total
    assert cost * case.months == pytest.approx(run_rules(case, plan, scenarios, 0).total)


def test_a_column_with_the_week_in_which_each_month_begins_leaves_a_forecast_monthly():
    case = pumps()
    forecast = pd.DataFrame(
        {"product": "Pump", "month": [1, 2, 3], "week": [1, 5, 9], "demand": [10, 20, 30]}
    )
    tables = {"products": case.products_frame(), "bom": case.bom_frame(), "forecast": forecast}
    read = sp.case_from_frames(case.to_frame(), **tables)
    assert [(row.month, row.week, row.demand) for row in read.forecast] == [
        (1, None, 10),
        (2, None, 20),
        (3, None, 30),
    ]
