"""Runs from today: time by date, the opening, the closing and phase-outs, against hand calculations."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.dates import capacity_left, with_look_ahead
from sourceplan.model.outcome import Record
from sourceplan.model.rules import compiled_with, problem_of
from support.cases import random_plan
from support.levers import levered_plan, valves
from support.today_rules import random_case

START = date(2027, 1, 1)


def from_today(*sources, on_hand=0, due=(), **settings):
    orders = [sp.OpenOrder(item="Valve", quantity=quantity, due=day) for quantity, day in due]
    stock = [sp.Stock(item="Valve", on_hand=on_hand)]
    return valves(*sources, horizon="from-today", stock=stock, open_orders=orders, **settings)


def run(case, *cells):
    problem, x = compiled_with(case, levered_plan(case, *cells))
    return problem.rules.simulate(problem.rules.sample(sp.sample(case, 1)), x, Record.FLOWS | Record.PERIODS)


def test_each_day_has_an_equal_part_of_its_month_and_the_last_month_holds():
    dated = {"forecast": (310, 560), "start": START, "today": date(2027, 1, 29), "months": 2}
    weekly = run(from_today(("Only", 10, {}), period="week", **dated), {}).demand.ravel() * 12 / 52
    # A day sells 10 in January, 20 in February, and 560 / 31 in March.
    assert weekly[:6] == pytest.approx([3 * 10 + 4 * 20, 140, 140, 140, 3 * 20 + 4 * 560 / 31, 7 * 560 / 31])
    monthly = run(from_today(("Only", 10, {}), **dated), {}).demand.ravel()
    assert monthly == pytest.approx([3 * 10 + 27 * 20, 20 + 28 * 560 / 31])


def test_a_forecast_by_week_is_dated_from_the_start_and_need_not_fill_a_quarter():
    case = from_today(("Only", 10, {}), start=START, today=date(2027, 1, 3), period="week", months=4)
    weeks = [sp.Forecast(product="Valve", week=n, demand=7 * n) for n in range(1, 16)]
    demand = run(case.replace(forecast=weeks), {}).demand.ravel() * 12 / 52
    assert demand == pytest.approx([5 * n + 2 * (n + 1) for n in range(1, 15)] + [105] * 3)


def test_an_open_order_arrives_like_one_placed_today():
    due = [(30, date(2026, 12, 1)), (60, date(2027, 1, 16)), (7, 3), (500, date(2025, 6, 1))]
    outcome = run(from_today(("Only", 10, {}), on_hand=5, due=due, start=START, months=3), {})
    assert outcome.stock.ravel() == pytest.approx([5 + 30 + 30 - 10, 55 + 30 - 10, 75 + 7 - 10])
    assert not outcome.regular.any()


def test_no_lane_takes_an_order_that_would_land_after_the_last_use():
    """Month 3 is the last with any use. The target is 4 more than the use, and nothing is on hand or on order."""
    sources = ("Far", 10, {"lead_time_days": 60}), ("Near", 12, {"lead_time_days": 45})
    case = from_today(*sources, forecast=(10, 10, 10, 0, 0))
    outcome = run(case, {"base_stock": 4}, {})
    assert outcome.regular[..., 0].tolist() == [[34, 0, 0, 0, 0], [0] * 5]
    # The 20 sales that are lost meanwhile are left over with the 4, and are written off.
    assert 5 * outcome.terms["closing"].item() == pytest.approx(10 * 24)

    later = run(case, {"base_stock": 4, "max_order": 5}, {})
    # Half of Near's order of month 2 lands in month 3, so it may take what Far no longer does.
    assert later.regular[0, :, 0].tolist() == [5, 0, 0, 0, 0]
    assert later.rerouted[1, :, 0].tolist() == [0, 5, 0, 0, 0]

    waiting = case.replace(products=[sp.Product(product="Valve", backorder_cost=5)])
    assert run(waiting, {"base_stock": 4, "max_order": 5}, {}).regular[0, :, 0].tolist() == [5] * 5


def test_what_is_left_is_worth_the_last_months_lowest_price():
    rise = sp.CalendarRow(supplier="Far", from_=date(2027, 2, 1), price_factor=1.5)
    case = from_today(("Far", 10, {}), ("Near", 12, {}), on_hand=100, start=START, months=3, calendar=[rise])
    assert 3 * run(case, {}, {}).terms["closing"].item() == pytest.approx((10 - 12) * 70)
    gone = case.replace(calendar=[rise, sp.CalendarRow(supplier="Near", from_=date(2027, 2, 1))])
    assert 3 * run(gone, {}, {}).terms["closing"].item() == pytest.approx((10 - 15) * 70)


@pytest.mark.parametrize(
    ("days", "held"),
    [
        (("12-10", "12-31"), 1),
        ((date(2027, 12, 1), date(2027, 12, 31)), 1),
        ((date(2028, 1, 1), None), 1),
        ((date(2027, 6, 1), None), 0),
    ],
)
def test_past_the_last_month_only_a_lasting_closure_holds(days, held):
    closure = sp.CalendarRow(supplier="Only", from_=days[0], to=days[1])
    case = from_today(("Only", 10, {"capacity_mean": 30}), start=START, calendar=[closure])
    counted = capacity_left(case, problem_of(case).calendar)[0]
    drawn = sp.sample(with_look_ahead(case), 1).capacity.ravel()
    assert drawn / 30 == pytest.approx([*counted, *[held] * 12])


def test_only_an_item_that_ends_may_aim_below_its_safety_stock():
    case = from_today(("Only", 10, {}), forecast=(10, 10, 0))
    assert run(case, {"ahead": (0, -3, 0)}).regular.ravel().tolist() == [10, 7, 0]
    for other in (case.replace(horizon="repeating"), from_today(("Only", 10, {}), forecast=(10, 0, 10))):
        with pytest.raises(sp.InputError, match=r"ahead_2.*is negative"):
            run(other, {"ahead": (0, -3, 0)})


def test_an_outage_saves_the_whole_write_off_of_what_it_keeps_out():
    """Month 1's order of 14 is refused. That loses 10 sales at 50 - 10, and saves 4 that are held at 1 and scrapped."""
    case = from_today(("Only", 10, {}), forecast=(10, 0, 0))
    trace = sp.outage(case, levered_plan(case, {"base_stock": 4}), "Only", months=1, start_month=1)
    assert trace.cost == pytest.approx(10 * 40 - 4 * len(trace.extra_cost) - 4 * 10)
    assert sum(trace.extra_cost) == pytest.approx(trace.cost)


def test_a_last_month_above_capacity_gets_a_warning():
    for forecast, warned in (((10, 10, 30), True), ((10, 30, 10), False)):
        problem = problem_of(from_today(("Only", 10, {"capacity_mean": 20}), forecast=forecast))
        assert ("endless-peak" in [warning.code for warning in problem.warnings]) == warned


def test_no_plan_costs_less_than_the_floor():
    floors = []
    for seed in range(12):
        problem = problem_of(random_case(seed))
        sample = problem.rules.sample(sp.sample(problem.case, 8, seed=seed))
        floors.append(problem.rules.cost_floor(sample))
        plan, space = random_plan(problem, seed), problem.space
        for x in (plan, space.point(plan[space.shares], space.max_stock)):
            assert problem.costs(sample, x).min() >= floors[-1], seed
    assert np.min(floors) < 0
