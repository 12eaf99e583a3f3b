"""The calendar table: closures and dated prices, against calculations by hand."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.calendar import cycle_months
from sourceplan.data.types.dates import dated_terms, month_starts, spans_of, with_months
from sourceplan.data.types.schema import CalendarRow
from sourceplan.model.rules import compiled_with
from sourceplan.scenarios.capacity.effective import mean_capacities
from support.chains import pumps, source

START = date(2027, 1, 1)
FEBRUARY = {"from_": "02-01", "to": "02-28"}


def valves(*calendar, terms=None, **settings):
    row = source("Valve", "Far", 10, **{"capacity_mean": 310, "region": "East", **(terms or {})})
    return sp.Case(
        **{"start": START, "warm_up": 2, **settings},
        products=[sp.Product(product="Valve", demand=100, penalty=50)],
        suppliers=[row],
        calendar=[CalendarRow(**{"supplier": "Far", **entry}) for entry in calendar],
    )


def all_from_far(stock=0):
    return sp.Plan(allocations=[sp.Allocation(component="Valve", supplier="Far", share=1, base_stock=stock)])


def capacities(case):
    return sp.sample(case, 1).capacity[:, :, 0]


def test_a_closure_takes_its_days_with_both_ends_and_comes_back_in_the_warm_up():
    case = valves({"from_": "12-22", "to": "01-05"}, {"from_": date(2027, 3, 1), "to": date(2027, 3, 1)})
    assert capacities(case)[0] == pytest.approx([310, 210, 260, 310, 300, *[310] * 8, 210])
    assert mean_capacities(case) == pytest.approx([310 - 160 / 12])


def test_the_factors_of_overlapping_rows_multiply_day_by_day():
    half = {"from_": "01-01", "to": "01-20", "capacity_factor": 0.5}
    case = valves(half, half | {"supplier": "", "region": "east", "from_": "01-11"})
    assert capacities(case)[0, 2] == pytest.approx(10 * 5 + 10 * 2.5 + 11 * 10)


def test_only_a_whole_period_s_closure_stops_a_blank_capacity():
    closure, blank = {"from_": "01-15", "to": "02-28"}, {"capacity_mean": None}
    assert np.flatnonzero(capacities(valves(closure, terms=blank, warm_up=0))[0] < 1e9).tolist() == [1]


def test_plants_that_share_a_line_close_together_and_only_once():
    case, line = pumps(), {"capacity_mean": 60, "line": "One"}
    rows = [row.replace(**line) if row.supplier == "Works" else row for row in case.suppliers]
    for component in ("Motor", ""):
        half = CalendarRow(supplier="Works", component=component, capacity_factor=0.5, **FEBRUARY)
        drawn = capacities(case.replace(suppliers=rows, calendar=[half], start=START, warm_up=0))
        assert drawn[3:5].tolist() == [[60, 30, 60]] * 2


@pytest.mark.parametrize(("noise", "tier"), [(1, 10), (1.5, 10), (1, 8), (1.5, 8)])
def test_freight_bears_no_duty_no_discount_and_no_noise(noise, tier):
    dearer = {"price_factor": 1.2, "duty_rate": 0.3, "freight_per_unit": 3, **FEBRUARY}
    case = valves(dearer, terms={"duty_rate": 0.1, "freight_per_unit": 2}, months=3, warm_up=0)
    discount = sp.Discount(component="Valve", supplier="Far", min_order=50, unit_cost=tier)
    problem, x = compiled_with(case.replace(discounts=[discount] * (tier < 10)), all_from_far())
    given = sp.Scenarios((("Valve", "Far"),), np.full((1, 3, 1), 500.0), np.full((1, 3, 1), noise))
    usual, february = tier * noise * 1.1 + 2, tier * noise * 1.2 * 1.3 + 3
    cost = problem.rules.simulate(problem.rules.sample(given), x).cost[:, 0]
    assert cost == pytest.approx([100 * usual, 100 * february, 100 * usual])


def test_the_later_duty_wins_and_the_fast_lane_keeps_its_own_price():
    terms = dated_terms(
        valves(
            {"from_": date(2027, 4, 1), "duty_rate": 1},
            {"from_": "04-16", "to": "04-30", "duty_rate": 0.5, "expedite_premium": 0.2},
            terms={"expedite_days": 0, "expedite_premium": 0.1, "lead_time_days": 30},
        )
    )
    assert terms.goods[0, 2:5] == pytest.approx([1, 1.75, 2])
    assert 10 * 1.75 * (1 + terms.premium[0, 3]) == pytest.approx((20 * 1.1 + 15 * 1.2) / 2)


def test_a_scenario_file_s_capacities_are_final():
    case, given = valves(FEBRUARY), sp.sample(valves(), 1)
    assert sp.evaluate(case, all_from_far(), scenarios=given, analyses=False).deployment.fill_rate == 1
    drawn = sp.evaluate(case, all_from_far(), validation=128, analyses=False)
    assert drawn.deployment.fill_rate == pytest.approx(11 / 12)
    assert drawn.rows[0].capacity_mean == pytest.approx(310 * 11 / 12)


def test_more_months_meet_the_same_closures():
    once = {"from_": date(2027, 2, 1), "to": date(2027, 2, 28)}
    assert np.flatnonzero(capacities(valves(once, months=48, warm_up=0))[0] == 0).tolist() == [1, 13, 25, 37]
    later = {"from_": date(2028, 6, 1)}
    assert [cycle_months(valves(once, later, months=months)) for months in (6, 17, 18, 240)] == [
        12,
        12,
        24,
        24,
    ]
    longer = with_months(valves(once, later, {"to": date(2030, 1, 1), "price_factor": 2}, warm_up=0), 48)
    assert np.flatnonzero(capacities(longer)[0] == 0).tolist() == [1, 13, 25, 37]
    assert (cycle_months(valves(months=5)), cycle_months(pumps(months=30))) == (5, 3)


def test_months_and_spans_for_drawing():
    case = valves({"from_": "12-22", "to": "01-05"}, months=13)
    assert month_starts(case)[::12] == [START, date(2028, 1, 1)]
    assert np.ravel(spans_of(case, case.calendar[0])) == pytest.approx([0, 5 / 31, 11 + 21 / 31, 12 + 5 / 31])
    assert month_starts(valves(start=date(2027, 1, 31), months=3))[1:] == [
        date(2027, 2, 28),
        date(2027, 3, 31),
    ]


def test_an_outage_costs_most_just_before_a_closure():
    """A month's stock covers either of the two alone."""
    trace = sp.outage(valves(FEBRUARY), all_from_far(100), "Far", months=1)
    assert (trace.start_month, trace.lost_deployment) == (1, pytest.approx(100))


def test_the_capacity_analysis_says_what_closures_take():
    (found,) = sp.capacity(valves(FEBRUARY), 0.9, validation=256).suppliers
    assert (found.lost_to_calendar, found.lost_to_failures) == pytest.approx((310 / 12, 0))
    assert found.largest_order == 310
