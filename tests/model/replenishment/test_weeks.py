"""Cases that step by the week, against closed forms and calculations by hand."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.calendar import Calendar, calendar_of
from sourceplan.data.types.schema import CalendarRow
from sourceplan.model.drawing import longer_draws
from sourceplan.model.rules import compiled_with, problem_of
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.search.lasting import leans_on_opening_stock
from support.cautions import warning_of
from support.chains import bom, pumps, source

WEEKS = 52 / 12


def valves(product=None, **terms):
    """A week uses 30 valves."""
    return sp.Case(
        period="week",
        warm_up=3,
        products=[sp.Product(**{"product": "Valve", "demand": 130, "penalty": 50, **(product or {})})],
        suppliers=[source("Valve", "Far", 10, **{"holding_rate": 1.2, **terms})],
    )


def plan_of(case, **cells):
    rows = (
        sp.Allocation(component=r.component, supplier=r.supplier, share=1, **cells) for r in case.suppliers
    )
    return sp.Plan(allocations=list(rows))


def scored(case, **cells):
    return sp.evaluate(case, plan_of(case, **cells), validation=128, analyses=False, jobs=1)


@pytest.mark.parametrize("months", [1, 2, 4, 12])
def test_the_mean_of_the_months_is_that_of_the_weeks(months):
    calendar = calendar_of(valves().replace(months=months))
    assert (calendar.warm_up, calendar.counted) == (13, {1: 4, 2: 9, 4: 17, 12: 52}[months])
    weeks = np.random.default_rng(0).random((2, calendar.counted, 3))
    assert calendar.by_month(weeks).shape == (2, months, 3)
    assert calendar.by_month(weeks).mean(axis=1) == pytest.approx(weeks.mean(axis=1), rel=1e-14)


def test_a_forecast_is_spread_over_its_weeks_and_what_is_built_ahead_runs_straight():
    weekly = Calendar(13, period="week")
    assert weekly.spread(np.array([30.0, 60, 0])) == pytest.approx(
        [30] * 4 + [50] + [60] * 3 + [40] + [0] * 4
    )
    ahead = np.array([13, 0, 0]) @ weekly.between_month_ends(3)
    assert ahead == pytest.approx([3, 6, 9, 12, 11, 8, 5, 2, 0, 0, 0, 0, 0])


def test_results_are_a_month_s():
    result = scored(valves(capacity_mean=260, lead_time_days=14, lot_size=100), base_stock=20)
    assert result.cost.production == pytest.approx(1300)
    assert result.cost.holding == pytest.approx(20 + (100 - 30) / 2)
    (row,), (item,) = result.rows, result.items
    assert (row.order, row.bought, row.capacity_mean) == pytest.approx((130, 130, 260))
    assert (item.mean_stock, item.order_up_to) == pytest.approx((55, 20 + 3 * 30))
    assert [month.demand for month in result.months] == pytest.approx([130] * 12)


def test_a_cap_and_the_cost_of_waiting_are_a_month_s():
    assert scored(valves(), max_order=65).deployment.fill_rate == pytest.approx(0.5)
    case = valves({"penalty": None, "backorder_cost": 13}, capacity_mean=0.5 * 130).replace(
        months=3, warm_up=0
    )
    # After week n, 15 n customers wait, at 3 a week.
    assert 3 * scored(case).cost.product_penalty == pytest.approx(3 * 15 * sum(range(14)))


@pytest.mark.parametrize(("part_days", "met"), [(28, 1), (30, 0.984)])
def test_lead_times_of_whole_weeks_need_no_stock_for_a_season(part_days, met):
    case = sp.Case(
        period="week",
        products=[sp.Product(product="Pump", penalty=50)],
        bom=bom("Pump Part 1"),
        suppliers=[
            source("Part", "Far", 10, lead_time_days=part_days),
            source("Pump", "Plant", 1, lead_time_days=14),
        ],
        forecast=[sp.Forecast(product="Pump", month=n, demand=300 * (4 <= n <= 6)) for n in range(1, 13)],
    )
    assert scored(case).deployment.fill_rate == pytest.approx(met, abs=1e-12 if met == 1 else 5e-4)
    assert "week" in warning_of(scored(case.replace(period="month")), "monthly-step").remedy


@pytest.mark.parametrize("terms", [{"demand_cv": 0.3, "demand_distribution": "normal"}, {"demand_cv": 0.3}])
def test_a_month_s_demand_keeps_its_mean_and_spread(terms):
    weeks = sp.sample(valves(terms), 4000).demand[0]
    assert weeks.min() > 0
    assert (weeks.mean(), weeks.std() * WEEKS**0.5) == pytest.approx((30, 0.3 * 130), rel=0.01)


def test_capacity_prices_and_lead_times_are_drawn_by_month():
    case = valves(capacity_mean=130, capacity_cv=0.1, price_cv=0.1, lead_time_days=30, lead_time_sd_days=6)
    drawn = sp.sample(case, 2000)
    for values, mean, cv in (drawn.capacity, 30, 0.1), (drawn.price, 1, 0.1), (drawn.lead_time, 30, 0.2):
        assert np.flatnonzero(np.diff(values[0, :26, 0])).tolist() == [3, 8, 12, 16, 21]
        assert (values.mean(), values.std() / mean) == pytest.approx((mean, cv), rel=0.02)


def test_outages_strike_the_weeks_that_they_fall_in():
    case = valves(capacity_mean=130, mtbf_months=6, mttr_days=7, repair_distribution="fixed")
    weeks = sp.sample(case, 4000).capacity[0]
    assert np.unique(weeks.round(9)).tolist() == [0, 30]
    assert weeks.mean() == pytest.approx(30 * (1 - 2 / 52), rel=2e-3)


def test_an_ageing_machine_fails_no_more_often_by_the_week():
    case = valves(capacity_mean=130, mtbf_months=6, mttr_days=15).replace(failure_model="ageing", warm_up=12)
    (monthly,) = mean_capacities(case.replace(period="month"))
    assert mean_capacities(case)[0] == monthly
    assert sp.sample(case, 4000).capacity.mean() * WEEKS == pytest.approx(monthly, rel=5e-3)


def test_rare_events_that_are_drawn_more_often_keep_their_weight():
    hazard = sp.Hazard(
        component="Valve", supplier="Far", per_year=0.01, mean_days=28, duration_distribution="fixed"
    )
    result = sp.evaluate(
        valves().replace(hazards=[hazard]), plan_of(valves()), validation=4000, analyses=False
    )
    assert 1 - result.deployment.fill_rate == pytest.approx(0.01 * 4 / 52, rel=0.05)


def test_a_closure_of_one_week_stops_a_blank_capacity():
    closure = CalendarRow(supplier="Far", from_=date(2027, 11, 29), to=date(2027, 12, 5))
    case = valves().replace(start=date(2027, 1, 4), calendar=[closure])
    assert scored(case).deployment.fill_rate == pytest.approx(51 / 52)


def test_a_stoppage_lasts_its_months():
    trace = sp.outage(valves(), plan_of(valves(), base_stock=100), "Far", months=3)
    assert trace.lost_deployment == pytest.approx(3 * 130 - 100)
    (found,) = sp.capacity(valves(capacity_mean=200), validation=128).suppliers
    assert found.largest_order == pytest.approx(200)


def test_the_check_of_the_opening_stock_counts_weeks():
    for capacity, leans in (125, True), (130, False):
        case = valves(capacity_mean=capacity).replace(months=4)
        problem, x = compiled_with(case, plan_of(case, base_stock=100))
        assert leans_on_opening_stock(problem, longer_draws(case, problem, Stream(0, "test")), x) == leans
    assert longer_draws(case, problem, Stream(0, "test"))(1, 20).periods == 13 + 20


@pytest.mark.parametrize("name", ["weeks.csv", "weeks.npz"])
def test_a_scenario_file_counts_weeks(tmp_path, name):
    case = pumps(period="week", demand_cv=0.2, warm_up=1)
    drawn = sp.sample(case, 2)
    assert (drawn.months, list(drawn.to_frame())[1], drawn.to_frame()["week"].max()) == (4, "week", 17)
    sp.write_scenarios(drawn, tmp_path / name)
    read = sp.read_scenarios(tmp_path / name, case)
    np.testing.assert_array_equal(read.capacity, drawn.capacity)
    np.testing.assert_array_equal(read.demand, drawn.demand)
    with pytest.raises(sp.InputError, match="by the month"):
        sp.read_scenarios(tmp_path / name, case.replace(period="month", months=16))


def test_monthly_scenarios_are_not_taken_for_weeks():
    case = valves()
    with pytest.raises(sp.InputError, match="step by the month and the case by the week"):
        sp.evaluate(case, plan_of(case), scenarios=sp.sample(case.replace(period="month", months=62), 1))


def test_the_seasons_repeat_after_whole_weeks():
    four = [sp.Forecast(product="Small", month=n, demand=10 * n) for n in (1, 2, 3, 4)]
    assert [problem_of(pumps(period="week", **each)).cycle for each in ({}, {"forecast": four})] == [13, 52]
