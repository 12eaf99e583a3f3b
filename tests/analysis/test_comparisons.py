"""A saving is stated against a fair rival, and says what it is made of."""

import numpy as np
import pytest

from sourceplan.api.planning import evaluate, optimize
from sourceplan.data.types.case import Case
from sourceplan.report.result import wording
from support.cases import plan_of, plant, random_case, scenarios_of, supplier
from support.newsvendor import BEST_STOCK, dear_shortage, true_cost


def by_kind(result):
    return {other.kind: other for other in result.comparisons.others}


def test_a_simple_split_gets_the_newsvendors_stock_and_becomes_the_rival():
    case = dear_shortage()
    result = evaluate(case, plan_of(case, [1, 1], [BEST_STOCK, 0]), validation=4096)
    stock = by_kind(result)["cheapest_stocked"].allocations[0].base_stock
    assert true_cost(stock) == pytest.approx(true_cost(BEST_STOCK), rel=1e-3)
    assert by_kind(result)["cheapest"].saving.value == pytest.approx(
        true_cost(0) - true_cost(BEST_STOCK), rel=0.2
    )
    assert "with its best stocks, the best of 5 simple plans" in wording.saving(result)[0]


@pytest.mark.parametrize("seed", range(4))
def test_stock_leaves_a_split_as_it_is_and_the_parts_add_up(seed):
    result = optimize(
        random_case(seed), method="search", replications=1, refine=False, validation=128, jobs=1
    )
    others = by_kind(result)
    for kind in ("cheapest", "equal"):
        bare, stocked = (
            {(row.component, row.supplier): row.share for row in others[each].allocations}
            for each in (kind, f"{kind}_stocked")
        )
        assert stocked == pytest.approx(bare)
    for other in others.values():
        assert sum(dict(other.saving_parts).values()) == pytest.approx(
            other.saving.value, abs=1e-9 * other.cost
        )


def test_a_saving_by_hand():
    """A at 10 is out in the first of two months. B at 14 never is, and holds 5 parts at 1.40 a month each."""
    rows = [supplier("Part", "A", 10, 10), supplier("Part", "B", 10, 14, holding_rate=1.2)]
    case = Case(demand=10, months=2, product_penalty=90, suppliers=rows)
    capacity = np.full((3, 2, 1), 10.0)
    capacity[0, 0] = 0
    safe, risky = plan_of(case, [0, 1, 1], [0, 5, 0]), plan_of(case, [1, 0, 1], [0, 0, 0])
    result = evaluate(case, safe, compare=risky, scenarios=scenarios_of(case, capacity))
    given = by_kind(result)["given"]
    assert dict(given.saving_parts) == pytest.approx({"spending": 50 - 140, "holding": -7, "lost_sales": 450})
    assert (given.extra_stock_value, result.cost.avoidable) == pytest.approx((70, 147 - 100))
    assert wording.headline(result).endswith(
        "a year costs 1,164 more in cash, and 5,400 less in expected losses"
    )
    assert wording.saving(result)[1] == "It ties up 70.00 more cash in stock, once."


def test_a_finished_product_is_valued_with_its_parts():
    rows = [supplier("Wheel", "A", 40, 3, quantity=2), plant("P", 20, 5, 50)]
    case = Case(demand=10, months=1, suppliers=rows)
    result = evaluate(case, plan_of(case, [1, 1], [4, 2]), validation=2)
    assert by_kind(result)["cheapest"].extra_stock_value == pytest.approx(4 * 3 + 2 * (5 + 2 * 3))
    assert result.cost.total - result.cost.avoidable == pytest.approx(10 * (5 + 2 * 3))


def test_the_gap_is_also_a_part_of_the_avoidable_cost():
    result = optimize(dear_shortage(), samples=8, replications=2, refine=False, validation=300, jobs=1)
    bound = result.bound
    assert bound.avoidable_gap == pytest.approx((bound.upper - bound.value) / (bound.upper - 100 * 10))
    assert "of the avoidable cost" in wording.gap(result)[1]
