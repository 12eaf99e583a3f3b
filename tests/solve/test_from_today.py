"""Solving from today: the end of the months distorts nothing, and a phase-out is ordered as theory says."""

import pytest
from scipy.stats import gamma

import sourceplan as sp
from sourceplan.model.outcome import Record
from sourceplan.model.rules import compiled_with
from sourceplan.report.result.levers import sentences
from support.chains import source
from support.levers import valves

SEARCH = {"method": "search", "replications": 1, "validation": 4000, "analyses": False, "jobs": 1}


def test_a_steady_case_in_its_steady_state_gets_the_repeating_plan():
    far = {"lead_time_days": 60, "capacity_mean": 13, "mtbf_months": 12, "mttr_days": 20}
    near = {"lead_time_days": 30, "backup_capacity": 4, "rush_premium": 0.2}
    case = valves(("Far", 10, far), ("Near", 12, near), demand_cv=0.3)
    standing = sp.optimize(case, **SEARCH)
    orders = [
        sp.OpenOrder(item="Valve", supplier=row.supplier, quantity=row.order, due=month)
        for row, months in zip(standing.rows, ([1, 2], [1]), strict=True)
        for month in months
    ]
    stock = [sp.Stock(item="Valve", on_hand=standing.items[0].safety_stock)]
    result = sp.optimize(case.replace(horizon="from-today", stock=stock, open_orders=orders), **SEARCH)
    ours, theirs = (
        sp.evaluate(case, plan, validation=20_000, analyses=False).cost.avoidable
        for plan in (result.plain.plan, standing.plan)
    )
    assert ours == pytest.approx(theirs, rel=0.005)
    assert not any(row.ahead for row in result.rows)
    assert (result.cost.closing, result.long_run) == (0, None)


def test_a_last_order_is_the_newsvendors_even_below_the_forecast():
    """A unit costs 100 and sells for 130, so the best order is the demand's quantile at 30 / 130."""
    case = sp.Case(
        horizon="from-today",
        products=[sp.Product(product="Old", demand_cv=0.4, penalty=130)],
        forecast=[sp.Forecast(product="Old", month=n, demand=each) for n, each in enumerate((0, 500, 0), 1)],
        suppliers=[source("Old", "Far", 100, lead_time_days=30, holding_rate=0)],
        levers="ahead",
    )
    result = sp.optimize(case, validation=4000, samples=20, replications=3, analyses=False, jobs=1)
    problem, x = compiled_with(case, result.plan)
    orders = problem.rules.simulate(problem.rules.sample(sp.sample(case, 1)), x, Record.FLOWS).regular.ravel()
    assert orders == pytest.approx([gamma.ppf(30 / 130, 1 / 0.4**2, scale=500 * 0.4**2), 0, 0], rel=0.01)
    assert result.bound.proven
    assert result.bound.value <= result.plain.cost.total
    assert "less than the forecast needs at the end of month 2" in sentences(result)[0]
