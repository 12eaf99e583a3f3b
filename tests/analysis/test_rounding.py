"""The plan in whole numbers, and the file that holds it."""

import csv

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis.rounding import erp_rows, rounded
from sourceplan.model.rules import problem_of
from sourceplan.report.result.folder import refuse_own_plan
from sourceplan.report.result.wording import rounding
from support import replenishment_rules, thesis_rules
from support.cases import hand_check, plan_of, random_plan, with_contracts
from support.chains import pumps, source


def quotas(shares, discounts=(), **first):
    rows = [source("Pump", name, 10, **first if name == "A" else {}) for name in "ABC"]
    case = sp.Case(
        suppliers=rows, products=[sp.Product(product="Pump", demand=1000, penalty=50)], discounts=discounts
    )
    problem = problem_of(case)
    found = erp_rows(problem, problem.vector(plan_of(case, shares, [0] * 3)))
    return [row.quota_percent for row in sorted(found)]


def test_quotas_go_by_largest_remainder_and_keep_what_was_earned():
    shares, tier = (
        [0.333, 0.336, 0.331],
        sp.Discount(component="Pump", supplier="A", min_order=333, unit_cost=9),
    )
    assert quotas(shares) == [33, 34, 33]
    assert quotas(shares, min_order=332) == quotas(shares, [tier]) == [34, 33, 33]
    assert quotas([0.337, 0.332, 0.331], max_share=0.338) == [33, 34, 33]
    assert quotas([0.996, 0.004, 0], max_share=0.996) == [99, 1, 0]


@pytest.mark.parametrize("rules", [thesis_rules, replenishment_rules])
def test_any_plan_rounds_to_whole_numbers_that_add_up(rules):
    for seed in range(12):
        problem = problem_of(with_contracts(rules.random_case(seed), seed))
        x = random_plan(problem, seed)
        whole, units = (
            rounded(problem, x),
            problem.sources.quantity[problem.space.owner[problem.space.stocks]],
        )
        for values in (100 * whole[problem.space.shares], whole[problem.space.stocks] * units):
            np.testing.assert_allclose(values, np.rint(values), atol=1e-9)
        np.testing.assert_allclose(problem.sources.item_totals(whole[problem.space.shares]), 1)
        assert (np.abs((whole - x)[problem.space.stocks]) * units < 1).all()
        assert np.abs((whole - x)[problem.space.shares]).max() < 0.02
        assert not (problem.space.used(whole) & ~problem.space.used(x)).any()


def test_under_the_thesis_each_source_keeps_its_own_stock():
    case, _, _ = hand_check()
    problem = problem_of(case)
    assert erp_rows(problem, problem.vector(plan_of(case, [0.404, 0.596, 1], [1.2, 4, 0]))) == [
        ("Part", "Steady", 60, 1, 0, None, 4, 16, None),
        ("Part", "Cheap", 40, 2, 0, None, 2, None, None),
        ("Final Assembly", "Plant", 100, 1, 0, None, 0, 10, None),
    ]


def test_the_file_reads_back_as_the_plan_whose_cost_is_stated(tmp_path):
    case = pumps(months=3, warm_up=2, demand_cv=0.3)
    plan = plan_of(case, [0.333, 0.667, 1, 1, 1, 1], [10.1, 20.2, 7.5, 2.2, 0, 0.4])
    result = sp.evaluate(case, plan, validation=64, jobs=1)
    sp.write_folder(result, tmp_path)
    file = tmp_path / "erp.csv"
    lines = list(csv.reader(file.read_text().splitlines()))
    # Copper is used at 90 a month, and a third of it is on its way for a month and a half.
    assert lines[1:3] == [
        ["Copper", "Near", "67", "1", "0", "", "31", str(round(31 + 90 * (1 + 0.33 * 1.5))), "yes"],
        ["Copper", "Far", "33", "2", "45", "", "", "", "yes"],
    ]
    again = sp.evaluate(case, file, validation=64, jobs=1, analyses=False)
    assert [row.share for row in again.rows[:2]] == [0.33, 0.67]
    assert result.rounding.extra_cost.value == pytest.approx(again.cost.total - result.cost.total)
    assert result.rounding.extra_cost.value != 0
    assert "as in erp.csv" in rounding(result)[0]

    refuse_own_plan(tmp_path)
    file.write_text(file.read_text().replace(",31,", ",40,"))
    with pytest.raises(sp.InputError, match=r"erp.csv.*may be your own"):
        refuse_own_plan(tmp_path)
