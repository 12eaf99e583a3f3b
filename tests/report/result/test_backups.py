"""Who stands by, as every table and sentence shows it."""

import pytest

import sourceplan as sp
from sourceplan.analysis.rounding import erp_rows
from sourceplan.model.rules import problem_of
from sourceplan.report.result import chain_picture, tables, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.terminal import summary
from support.chains import source


def judged(new, old, far_capacity=2000, **near):
    """Score a plan for 1,000 a month from Far and Near. A plan is Near's share, and whether Near stands by."""
    case = sp.Case(
        suppliers=[source("A", "Far", 10, capacity_mean=far_capacity), source("A", "Near", 14, **near)],
        products=[sp.Product(product="A", demand=1000, penalty=30)],
        months=2,
    )

    def plan(share, backup):
        far = sp.Allocation(component="A", supplier="Far", share=1 - share)
        return sp.Plan(
            allocations=[far, sp.Allocation(component="A", supplier="Near", share=share, backup=backup)]
        )

    return sp.evaluate(case, plan(*new), compare=plan(*old), validation=2, analyses=["comparisons"])


def near_in_erp(result):
    problem = problem_of(result.case)
    row = erp_rows(problem, problem.vector(result.plan))[1]
    return row.rank, row.backup


@pytest.mark.parametrize("terms", [{"flexibility": 0.5}, {"backup_capacity": 0}, {"capacity_mean": 0}])
def test_a_backup_that_can_take_nothing_is_unused_everywhere(terms):
    result = judged((0, True), (0.2, True), **terms)
    changes = changes_of(result)
    assert [row[1] for row in tables.plan_table(result).rows] == ["Far"]
    assert wording.plan_notes(result)[-1] == "Not used: 1 of 2."
    assert tables.plan_table(result, everyone=True).rows[1][-1] == "no"
    assert changes.orders().rows[1][1:4] == ("Near", 0.2, 0)
    assert changes.moves() == ["More orders: Far for A (80% to 100%).", "No more orders: Near for A."]
    assert near_in_erp(result) == (None, "no")
    assert not sp.review_plan(result.case, result.plan).items[0].sources[1].backup
    assert result.plan.allocations[1].backup


def test_a_backup_that_is_never_called_on_is_a_backup_everywhere():
    result = judged((0, True), (0, False), backup_capacity=50)
    assert tables.plan_table(result).rows[1][1:5] == ["Near", "backup", 0, 0]
    assert "100% from Far, with 1 backup" in wording.headline(result)
    assert changes_of(result).moves() == ["New backups: Near for A."]
    assert [box.name for box in chain_picture.picture_of(result).columns[0]] == ["Far", "Near"]
    assert near_in_erp(result) == (2, "yes")


@pytest.mark.parametrize("share", [0, 0.2])
def test_a_backup_that_is_dropped_is_told(share):
    result = judged((share, False), (share, True))
    assert changes_of(result).moves() == ["No longer backups: Near for A."]
    assert "No longer backups: Near for A." in summary(result)
    assert changes_of(result).orders(everything=True).rows[1][-2:] == ("yes", "no")


def test_a_source_with_regular_orders_only_is_marked():
    result = judged((0.2, False), (0.2, False))
    table = tables.plan_table(result)
    assert [table.columns[-1].heading, *(row[-1] for row in table.rows)] == ["Backup", "yes", "no"]
    assert "regular orders but no re-routed ones" in wording.plan_notes(result)[-1]
    assert near_in_erp(result) == (1, "no")
    assert tables.plan_table(judged((0.2, True), (0.2, False))).columns[-1].heading == "Service"


def test_an_order_above_the_mean_capacity_is_pointed_out():
    result = judged((0, True), (0.4, True), far_capacity=600)
    assert [row[3:5] for row in tables.plan_table(result).rows] == [[1000, 600], [0, 400]]
    assert wording.leaning(result)[0].startswith(
        "Far is asked for 1,000 of A a month, but can make only 600 on average."
    )
    assert not wording.leaning(judged((0.4, True), (0, True), far_capacity=600))
