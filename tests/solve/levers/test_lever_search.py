"""The search for levers: what it finds, what it leaves, and the false savings that it must not take."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.report.result.wording import lever_saving
from sourceplan.solve.effort import Levers
from support.cases import supplier
from support.levers import valves

QUICK = {
    "method": "search",
    "replications": 1,
    "samples": 128,
    "refine": False,
    "validation": 2048,
    "jobs": 1,
}


@pytest.fixture
def _small_samples(monkeypatch):
    monkeypatch.setattr(Levers, "CELLS", 40_000)
    monkeypatch.setattr(Levers, "CHOOSING_CELLS", 100_000)


small = pytest.mark.usefixtures("_small_samples")


def solved(case, levers="all", **settings):
    return sp.optimize(case, levers=levers, analyses=False, **QUICK | settings)


def far_and_near(far=None, near=None):
    rows = [
        supplier("Valve", "Far", None, 100, lead_time_days=90, holding_rate=0.6, **far or {}),
        supplier("Valve", "Near", None, 110, holding_rate=0.6, **near or {}),
    ]
    return sp.Case(
        suppliers=rows, products=[sp.Product(product="Valve", demand=100, demand_cv=0.6, backorder_cost=400)]
    )


def peak(**terms):
    """Demand is certain, and 60 more than can be made in each of months 5 and 6."""
    forecast = [sp.Forecast(product="Fan", month=n, demand=210 if n in (5, 6) else 100) for n in range(1, 13)]
    return sp.Case(
        suppliers=[supplier("Fan", "Only", 150, 12, holding_rate=1, **terms)],
        products=[sp.Product(product="Fan", lost_margin=20)],
        forecast=forecast,
    )


def codes(result):
    return {warning.code for warning in result.warnings}


@small
def test_a_peak_is_built_for_as_late_as_capacity_allows():
    """By hand: 50 spare a month must make 120 by the end of month 4. Holding a unit for a month costs 1."""
    result = solved(peak())
    assert result.items[0].safety_by_month == pytest.approx([0, 20, 70, 120, 60] + [0] * 7, abs=1)
    assert result.cost.avoidable == pytest.approx(270 / 12, rel=0.02)
    assert (result.rows[0].max_order, result.rows[0].expedite_below) == (None, None)


@small
def test_an_aim_that_capacity_puts_out_of_reach_does_not_stop_the_search():
    """The plain plan aims for 10 in every month. By hand, 5 and then 10 are enough, at a holding cost of 1."""
    result = solved(valves(("Far", 10, {"capacity_mean": 10}), forecast=(5, 5, 5, 20)), "ahead")
    assert result.items[0].safety_by_month == pytest.approx([0, 5, 10, 0], abs=0.1)
    assert result.cost.avoidable == pytest.approx(15 / 4, rel=0.02)


@small
def test_what_is_built_ahead_keeps_to_the_limit_on_stock():
    result = solved(peak(max_stock=80))
    assert max(result.items[0].safety_by_month) == pytest.approx(80, abs=0.5)
    assert "broken-limit" not in codes(result)
    higher = result.to_frame().assign(base_stock=5)
    (said,) = (
        each
        for each in sp.evaluate(peak(max_stock=80), higher, analyses=False).warnings
        if each.code == "broken-limit"
    )
    assert "built ahead" in said


@small
def test_the_saving_is_the_paired_difference_and_the_proof_is_the_plain_plan_s():
    case, proof = (
        far_and_near(),
        {"method": "lp", "replications": 2, "samples": 4, "refine": True, "refine_samples": 256},
    )
    result, plain = solved(case, **proof), solved(case, "none", **proof)
    assert (plain.plain, result.plain.plan, result.bound) == (None, plain.plan, plain.bound)
    assert result.plain.cost.total == pytest.approx(plain.cost.total, rel=1e-12)
    assert result.plain.saving == pytest.approx(plain.cost.total - result.cost.total, rel=1e-9)
    assert result.plain.saving > 0.15 * plain.cost.avoidable > 10 * result.plain.saving_se
    assert "of the best plain plan's cost" in result.gap_sentence
    again = sp.evaluate(case, result.to_frame(), validation=2048, analyses=False)
    assert again.cost.total == pytest.approx(result.cost.total, rel=1e-12)
    assert sp.Result.model_validate_json(result.to_json()) == result

    given = sp.prove(case, result.plan, samples=4, replications=2, validation=2048, jobs=1)
    assert given.plan == result.plan
    assert given.bound.upper > given.cost.total + 0.5 * result.plain.saving
    assert given.plain.saving == pytest.approx(result.plain.saving, rel=0.1)


@small
def test_no_lever_is_kept_where_the_plain_rule_is_the_best_of_all():
    """With one source and customers who wait, ordering up to a level is optimal (Karlin and Scarf, 1958)."""
    case = far_and_near()
    result = solved(case.replace(suppliers=case.suppliers[:1]))
    assert not result.has_levers
    assert (result.plan, result.plain.saving) == (result.plain.plan, 0)


@small
def test_only_the_levers_that_were_asked_for_are_set():
    far, near = solved(far_and_near(), ["expedite"]).rows
    assert (far.max_order, far.expedite_below) == (None, None)
    assert near.expedite_below is not None
    assert near.expedited > 0


@small
def test_a_cap_does_not_hollow_out_the_share_that_a_flexibility_rests_on():
    case = far_and_near(near={"flexibility": 1})
    result = solved(case)
    assert all(row.max_order is None or row.max_order >= row.order - 1e-6 for row in result.rows)
    assert "broken-limit" not in codes(result)

    hollow = result.to_frame().assign(share=[0.5, 0.5], max_order=[None, 0], expedite_below=[None, 100])
    assert "broken-limit" in codes(sp.evaluate(case, hollow, validation=128, analyses=False))


@small
def test_no_trigger_is_set_on_a_lane_that_undercuts_a_share_with_terms():
    case = far_and_near(far={"expedite_days": 5, "expedite_premium": 0.01}, near={"min_share": 0.3})
    result = solved(case)
    assert result.rows[0].expedite_below is None
    flown = result.to_frame().assign(expedite_below=[1000, None])
    assert "broken-limit" in codes(sp.evaluate(case, flown, validation=128, analyses=False))
    assert solved(far_and_near(far={"expedite_days": 5, "expedite_premium": 0.01})).rows[0].expedited > 0


@small
def test_held_levers_and_stocks_stay_as_they_are():
    hold = [sp.Lock(component="Valve", supplier="Near", expedite_below=30)]
    result = solved(far_and_near(), "none", hold=hold)
    assert [(row.expedite_below, row.max_order) for row in result.rows] == [
        (None, None),
        (pytest.approx(30), None),
    ]
    assert all(row.expedite_below is None for row in result.plain.rows)

    result = solved(peak(), hold=[sp.Lock(component="Fan", supplier="Only", base_stock=10)])
    assert min(result.items[0].safety_by_month) == result.items[0].safety_stock == pytest.approx(10)
    assert max(result.items[0].safety_by_month) == pytest.approx(130, abs=11)


@small
def test_levers_keep_a_least_service_level():
    result = solved(far_and_near(), min_service=0.997, validation=8192)
    assert result.has_levers
    assert result.deployment.service_level >= 0.997
    assert result.plain.saving > 0


@small
def test_levers_lower_a_risk_weighted_cost():
    result = solved(far_and_near(), cvar_weight=0.5)
    assert result.objective.value < result.plain.objective.value - 5 * result.objective.value_se


@small
def test_a_closure_that_only_the_given_scenarios_know_of_is_built_for():
    case = peak().replace(
        forecast=(), products=[sp.Product(product="Fan", demand=100, lost_margin=20)], warm_up=0
    )
    capacity = np.where(np.arange(12) == 7, 0.0, 150.0)[None, :, None]
    result = solved(case, scenarios=sp.Scenarios([("Fan", "Only")], capacity))
    assert result.cost.avoidable == pytest.approx(150 / 12, rel=0.02)


@small
def test_a_what_if_fits_the_levers_anew():
    case = peak()
    change = "Fan/Only:capacity_mean=160"
    found = sp.whatif(case, [change], plan=solved(case).plan, refine_samples=128, validation=128)
    # With 60 to spare and 50 short in each of two months, 40, 100 and 50 are held.
    assert found.reoptimized.plan.allocations[0].ahead == pytest.approx([0, 0, 40, 100, 50] + [0] * 7, abs=1)


def test_with_no_time_the_plain_plan_stands():
    result = solved(far_and_near(), budget=1e-6)
    assert not result.has_levers
    assert "budget-cut-short" in codes(result)
    assert lever_saving(result) == ["There was too little time to show that any lever pays."]


@pytest.mark.slow
def test_the_saving_on_the_pumps_remains_over_ten_times_the_months():
    result = solved(sp.example("pumps"), refine=True, validation=4096, jobs=None)
    assert all(row.max_order is None or row.max_order >= row.order - 1e-6 for row in result.rows)
    longer = sp.example("pumps").replace(months=120)
    plain, levered = (
        sp.evaluate(longer, each.plan, validation=1024, analyses=False).cost
        for each in (result.plain, result)
    )
    assert plain.total - levered.total == pytest.approx(result.plain.saving, rel=0.2)
    assert 0.02 < result.plain.saving / result.plain.cost.avoidable < 0.15


@small
@pytest.mark.parametrize("period", ["month", "week"])
def test_stock_is_built_for_a_closure_and_is_gone_after_it(period):
    """August's 100 are built from the 50 that each month has to spare. Nothing else is uncertain."""
    case = peak().replace(
        forecast=(),
        products=[sp.Product(product="Fan", demand=100, lost_margin=20)],
        start="2027-01-01",
        calendar=[sp.CalendarRow(supplier="Only", from_="08-01", to="08-31")],
    )
    result = solved(case, None, period=period)
    assert result.items[0].safety_by_month == pytest.approx([0] * 5 + [50, 100] + [0] * 5, abs=12)
    assert result.deployment.fill_rate > 0.99


@small
def test_a_price_rise_is_bought_ahead_of_while_that_pays():
    """From July the price is 2.5 higher, and a month's holding costs 1. So July's and August's are bought in June."""
    case = peak().replace(
        forecast=(),
        suppliers=[supplier("Fan", "Only", None, 12, holding_rate=1)],
        products=[sp.Product(product="Fan", demand=100, lost_margin=20)],
        start="2027-01-01",
        calendar=[sp.CalendarRow(supplier="Only", from_="07-01", to="12-31", price_factor=14.5 / 12)],
    )
    result = solved(case, "ahead")
    assert result.items[0].safety_by_month[:6] == pytest.approx([0] * 5 + [200], abs=3)
    assert [month.stock_value / 12 for month in result.months[5:8]] == pytest.approx([200, 100, 0], abs=3)
    assert 12 * result.plain.saving == pytest.approx(100 * 1.5 + 100 * 0.5, rel=0.02)
