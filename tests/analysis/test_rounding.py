"""The plan in whole numbers, and the file that holds it."""

import csv

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis.rounding import costly_rounding, erp_rows, rounded
from sourceplan.model.rules import problem_of
from sourceplan.report.result.folder import refuse_own_plan
from sourceplan.report.result.wording import rounding
from sourceplan.results.comparisons import Change, Rounding
from sourceplan.results.result import Cost
from support import replenishment_rules, thesis_rules
from support.cases import hand_check, plan_of, random_plan, with_contracts
from support.cautions import codes
from support.chains import bom, pumps, source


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
        stocks = problem.space.stocks
        many = np.minimum(problem.space.unit, problem.space.upper)[stocks] * units >= 10
        assert np.all(whole[stocks][x[stocks] * units > 1e-4] > 0)
        for values in (100 * whole[problem.space.shares], (whole[stocks] * units)[many]):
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
        ("Part", "Cheap", 40, 1, 0, None, 2, None, None),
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
        ["Copper", "Far", "33", "1", "45", "", "", "", "yes"],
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


def bought(name="Spare", cost=1000, supplier="Acme", max_stock=None, **demand):
    """One product that is bought finished, a month ahead."""
    row = source(name, supplier, cost, lead_time_days=30, max_stock=max_stock)
    return sp.Case(suppliers=[row], products=[sp.Product(product=name, penalty=5 * cost, **demand)], months=2)


def gold(quantity):
    return sp.Case(
        suppliers=[source("Gold", "Acme", 60_000, lead_time_days=30)],
        products=[sp.Product(product="Board", demand=300, penalty=9000)],
        bom=bom(f"Board Gold {quantity}"),
        months=2,
    )


def written(case, stock, folder, **more):
    """Evaluate the plan that holds this stock of the first item, and give the result with that item's line."""
    others = [0] * (len(case.rows) - 1)
    plan = plan_of(case, [1] * len(case.rows), [stock, *others])
    result = sp.evaluate(case, plan, validation=2, jobs=1, **{"analyses": False} | more)
    sp.write_folder(result, folder)
    return result, (folder / "erp.csv").read_text().splitlines()[1]


SLOW = {"demand": 0.08, "demand_distribution": "poisson"}


@pytest.mark.parametrize(
    ("case", "stock", "figures"),
    [
        (bought(**SLOW), 0.96, "1,1"),
        (bought(**SLOW), 1.84, "2,2"),
        (bought(**SLOW), 0, "0,1"),
        (bought(**SLOW, max_stock=0.5), 0.5, "0.5,0.66"),
        (bought(demand=100, max_stock=0.5), 0.25, "0.25,200.25"),
        (bought(demand=100, max_stock=40.5), 40.5, "40,240"),
        (bought(demand=3), 1.2, "2,8"),
        (bought(demand=12.5), 1.2, "2,27"),
        (gold(0.001), 0.0321, "0.033,0.633"),
        (gold(0.01), 1, "1,7"),
        (gold(1e-7), 0.00002, "0.00002,0.00008"),
    ],
)
def test_a_stock_is_in_whole_units_unless_a_unit_is_large(case, stock, figures):
    """The order-up-to level is the stock and two months of use."""
    problem, others = problem_of(case), [0] * (len(case.rows) - 1)
    (row,) = erp_rows(problem, problem.vector(plan_of(case, [1] * len(case.rows), [stock, *others])))
    expected = [float(each) if "." in each else int(each) for each in figures.split(",")]
    found = [row.safety_stock, row.order_up_to]
    assert (found, list(map(type, found))) == (expected, list(map(type, expected)))


def test_a_small_stock_is_written_with_no_exponent(tmp_path):
    assert written(gold(1e-7), 0.00002, tmp_path)[1] == "Gold,Acme,100,1,30,,0.00002,0.00008,yes"
    refuse_own_plan(tmp_path)


def test_rounding_that_costs_much_is_warned_of():
    """With steady demand, the only avoidable cost is holding, which grows as the stock does."""
    case = bought(demand=3)

    def warned(stock):
        result = sp.evaluate(case, plan_of(case, [1], [stock]), validation=2, analyses=["comparisons"])
        return "costly-rounding" in codes(result)

    assert (warned(1.9), warned(1.91)) == (True, False)


def test_a_cost_of_rounding_that_may_be_noise_is_not_warned_of():
    cost = Cost(production=900, holding=100, product_penalty=0, total=1000, total_se=1, avoidable=100)
    noisy = Change(value=8, low=4, high=12)
    assert not list(
        costly_rounding(Rounding(scenarios=9, extra_cost=noisy, service_gain=noisy, breaks=()), cost)
    )


def test_a_name_that_looks_like_a_formula_is_written_both_ways(tmp_path):
    copy = tmp_path / "erp-for-excel.csv"
    written(bought(demand=100), 5, tmp_path)
    assert not copy.exists()

    case = bought("+24V PSU", supplier="@home", demand=100)
    result, line = written(case, 5, tmp_path)
    assert line == "+24V PSU,@home,100,1,30,,5,205,yes"
    assert copy.read_text().splitlines()[1] == "'+24V PSU,'@home,100,1,30,,5,205,yes"
    assert "+24V PSU, @home" in rounding(result)[-1]
    assert sp.read_plan(copy, case) == sp.read_plan(tmp_path / "erp.csv", case) == result.plan
    refuse_own_plan(tmp_path)

    assert written(bought(demand=100), 7, tmp_path)[1] == copy.read_text().splitlines()[1]
    copy.write_text("My own notes")
    with pytest.raises(sp.InputError, match="may be your own"):
        refuse_own_plan(tmp_path)
