"""An outage with a start, a length and an allocation."""

import csv
import json
from datetime import date

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.cli import main
from support.cases import plan_of
from support.cautions import codes
from support.chains import pumps, source
from support.plain_replenishment import run_rules


def drums(demand=100, capacity=200, stock=50, **changes):
    """A drum is bought at 10 and sold at 50, so a lost sale costs 40."""
    case = sp.Case(
        suppliers=[source("Drum", "Gulf", 10, capacity_mean=capacity, holding_rate=0)],
        products=[sp.Product(product="Drum", demand=demand, penalty=50)],
        start=date(2027, 1, 1),
    ).replace(**changes)
    return case, plan_of(case, [1], [stock])


@pytest.mark.parametrize("start", [9, "9", "2027-09-01", "1 Sep 2027", date(2027, 9, 1)])
@pytest.mark.parametrize(
    ("allocation", "stock", "lost"),
    [
        ({}, (0, 0, 50), (50, 100, 0)),
        ({"left": 0.4, "of": "purchases"}, (0, 0, 50), (10, 60, 0)),
        ({"left": 0.4}, (30, 10, 50), (0, 0, 0)),
    ],
)
def test_sixty_days_by_hand(start, allocation, stock, lost):
    trace = sp.outage(*drums(), "Gulf", start=start, days=60, **allocation)
    assert trace.items[0].stock[:3] == pytest.approx(stock)
    assert trace.products[0].lost[:3] == pytest.approx(lost)
    assert (trace.lost_deployment, trace.cost) == pytest.approx((sum(lost), 40 * sum(lost)))
    assert (trace.start_month, trace.dates[0], trace.covered[:3]) == (9, date(2027, 9, 1), (1, 1, 0))


def test_half_a_month_halves_its_capacity():
    trace = sp.outage(*drums(capacity=120), "Gulf", start="2027-09-16", days=30)
    assert (trace.covered[:3], trace.start_date) == ((0.5, 0.5, 0), date(2027, 9, 16))
    assert trace.items[0].stock[:4] == pytest.approx((10, 0, 20, 40))
    assert trace.cost == pytest.approx(30 * 40)


@pytest.mark.parametrize("today", [None, date(2027, 2, 19)])
def test_three_weeks_by_hand(today):
    # A week uses 30 and can bring 60.
    case, plan = drums(130, 260, 45, period="week")
    if today:
        forecast = [sp.Forecast(product="Drum", week=n + 1, demand=30) for n in range(52)]
        case = case.replace(
            horizon="from-today",
            today=today,
            stock=[sp.Stock(item="Drum", on_hand=45)],
            products=[sp.Product(product="Drum", penalty=50)],
            forecast=forecast,
        )
    trace = sp.outage(case, plan, "Gulf", start="2027-03-05", days=21)
    assert (trace.period, trace.dates[:2]) == ("week", (date(2027, 3, 5), date(2027, 3, 12)))
    assert trace.items[0].stock[:5] == pytest.approx((15, 0, 0, 30, 45))
    assert trace.products[0].lost[:4] == pytest.approx((0, 15, 30, 0))
    assert trace.cost == pytest.approx(45 * 40)
    assert "week" in trace.to_frame()


@pytest.mark.parametrize(("period", "days", "per_month"), [("month", 75, 1), ("week", 17, 52 / 12)])
@pytest.mark.parametrize("of", ["capacity", "purchases"])
def test_an_allocation_follows_the_plain_reference(period, days, per_month, of):
    case = pumps(period=period, warm_up=6, months=24)
    plan = plan_of(case, [0.8, 0.2, 1, 1, 1, 1], [20, 0, 10, 2, 1, 0])
    trace = sp.outage(case, plan, "Copper/Far", start=4, days=days, left=0.25, of=of)
    first, periods = round(9 * per_month), round(30 * per_month)
    means = [1e12 if row.capacity_mean is None else row.capacity_mean for row in case.rows]
    capacity = np.tile(np.array(means)[:, None, None], (1, periods, 2)) / per_month
    # Each month takes 30 motors on average, and a motor holds 3 of copper.
    allowed = 0.25 * (200 if of == "capacity" else 0.8 * 90)
    covered = np.array([1, 1, 1 / 2 if period == "month" else 3 / 7])
    capacity[0, first : first + 3, 0] = (200 - covered * (200 - allowed)) / per_month
    scenarios = sp.Scenarios([(row.component, row.supplier) for row in case.rows], capacity)
    stopped, usual = (run_rules(case, plan, scenarios, s) for s in range(2))
    for item in trace.items:
        expected = [each["stock"][item.item] for each in stopped.months[first:]]
        assert item.stock == pytest.approx(expected[: len(item.stock)], abs=1e-6)
    assert trace.cost == pytest.approx(stopped.total - usual.total)
    assert trace.lost_deployment == pytest.approx(usual.deployed - stopped.deployed, abs=1e-6)
    assert abs(trace.cost) > 1


@pytest.mark.parametrize(
    ("start", "days", "lost", "settlement"),
    [
        # The year's 1,050 are 150 short, at a fee of 5, and lose the rebate of 1 on each of 1,200.
        (9, 60, 150, 750 + 1200),
        # It is 100 short, and the next year earns the rebate on the 50 that refill the stock.
        (12, 30, 50, 500 + 1200 - 50),
    ],
)
def test_the_years_fees_and_rebates_are_in_the_cost(start, days, lost, settlement):
    offer = sp.Commitment(
        component="Drum", supplier="Gulf", offer="A", volume=1200, shortfall_fee=5, rebate=0.1
    )
    case, plan = drums(commitments=[offer])
    plan = sp.Plan(allocations=[plan.allocations[0].replace(offer="A")])
    trace = sp.outage(case, plan, "Gulf", start=start, days=days)
    assert (trace.settlement, trace.cost) == pytest.approx((settlement, settlement + 40 * lost))
    assert "no-relief" in codes(trace)
    assert sp.stress_test(case, plan, [2]).exposures[0].outages[0].cost >= 150 * 40 + 1950 - 1e-6


def test_with_no_start_it_begins_in_the_dearest_month():
    forecast = [sp.Forecast(product="Drum", month=n + 1, demand=150 if n == 4 else 100) for n in range(12)]
    case, plan = drums(forecast=forecast, products=[sp.Product(product="Drum", penalty=50)])
    trace = sp.outage(case, plan, "Gulf", days=30)
    assert (trace.start_date, trace.lost_deployment) == (date(2027, 5, 1), pytest.approx(100))


@pytest.mark.parametrize(
    ("arguments", "warns"),
    [({"left": 0.4}, True), ({"days": 45}, True), ({}, False), ({"left": 0.4, "of": "purchases"}, False)],
)
def test_a_source_with_no_limit_is_warned_of_where_the_outage_passes_it_by(arguments, warns):
    assert ("unlimited-in-outage" in codes(sp.outage(*drums(capacity=None), "Gulf", **arguments))) == warns


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": 0}, "days: 0 is not allowed"),
        ({"left": 40}, "For 40%, write 0.4"),
        ({"of": "orders"}, "capacity or purchases"),
        ({"start": 13}, "start: 13 .* from 1 to 12"),
        ({"start": "2028-01-01"}, "from 2027-01-01 to 2027-12-31"),
        ({"start": "soon"}, "start: 'soon' is not a date"),
        ({"start": 1, "start_month": 1}, "Give only start"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(sp.InputError, match=message):
        sp.outage(*drums(), "Gulf", **arguments)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sp.write_plan(drums()[1], "plan.csv")

    def command(case, *flags, status=0):
        sp.write_case(case, "case")
        with pytest.raises(SystemExit) as stopped:
            main(["outage", "case", "Gulf", "--days", "60", "--jobs", "1", *flags])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else printed.out

    return command


def test_the_command_leads_with_the_answer_and_writes_the_periods(run, tmp_path):
    flags = [
        "--from",
        "9",
        "--left",
        "0.4",
        "--of",
        "purchases",
        "--plan",
        "plan.csv",
        "--out",
        "out",
        "--xlsx",
    ]
    assert run(drums()[0], *flags).splitlines()[1:6] == [
        "Gulf delivers 40% of its regular orders for 60 days from 1 September 2027.",
        "",
        "It costs 2,800.",
        "Drum runs short from Sep 2027 to Oct 2027, with 70.0 lost or late.",
        "Stock is back to its usual level at the end of Nov 2027.",
    ]
    rows = list(csv.DictReader((tmp_path / "out/outage.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[1]["month"], float(rows[1]["lost sales of Drum"])) == ("2027-10-01", pytest.approx(60))
    stored = sp.OutageTrace(**json.loads((tmp_path / "out/outage.json").read_text()))
    assert stored.cost == pytest.approx(2800)
    assert (tmp_path / "out/outage.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_plan_the_command_solves_for_one(run):
    # Nothing is random, so the best plan holds no stock.
    case = sp.apply_edits(drums()[0], "*/*:holding_rate=0.2")
    assert json.loads(run(case, "--json", "--validation", "128"))["cost"] == pytest.approx(200 * 40, rel=1e-4)


def test_a_date_needs_a_case_with_dates(run):
    assert "--from: the case has no dates" in run(drums(start=None)[0], "--from", "2027-09-01", status=2)
