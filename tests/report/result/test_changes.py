"""Two plans side by side, and month by month, on cases that are worked by hand."""

from pathlib import Path

import pytest
from openpyxl import load_workbook

from sourceplan import Allocation, Case, Forecast, Plan, Product, evaluate, read_result, write_report
from sourceplan.analysis.suite import with_analyses
from sourceplan.report.result import tables, timelines, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.page import result_page
from sourceplan.report.result.repeat import repeat_commands
from sourceplan.report.result.terminal import summary
from support.cases import plan_of, supplier
from support.chains import bom, source

WEEKS = 30 / 7
STORED = Path(__file__).parents[2] / "compatibility" / "format-1" / "result.json"


def plan(*rows):
    names = ("component", "supplier", "share", "base_stock", "backup")
    return Plan(allocations=[Allocation(**dict(zip(names, row, strict=False))) for row in rows])


@pytest.fixture(scope="module")
def chain():
    """Ten pumps a month. Today Near has the whole order and more than it can make; the plan makes it the backup."""
    case = Case(
        suppliers=[
            source("Motor", "Far", 10, capacity_mean=100),
            source("Motor", "Near", 12, capacity_mean=6, current_share=1, current_stock=0),
        ],
        products=[Product(product="Pump", demand=10, penalty=100)],
        bom=bom("Pump Motor 1"),
        months=3,
    )
    proposed = plan(("Motor", "Far", 1, 6), ("Motor", "Near", 0, 0))
    return evaluate(case, proposed, validation=2, analyses=["comparisons", "stress"])


def test_two_plans_stand_side_by_side_in_shares_units_weeks_and_money(chain):
    changes = changes_of(chain)
    assert changes.orders().rows == [
        ("Motor", "Far", "backup", 1, 0, 10, 0, 100),
        ("Motor", "Near", 1, "backup", 10, 0, 120, 0),
    ]
    assert changes.stocks().rows == [("Motor", 0, 6, 0, pytest.approx(0.6 * WEEKS), 0, 60)]
    assert changes.moves() == [
        "More orders: Far for Motor (0% to 100%).",
        "Fewer orders: Near for Motor (100% to backup).",
        "Weeks of stock: Motor (0 to 2.6).",
    ]
    # Today Near makes 6 at 12 and Far the other 4 at 10. The plan pays 100, and 1 to hold six motors.
    assert changes.totals().rows[0] == ("Expected cost a month", "112.00", "101.00")
    assert "Against the current plan" in summary(chain)
    assert "--compare" not in repeat_commands(chain)[1]


def test_the_saving_is_split_into_backups_stocks_and_orders(chain):
    alone = plan(("Motor", "Far", 0, 0, False), ("Motor", "Near", 1, 0))
    result = evaluate(chain.case, chain.plan, compare=alone, validation=2, analyses=["comparisons"])
    # Near alone sells 6 at 12 and loses 4 at 100, which is 472. With Far behind it that is 112, and 113 with stock.
    steps = dict(result.comparisons.rival.saving_steps)
    assert steps == pytest.approx({"backups": 360, "stocks": -1, "orders": 12, "levers": 0})
    assert changes_of(result).steps() == [
        "Step by step, a month: adding the backups saves 360.00, then changing the stocks costs 1.00, "
        "then moving the orders saves 12.00."
    ]


def test_the_saving_over_the_textbook_is_given_beside_that_over_ones_own_plan(chain):
    # The textbook buys ten motors from Far at 10 and, with nothing uncertain, holds none. The plan costs 101.
    assert wording.beside_textbook(chain)[0] == (
        "Against ordering from the cheapest with textbook safety stocks, this plan loses 1.00 a month."
    )


def test_a_backup_is_called_so_in_the_plan_but_has_a_share_of_0_in_the_workbook(chain, tmp_path):
    near_first = plan(("Motor", "Far", 0, 0), ("Motor", "Near", 1, 0))
    result = evaluate(chain.case, near_first, validation=2, analyses=False)
    assert tables.plan_table(result).rows[0][:5] == ["Motor", "Far", "backup", 0, 4]
    assert "<td>backup</td>" in result_page(result)
    write_report(result, tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    assert book["Plan"]["C2"].value == 0
    assert [book[name]["A1"].value for name in ("Service by product", "Products")] == ["Product", "product"]


def test_an_exposure_whose_return_loses_sales_is_not_said_to_lose_none():
    """Six months of Near, and the 20 on order, leave 14 motors for the two months that Far's next order takes."""
    case = Case(
        suppliers=[
            source("Motor", "Far", 10, lead_time_days=60),
            source("Motor", "Near", 12, capacity_mean=9),
        ],
        products=[Product(product="Pump", demand=10, penalty=100)],
        bom=bom("Pump Motor 1"),
    )
    result = evaluate(case, plan(("Motor", "Far", 1, 0), ("Motor", "Near", 0, 0)), validation=2)
    worst = result.stress.findings[0]
    assert worst.stock_lasts is None
    assert worst.outages[-1].lost_deployment == pytest.approx(6)
    assert "Far: sales are lost only after it is back" in wording.exposure(result)[0]


def test_the_outage_shows_the_backup_take_over_and_the_stock_run_down(chain):
    story = timelines.story_of(chain)
    table = story.table()
    assert [column.heading for column in table.columns[1:3]] == [
        "Orders taken of Motor, Far",
        "Orders taken of Motor, Near",
    ]
    # Month, orders of Far and Near, and then the stock and the demand met of the current plan and of this one.
    rows = [(1, 0, 6, 0, 2, 0.6, 1), (2, 0, 6, 0, 0, 0.6, 0.8), (3, 0, 6, 0, 0, 0.6, 0.6)]
    assert table.rows[:3] == [pytest.approx(row) for row in rows]
    assert table.rows[3][1:3] == pytest.approx((16, 0))
    assert story.sentences()[1] == "Meanwhile Near takes on 18.0 more of Motor than usual."
    assert "loses or delays 6.0 sales" in story.sentences()[2]
    assert "the current plan loses or delays 12.0 sales" in story.sentences()[3]


def test_the_workbook_has_the_same_figures_as_numbers(chain, tmp_path):
    write_report(chain, tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    heading, first, *_ = book["Stock changes"].values
    assert dict(zip(heading, first, strict=True))["Value, this plan"] == 60
    assert [row[2] for row in book["Outage"].values][1:4] == [6, 6, 6]
    assert book["Months"].max_row == 4


def test_the_months_show_the_peak_that_capacity_cannot_meet():
    case = Case(
        suppliers=[source("Motor", "Far", 10, capacity_mean=25)],
        products=[Product(product="Pump", penalty=100)],
        forecast=[Forecast(product="Pump", month=n, demand=10 * n) for n in (1, 2, 3)],
        bom=bom("Pump Motor 1"),
        months=3,
        warm_up=0,
    )
    stocked, bare = (plan(("Motor", "Far", 1, stock)) for stock in (2, 0))
    result = evaluate(case, stocked, compare=bare, validation=2, analyses=["comparisons", "risk"])
    rows = [(1, 10, 1, 1, 1, 1, 0, 20), (2, 20, 1, 1, 1, 1, 0, 20), (3, 30, 25 / 30, 0.9, 0, 0, 0, 0)]
    assert timelines.month_table(result).rows == [pytest.approx(row) for row in rows]
    assert timelines.season(result)[1:] == [
        "The fill rate is lowest in month 3, when 90.0% of demand is met.",
        "With the other plan, its lowest is 83.3%, in month 3.",
    ]
    assert "mostly the busiest months" in wording.risk(result)[1]


def test_a_source_that_loses_all_its_orders_is_named():
    case = Case(
        demand=10, months=1, product_penalty=90, suppliers=[supplier("Part", n, 10, 10) for n in "ABC"]
    )
    new, old = (plan_of(case, shares, [0] * 4) for shares in ([0.5, 0.5, 0, 1], [0.2, 0, 0.8, 1]))
    changes = changes_of(evaluate(case, new, compare=old, validation=2, analyses=["comparisons"]))
    assert changes.moves()[1] == "No more orders: C for Part."


def test_a_result_of_the_first_release_gets_every_section_and_keeps_its_figures():
    stored = read_result(STORED)
    assert 'id="changes"' in result_page(stored)
    result = with_analyses(stored)
    assert (result.cost, result.risk, result.stress) == (stored.cost, stored.risk, stored.stress)
    assert len(result.months) == stored.case.months
    assert result.outage.name in [exposure.name for exposure in stored.stress.exposures]
