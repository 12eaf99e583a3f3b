"""The analyses, on plans that have levers."""

from dataclasses import replace

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis import levers
from sourceplan.analysis.effort import effort_for
from sourceplan.analysis.entry_price import entry_price
from sourceplan.analysis.replanning import baseline, planner_for
from sourceplan.analysis.rounding import rounded
from sourceplan.analysis.suite import with_analyses
from sourceplan.model.levers import set_levers
from sourceplan.model.rules import compiled_with
from sourceplan.report.result.changes import Changes
from sourceplan.report.result.tables import item_table
from sourceplan.solve.effort import Levers
from sourceplan.solve.settings import settings_of
from support.cautions import codes
from support.chains import source
from support.levers import levered_plan, random_levered, valves

QUICK = {"method": "search", "replications": 1, "validation": 256, "refine_samples": 128, "jobs": 1}


def peak():
    """Ahead of the peak, 5 valves held for a month at 1 each save 5 sales with a margin of 40, every two months."""
    case = valves(("Far", 10, {"capacity_mean": 10}), forecast=(5, 15))
    return case, levered_plan(case, {"ahead": (5, 0)})


def test_a_lever_is_worth_what_the_plan_costs_more_without_it():
    case, _ = peak()
    case = case.replace(
        products=[*case.products, sp.Product(product="Tap", demand=10, penalty=30)],
        suppliers=[*case.suppliers, source("Tap", "Far", 20)],
    )
    plan = levered_plan(case, {"ahead": (5, 0), "max_order": 99}, {"share": 1, "max_order": 8})
    found = sp.evaluate(case, plan, validation=4, analyses="levers").levers
    assert [(each.lever, each.item) for each in found] == [
        ("ahead", "Valve"),
        ("cap", "Valve"),
        ("cap", "Tap"),
    ]
    # With 2.5 as the aim in both months, half of the 5 are held and half are lost.
    assert [each.worth.value for each in found] == pytest.approx([(2.5 * 40 - 2.5) / 2, 0, -2 * 10])


def test_a_large_case_values_the_levers_of_its_dearest_items(monkeypatch):
    monkeypatch.setattr(levers, "effort_for", lambda n: replace(effort_for(n), alternative_runs=1))
    case = sp.Case(
        products=[sp.Product(product=f"P{n}", demand=10, penalty=99) for n in range(10)],
        suppliers=[source(f"P{n}", "Far", 1 + n) for n in range(10)],
    )
    plan = levered_plan(case, *[{"share": 1, "max_order": 8}] * 10)
    found = sp.evaluate(case, plan, validation=4, analyses="levers").levers
    assert [each.item for each in found] == [f"P{n}" for n in range(9, 1, -1)]


def test_a_fast_lane_responds_in_the_stress_test():
    case = valves(
        ("Far", 10, {"lead_time_days": 30}), ("Near", 12, {"lead_time_days": 90, "expedite_days": 0})
    )

    def lost(**cells):
        exposures = sp.stress_test(case, levered_plan(case, {}, cells), [1]).exposures
        return next(each for each in exposures if each.supplier == "Far").outages[0].lost_deployment

    assert lost() >= 10
    assert lost(expedite_below=0) == 0


def test_stocks_and_levers_change_together_in_the_steps_of_a_saving():
    case, plan = peak()
    today = levered_plan(case, {})
    ours, theirs = (
        sp.evaluate(case, a, compare=b, validation=4, analyses="comparisons").comparisons.rival
        for a, b in ((plan, today), (today, plan))
    )
    assert dict(ours.saving_steps) == pytest.approx({"backups": 0, "stocks": 0, "orders": 0, "levers": 97.5})
    assert theirs.saving_steps.levers == pytest.approx(-97.5)
    assert theirs.allocations[0].ahead[:2] == (5, 0)


def test_stocks_are_fitted_around_the_levers_for_their_reasons():
    """What is built ahead covers the peak, so any safety stock is a surplus. Without it, 5 would be needed."""
    case, _ = peak()
    plan = levered_plan(case, {"ahead": (5, 0), "base_stock": 5})
    (reason,) = sp.evaluate(case, plan, validation=4, analyses="why").why.reasons
    assert reason.causes.surplus == pytest.approx(5, abs=0.05)


def test_a_stored_result_that_has_comparisons_gets_its_months():
    result = sp.evaluate(*peak(), validation=4)
    assert with_analyses(result.replace(months=())).months == result.months


def test_a_review_places_the_limits_that_levers_break():
    case = valves(("Far", 10, {"max_stock": 20}))
    (item,) = sp.review_plan(case, levered_plan(case, {"expedite_below": 25})).items
    assert ["above its limit of 20" in text for text in item.sources[0].breaks] == [True]


def rounded_rows(case, *cells):
    problem, x = compiled_with(case, levered_plan(case, *cells))
    return problem.space.plan(rounded(problem, x)).allocations


def test_levers_round_to_whole_units_within_the_limit_on_stock():
    case = valves(("Far", 10, {"max_stock": 20.7}), ("Near", 12, {"max_stock": 0}), months=2)
    far, near = rounded_rows(
        case,
        {"base_stock": 4.1, "ahead": (16.5, 2.4), "max_order": 11.2, "expedite_below": 20.6},
        {"expedite_below": -3.6, "backup_after": 6.6},
    )
    assert (far.base_stock, *far.ahead, far.max_order, far.expedite_below) == pytest.approx(
        (5, 15, 2, 12, 20)
    )
    assert (near.expedite_below, near.backup_after) == pytest.approx((-4, 7))


def test_a_rounded_cap_covers_the_rounded_order_and_a_fast_lane_stays_open():
    flexible = {"flexibility": 0.5}
    case = valves(("Far", 10, flexible), ("Mid", 11, {}), ("Near", 12, flexible), forecast=(1000, 1000))
    *_, near = rounded_rows(
        case, {"share": 0.598, "max_order": 598}, {"share": 0.399}, {"share": 0.003, "expedite_below": 5}
    )
    assert (near.share, near.backup) == (0.01, True)
    far, *_ = rounded_rows(case, {"share": 0.598, "max_order": 598}, {"share": 0.402}, {})
    assert (far.share, far.max_order) == pytest.approx((0.6, 600))


@pytest.mark.slow
def test_every_analysis_and_file_takes_a_plan_with_all_levers(tmp_path):
    case, plan = random_levered(2)
    problem, x = compiled_with(case, plan)
    result = sp.evaluate(case, plan, compare=problem.space.plan(rounded(problem, x)), validation=32, jobs=1)
    assert len(result.levers) == len(set_levers(problem.space, x))
    assert result.comparisons.rival.saving.value == pytest.approx(result.rounding.extra_cost.value)
    sp.write_folder(result, tmp_path, xlsx=True)
    for name, expected in {"plan.csv": x, "erp.csv": rounded(problem, x)}.items():
        np.testing.assert_allclose(problem.vector(sp.read_plan(tmp_path / name, case)), expected, atol=1e-9)


@pytest.mark.slow
def test_a_what_if_keeps_the_levers_and_the_frontier_says_that_it_has_none(monkeypatch):
    monkeypatch.setattr(Levers, "CELLS", 1)
    case, plan = peak()
    found = sp.whatif(case, "Valve/Far:unit_cost=20", plan=plan, **QUICK)
    assert found.reoptimized.cost == pytest.approx(20 * 10 + 5 * 2 / 2, rel=1e-3)
    # At this price a sale is cheaper to lose than to hold stock for, so the levers alone would give up service.
    found = sp.whatif(case, "Valve/Far:unit_cost=48", plan=plan, min_service=0.9, **QUICK)
    assert found.reoptimized.service_level >= 0.9
    assert found.reoptimized.cost == pytest.approx(48 * 10 + 5 * 4.8 / 2, rel=1e-3)
    frontier = sp.frontier(case.replace(levers="all"), [0.9], **QUICK)
    assert "plain-frontier" in codes(frontier)
    assert not any(row.ahead for point in frontier.points for row in point.allocations)


@pytest.mark.slow
def test_a_price_is_found_for_an_unused_supplier_beside_a_plan_with_levers(monkeypatch):
    """Far can supply all that is wanted within its cap, so Near wins only at Far's price."""
    monkeypatch.setattr(Levers, "CELLS", 1)
    case = valves(("Far", 10, {}), ("Near", 12, {}))
    base = baseline(
        planner_for(case, settings_of(**QUICK), quick=True), levered_plan(case, {"max_order": 30}, {})
    )
    assert entry_price(base, case.suppliers[1]).price == pytest.approx(10, rel=0.01)


def test_the_stock_that_is_compared_includes_what_is_built_ahead():
    case, plan = peak()
    result = sp.evaluate(case, plan, compare=levered_plan(case, {}), validation=4)
    assert sp.review_plan(case, plan).items[0].mean_ahead == 2.5
    assert item_table(result).rows[0][2:4] == (0, 5)
    ((name, *figures),) = Changes(result, result.comparisons.rival).stocks().rows
    assert (name, figures[:2], figures[4:]) == ("Valve / Far", [0, 2.5], [0, 25])
