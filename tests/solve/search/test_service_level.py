import pytest
from scipy.stats import norm

from sourceplan.data.types.case import Case
from sourceplan.solve.run import run_evaluate, run_solve
from sourceplan.solve.settings import settings_of
from support.cases import hazard, scenarios_of, supplier
from support.cautions import warning_of
from support.newsvendor import newsvendor

QUICK = {"method": "search", "replications": 2, "samples": 128, "refine_samples": 1_024}


def solved(case, level, scenarios=None, **settings):
    return run_solve(case, settings_of(min_service=level, jobs=1, **QUICK | settings), scenarios)


def test_the_plan_reaches_its_level_on_other_seeds_and_the_bound_says_what_it_bounds():
    case, proving = newsvendor(), {"method": "lp", "samples": 20}
    result, free = solved(case, 0.95, **proving), run_solve(case, settings_of(jobs=1, **QUICK | proving))
    assert 0 < result.rows[0].base_stock - norm(100 - 110, 20).ppf(0.95) < 2
    for seed in (0, 1, 2):
        assert run_evaluate(case, result.plan, settings_of(seed=seed)).deployment.service_level >= 0.95
    assert result.bound.value == free.bound.value < result.cost.total < result.bound.upper
    assert result.warnings[-1].code == "gap-includes-service"
    assert result.run.settings["min_service"] == 0.95


def test_a_level_that_the_cheapest_plan_reaches_changes_nothing():
    result, free = solved(newsvendor(), 0.5), run_solve(newsvendor(), settings_of(jobs=1, **QUICK))
    assert (result.plan, result.bound, result.warnings) == (free.plan, free.bound, free.warnings)


def test_a_level_out_of_reach_says_what_can_be_reached():
    result = solved(newsvendor(max_stock=10), 0.99)
    reached = result.deployment.service_level
    assert reached == pytest.approx(norm(110, 20).sf(100 - 10), abs=0.01)
    assert f"{reached:.3%}" in warning_of(result, "service-not-reached")


def test_on_given_scenarios_the_stock_covers_just_enough_of_them():
    case = newsvendor()
    given = scenarios_of(case, [[[60, 70, 80, 90, 100]], [[100] * 5]])
    result = solved(case, 0.8, given)
    assert result.deployment.service_level == 0.8
    assert result.rows[0].base_stock == pytest.approx(100 - 70, abs=0.2)


def test_with_risk_aversion_the_bound_is_on_the_blend():
    result = solved(newsvendor(), 0.99, cvar_weight=0.2)
    assert result.deployment.service_level >= 0.99
    assert result.objective.value == pytest.approx(0.8 * result.cost.total + 0.2 * result.objective.cvar)
    assert result.cost.total < result.objective.value < result.bound.upper


def test_a_level_can_be_worth_a_fixed_cost_that_the_cheapest_plan_avoids():
    cheap = supplier("Part", "Cheap", 150, 10, max_stock=0)
    steady = supplier("Part", "Steady", 100, 11, fixed_cost=200, min_order=50)
    rows = {"suppliers": (cheap, steady), "hazards": [hazard(cheap, 2, 20)], "max_suppliers": 1}
    case = Case(demand=100, months=3, product_penalty=15, **rows)
    assert [row.share for row in solved(case, 0.5).rows] == [1, 0, 1]
    result = solved(case, 0.99)
    assert [row.share for row in result.rows] == [0, 1, 1]
    assert result.cost.total == pytest.approx(100 * 11 + 200)
