"""What each offer is worth, the risk of missing its volume, and how a result says so."""

import io

import numpy as np
import pytest
from rich.console import Console

import sourceplan as sp
from sourceplan.report.result import offers, terminal
from sourceplan.report.result.page import result_page
from sourceplan.report.result.screen import screen
from sourceplan.report.terminal import show
from support.levers import levered_plan, valves
from support.offer_rules import offer

QUICK = {"method": "search", "replications": 1, "refine_samples": 128, "validation": 128, "jobs": 1}


@pytest.fixture(scope="module")
def solved():
    """A year uses 120 at 10. Fit takes 5% off, Big 10% with a fee of 3 on 30 more, and Near is only dearer."""
    commitments = [
        offer("Far", "Fit", volume=100, shortfall_fee=3, price_factor=0.95),
        offer("Far", "Big", volume=150, shortfall_fee=3, price_factor=0.9),
        offer("Near", "<N>", volume=24, shortfall_fee=1),
    ]
    case = valves(("Far", 10, {}), ("Near", 12, {}), commitments=commitments)
    return sp.optimize(case, analyses=["offers"], **QUICK)


def test_each_offer_is_valued_against_no_contract_with_the_plan_found_anew(solved):
    rows = {row.offer: row for row in solved.offers}
    assert {name: row.signed for name, row in rows.items()} == {"Fit": True, "Big": False, "<N>": False}
    worth = {name: 12 * row.worth.value for name, row in rows.items()}
    assert worth == pytest.approx({"Fit": 60, "Big": 120 - 90, "<N>": -24}, abs=0.01)
    big = rows["Big"]
    assert (big.volume, big.fees, big.promise.chance, big.promise.by) == pytest.approx(
        (120, 90, 1, 30), abs=0.01
    )
    assert (rows["Fit"].promise.chance, rows["Fit"].rebate) == (0, None)


def test_the_screen_leads_with_what_to_sign_and_the_details_and_the_page_have_every_offer(solved, tmp_path):
    assert screen(solved)[0][2] == (
        "Sign Fit with Far. Fit saves 30.0 a year against Big: expect to buy 120; 100 is missed in "
        "no simulated year. A year would cost 24.0 more with <N>."
    )
    console = Console(file=io.StringIO(), width=200)
    show(*terminal.summary(solved), console=console)
    assert ["Big", "120", "120", "120", "promise", "150", "100%", "30"] in [
        line.split()[-8:] for line in console.file.getvalue().splitlines()
    ]
    page = result_page(solved)
    assert "Which offers are worth signing?" in page and "&lt;N&gt;" in page and "<N>" not in page
    (tmp_path / "result.json").write_text(solved.to_json())
    stored = sp.read_result(tmp_path)
    assert (stored.offers, stored.plan.allocations[0].offer) == (solved.offers, "Fit")


def test_the_chance_of_missing_and_the_range_follow_the_scenarios():
    # Capacity is 5, 6, ..., 14 a month in ten scenarios, so that the years buy 60, 72, 84, 96, 108 and five times 120.
    terms = {"volume": 80, "shortfall_fee": 2, "rebate": 0.1, "rebate_from": 110}
    case = valves(("Far", 10, {}), warm_up=0, commitments=[offer("Far", "A", **terms)])
    scenarios = sp.Scenarios((("Valve", "Far"),), np.tile(np.arange(5.0, 15), (1, 12, 1)))
    (row,) = sp.evaluate(
        case, levered_plan(case, {"offer": "A"}), scenarios=scenarios, analyses=["offers"]
    ).offers
    assert (row.volume, row.volume_low, row.volume_high) == pytest.approx((102, 60, 120))
    assert (row.promise.chance, row.promise.by, row.fees) == pytest.approx((0.2, 14, 5.6))
    assert (row.rebate.chance, row.rebate.by, row.rebates) == pytest.approx((0.5, 26, 60))


def test_where_a_contract_is_needed_the_dearest_offer_stands_in_for_none():
    both = [offer("Far", "A", required=True, price_factor=0.9), offer("Far", "B", price_factor=1.1)]
    result = sp.optimize(valves(("Far", 10, {}), commitments=both), analyses=["offers"], **QUICK)
    assert offers.sentences(result)[1:] == [
        "A saves 240 a year against B: expect to buy 120.",
    ]


def test_the_bridge_counts_fees_and_rebates_as_price():
    # A year buys 120 at 10. It gets 10% back, and pays a fee of 2 on the 30 that it lacks of 150.
    terms = {"volume": 150, "shortfall_fee": 2, "rebate": 0.1, "rebate_from": 100}
    case = valves(("Far", 10, {}), commitments=[offer("Far", "A", **terms)])
    signed, unsigned = levered_plan(case, {"offer": "A"}), levered_plan(case, {})
    bridge = sp.evaluate(case, signed, compare=unsigned, validation=2, analyses=["comparisons"]).bridge
    assert (bridge.price, bridge.total, bridge.firms[0].after) == pytest.approx((60, 60, 1140))
