"""Levers in a buyer's words, and what is claimed of a plan that has them."""

import csv
from datetime import date

import pytest

import sourceplan as sp
from sourceplan.data.errors import naming_flags
from sourceplan.data.types.schema import CalendarRow
from sourceplan.report.result import levers, tables, wording
from sourceplan.report.result.changes import lever_changes
from sourceplan.report.result.folder import refuse_own_plan
from sourceplan.report.result.page import result_page
from sourceplan.report.result.repeat import write_inputs
from sourceplan.results.proof import Bound
from sourceplan.results.result import Plain
from support.chains import source
from support.levers import levered_plan, valves

APRIL = date(2027, 4, 1)
LANE = {"lead_time_days": 60, "expedite_days": 10}


def said(case, *cells):
    return [each.text for each in levers.instructions(case, levered_plan(case, *cells).allocations)]


def scored(case, *cells, **keywords):
    return sp.evaluate(case, levered_plan(case, *cells), **{"validation": 4, "analyses": False} | keywords)


@pytest.mark.parametrize(
    ("terms", "cells", "text"),
    [
        (
            LANE | {"expedite_mode": "AIR"},
            {"expedite_below": 1200},
            "Fly Valve in from Far when stock is heading below 1,200.",
        ),
        (
            LANE | {"expedite_mode": "Dairy van"},
            {"expedite_below": 0},
            "Expedite Valve from Far when stock is about to run out.",
        ),
        (
            {"unit": "kg"},
            {"expedite_below": -3},
            "Place a rush order for Valve with Far when stock is heading for a shortfall of over 3 kg.",
        ),
        ({}, {"max_order": 12.5}, "Keep regular orders of Valve from Far to at most 12.5 a month."),
        (
            {},
            {"backup_after": 7},
            "When orders of Valve are refused, let the first 7 wait before calling on Far.",
        ),
        ({}, {"ahead": (3, 3)}, "Hold 3 more of Valve in every month."),
        (
            {},
            {"ahead": (0, 2, 9, 0, 5, 0)},
            "Buy Valve ahead: an extra 9 in stock by the end of month 3; 5 in stock by the end of month 5.",
        ),
    ],
)
def test_each_lever_has_its_words(terms, cells, text):
    assert said(valves(("Far", 10, terms)), cells) == [text]


def test_a_weekly_buyer_is_told_a_weeks_cap_and_the_start():
    case = valves(("Far", 10, {}), period="week", start=APRIL)
    assert said(case, {"max_order": 52})[0].endswith("at most 12 a week.")
    assert wording.horizon(case) == "over 12 months from 1 April 2027, ordering weekly"


def test_a_trigger_says_how_often_it_acts():
    """Of the 15 that are wanted in every sixth month, the cap lets 10 come by sea."""
    case = valves(("Far", 10, {"lead_time_days": 30, "expedite_days": 0}), forecast=(10,) * 5 + (15,))
    first, _ = levers.sentences(scored(case, {"expedite_below": 0, "max_order": 10}))
    assert first.endswith("about to run out: about twice a year, 10 units a year.")


def ahead_in(month):
    return {"ahead": tuple(30.0 * (n == month) for n in range(1, 13))}


@pytest.mark.parametrize(
    ("entry", "month", "ending"),
    [
        ({"to": "08-31"}, 6, "September, for the closure."),
        ({"to": "08-31", "reason": "Ferragosto"}, 6, "September, for Ferragosto."),
        ({"to": "08-31"}, 10, "January."),
        ({"to": "08-31", "supplier": "Near"}, 6, "September."),
        ({"to": "12-31", "price_factor": 1.2}, 6, "September, ordered before the price rises."),
        ({"to": "12-31", "price_factor": 0.8}, 6, "September."),
        ({"to": "12-31", "price_factor": 0.8}, 11, "February, ordered before the price rises."),
    ],
)
def test_a_reason_is_given_only_where_the_calendar_supports_it(entry, month, ending):
    """What happens to orders on 1 August reaches the stock two months later."""
    row = CalendarRow(**{"supplier": "Far", "from": "08-01"} | entry)
    case = valves(("Far", 10, {"lead_time_days": 60}), ("Near", 12, {}), start=APRIL, calendar=[row])
    assert said(case, ahead_in(month), {})[0].endswith(f"by the end of {ending}")


def test_what_is_made_is_built_ahead_for_the_peak():
    case = valves(("Works", 10, {}), forecast=(10,) * 5 + (30,) + (10,) * 6)
    case = case.replace(
        suppliers=[*case.suppliers, source("Ore", "Mine", 1)],
        bom=[sp.BomLine(parent="Valve", component="Ore")],
    )
    assert said(case, ahead_in(5), {}) == [
        "Build Valve ahead: an extra 30 by the end of month 5, for the peak."
    ]
    assert "peak" not in said(case, ahead_in(9), {})[0]


def test_many_levers_do_not_flood_the_terminal():
    case = sp.Case(
        products=[sp.Product(product=f"P{n}", demand=10, penalty=99) for n in range(7)],
        suppliers=[source(f"P{n}", "Far", 1 + n) for n in range(7)],
    )
    result = scored(case, *[{"share": 1, "max_order": 8}] * 7, analyses="levers")
    printed = levers.sentences(result, 2)
    assert printed[0].endswith(
        "P6 from Far to at most 8 a month. That costs 184.0 a month more than it saves."
    )
    assert printed[2:] == ["The report lists all 7 levers."]
    assert len(levers.lever_table(result).rows) == 7


def test_safety_stock_is_drawn_against_the_calendar():
    rows = [{"from": "08-01", "to": "08-31"}, {"from": date(2028, 1, 1), "price_factor": 2}]
    calendar = [CalendarRow(supplier="Far", **row) for row in rows]
    case = valves(("Far", 10, {}), start=APRIL, calendar=calendar)
    (axes,) = sp.plot_safety_stock(scored(case, ahead_in(4) | {"base_stock": 2})).axes
    *bars, closure = axes.patches
    assert [bar.get_y() + bar.get_height() for bar in bars[12:]] == pytest.approx([2] * 3 + [32] + [2] * 8)
    assert closure.get_path().get_extents(closure.get_patch_transform()).intervalx.tolist() == [4, 5]
    assert [line.get_xdata()[0] for line in axes.lines] == [9]
    with pytest.raises(sp.InputError, match="no stock built ahead"):
        sp.plot_safety_stock(scored(case, {}))


@pytest.fixture(scope="module")
def solved():
    """A plain plan and a plan with a lever, as a solve would give them."""
    case = valves(("Far", 10, {"capacity_mean": 10}), forecast=(5, 15), levers="ahead", start=APRIL)
    bare = scored(case, {})
    plain = Plain(plan=bare.rows, cost=bare.cost, deployment=bare.deployment, saving=97.5, saving_se=1)
    bound = Bound(value=198, upper=200, gap=0.01, confidence=0.95, proven=True, relaxation=0, sampling=0.01)
    proof = {"bound": bound, "replications": (), "plain": plain}
    levered = scored(case, {"ahead": (5, 0)}, analyses="levers")
    return bare.replace(**proof), levered.replace(**proof)


def test_the_proof_is_the_plain_plans_and_the_saving_is_measured(solved):
    _, result = solved
    claim = " ".join(wording.claim(result))
    assert "1.00% of the best plain plan's cost (proven)" in claim
    assert "save 97.50 a month (± 1.96 at 95% confidence), or 97.5% of its avoidable cost" in claim
    assert tables.bound_table(result).rows[0][0] == "The plain plan costs at most"
    assert "proven" not in result_page(result).partition("</header>")[0]


def test_two_plans_levers_are_compared():
    case = valves(("Far", 10, {}))
    old = levered_plan(case, {"max_order": 12, "backup_after": 1, "ahead": (5, 0)})
    new = levered_plan(case, {"max_order": 15, "expedite_below": 0, "ahead": (5.01, 0)})
    assert lever_changes(case, old, new) == [
        "New levers: expedite on Valve.",
        "Levers set otherwise: cap on Valve.",
        "Levers dropped: wait on Valve.",
    ]


def test_a_plain_solve_says_in_a_line_that_levers_exist_or_were_tried(solved):
    result, _ = solved
    assert wording.lever_saving(result)[0].startswith("Levers were tried")

    def hints(**settings):
        with naming_flags(True):
            return wording.lever_saving(result.replace(plain=None, case=result.case.replace(**settings)))

    (hint,) = hints(levers=None)
    assert hint.endswith("--levers all.")
    assert hints(levers="none") == []


def test_the_folder_has_the_plain_plan_only_while_there_are_levers(solved, tmp_path):
    bare, result = solved
    assert tmp_path / "plain_plan.csv" in sp.write_folder(result, tmp_path)
    assert sp.read_plan(tmp_path / "plain_plan.csv", result.case) == bare.plan
    (line,) = csv.DictReader((tmp_path / "erp.csv").read_text("utf-8-sig").splitlines())
    assert (line["ahead_1"], line["ahead_2"], "max_order" in line) == ("5", "0", False)
    assert line["note"].startswith("Buy Valve ahead: an extra 5 in stock by the end of April")
    refuse_own_plan(tmp_path)

    sp.write_folder(bare, tmp_path)
    assert not (tmp_path / "plain_plan.csv").exists()
    assert (tmp_path / "erp.csv").read_text().splitlines()[0].endswith("order_up_to,backup")
    (tmp_path / "plain_plan.csv").write_text("mine")
    sp.write_folder(bare, tmp_path)
    assert (tmp_path / "plain_plan.csv").read_text() == "mine"


def test_a_repeated_run_has_the_levers_the_period_and_the_start(solved, tmp_path):
    _, result = solved
    write_inputs(result.replace(case=result.case.replace(period="week")), tmp_path)
    case = sp.read_case(tmp_path)
    assert (case.levers, case.period, case.start) == (("ahead",), "week", APRIL)


def test_nothing_is_said_to_be_over_100_percent_of_the_avoidable_cost(solved):
    _, result = solved
    wide = result.replace(
        bound=result.bound.replace(avoidable_gap=3.28), plain=result.plain.replace(saving=328)
    )
    claim = " ".join(wording.claim(wide))
    assert "avoidable" not in claim
    assert "more than all that is paid above the cheapest list prices, so the proof is too loose" in claim
    narrow = result.replace(bound=result.bound.replace(avoidable_gap=0.328))
    assert "That is 32.8% of its avoidable cost" in " ".join(wording.claim(narrow))
