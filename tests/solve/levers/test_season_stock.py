"""What a solve and the stress test make of a hazard's season, and the textbook rule of a year's error."""

from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.case_tables import levers_of
from sourceplan.model.rules import problem_of
from support.cases import plan_of
from support.chains import source


def gulf(season="Aug-Oct", **changes):
    """A storm stops the only source for a month, about every other year."""
    storm = sp.Hazard(region="Gulf", per_year=0.6, mean_days=30, duration_distribution="fixed", season=season)
    return sp.Case(
        suppliers=[source("Oil", "Coast", 10, capacity_mean=400, holding_rate=0.6, region="Gulf")],
        products=[sp.Product(product="Oil", demand=100, lost_margin=5)],
        hazards=[storm],
    ).replace(**changes)


def test_a_season_calls_for_building_ahead_alone():
    assert levers_of(gulf()) == ("ahead",)
    assert levers_of(gulf("any")) == levers_of(gulf(levers="none")) == ()


@pytest.mark.slow
@pytest.mark.parametrize(("changes", "ends"), [({}, [6, 7, 8]), ({"first_month": 6}, [1, 2, 3])])
def test_a_solve_holds_a_month_of_stock_just_as_each_month_of_the_season_begins(changes, ends):
    """A unit costs 0.5 a month to hold. It saves 5 with a chance near 0.2 in season, and under 0.04 after it."""
    result = sp.optimize(gulf(**changes), method="search", jobs=1, analyses=False, validation=2_000)
    (row,) = result.plan.allocations
    held = row.base_stock + np.array(row.ahead)
    assert held[ends] == pytest.approx(100, abs=10)
    assert np.delete(held, ends).max() < 10


@pytest.mark.parametrize(
    "changes",
    [{}, {"start": date(2027, 1, 1), "period": "week"}, {"start": date(2027, 1, 1), "horizon": "from-today"}],
    ids=["months", "weeks", "from today"],
)
def test_the_stress_test_stops_a_source_only_when_its_hazards_could(changes):
    """Sales peak in March, and are highest within the season in September."""
    sales = [{3: 200, 9: 150}.get(month, 100) for month in range(1, 13)]
    forecast = [sp.Forecast(product="Oil", month=n, demand=each) for n, each in enumerate(sales, 1)]
    case = gulf(forecast=forecast, **changes)
    case = case.replace(products=[case.products[0].replace(demand=None)])
    fire = sp.Hazard(supplier="Coast", per_year=0.1, mean_days=30)
    for hazards, month in ((case.hazards, 9), ((*case.hazards, fire), 3), ((), 3)):
        (lost,) = sp.stress_test(case.replace(hazards=hazards), plan_of(case, [1], [0]), months=[1]).findings
        assert lost.outages[0].start_month == month


def test_a_years_error_adds_up_over_a_lead_time_where_the_months_average_out():
    """Four months are covered, so the variance is 4 * 20^2 + (4 * 10)^2."""
    product = sp.Product(product="Oil", demand=100, lost_margin=5, demand_cv=0.2, demand_level_cv=0.1)
    case = gulf(products=[product], suppliers=[source("Oil", "Coast", 10, lead_time_days=90)], hazards=[])
    problem = problem_of(case)
    assert problem.rules.use_deviations(problem.vector(plan_of(case, [1], [0]))) == pytest.approx([3200**0.5])
