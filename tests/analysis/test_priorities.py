"""Priority among products, and the warning that another order would cost less."""

import pytest

import sourceplan as sp
from sourceplan.data.types.chain import chain_of
from support.cases import plan_of
from support.cautions import codes, warning_of
from support.chains import bom, source

QUICK = {"validation": 200, "jobs": 1, "analyses": ["comparisons"]}


def oils(*changes):
    """Ten of dispersant a month. HD earns 4,600 from a unit of it and Gear 27,500, but HD has the higher margin."""
    case = sp.Case(
        suppliers=[source("Disp", "Gulf", 1, capacity_mean=10)],
        products=[
            sp.Product(product="HD", demand=20, lost_margin=2300),
            sp.Product(product="Gear", demand=100, lost_margin=2200),
        ],
        bom=bom("HD Disp 0.5", "Gear Disp 0.08"),
    )
    return sp.apply_edits(case, changes)


def scored(case):
    return sp.evaluate(case, plan_of(case, [1] * len(case.rows), [0] * len(case.rows)), **QUICK)


def test_the_warning_gives_the_money_and_the_priority_that_saves_it():
    warning = warning_of(scored(oils()), "costly-order")
    assert warning.stake == pytest.approx(100 * 2200 - 16 * 2300)
    assert warning.remedy == "In the products table, give priority 1 to Gear."
    mended = scored(oils("Gear:priority=1"))
    assert [row.fill_rate for row in mended.products] == pytest.approx([0.2, 1])
    assert mended.cost.avoidable == pytest.approx(16 * 2300)
    assert "costly-order" not in codes(mended)


def test_a_priority_that_costs_money_is_priced():
    warning = warning_of(scored(oils("HD:lost_margin=20000", "Gear:priority=1")), "costly-order")
    assert warning.stake == pytest.approx(16 * 20_000 - 100 * 2200)
    assert warning.remedy == "In the products table, clear the present priorities."


@pytest.mark.parametrize(("margin", "is_warned"), [(370, False), (373, True)])
def test_only_a_saving_of_over_a_hundredth_is_warned_of(margin, is_warned):
    """With Gear first 36,800 is lost, against 100 times its margin: 0.5% less, or 1.3%."""
    assert ("costly-order" in codes(scored(oils(f"Gear:lost_margin={margin}")))) == is_warned


def test_no_order_is_advised_that_misses_a_fill_target():
    assert "costly-order" not in codes(scored(oils("HD:fill_target=0.9")))


def test_each_of_two_scarce_parts_gets_its_own_order():
    case = oils()
    case = case.replace(
        suppliers=[*case.suppliers, source("Wax", "Bay", 1, capacity_mean=10)],
        products=[*case.products, *(each.replace(product=f"{each.product}2") for each in case.products)],
        bom=[*case.bom, *bom("HD2 Wax 0.5", "Gear2 Wax 0.08")],
    )
    assert warning_of(scored(case), "costly-order").stake == pytest.approx(2 * 183_200)


def test_a_shared_line_goes_to_the_product_that_earns_most_from_it():
    """An HD takes five mixes of the line's 100, and a Gear one. With Gear first, all 20 HD are lost."""
    mixes = [source(name, "Works", 0, capacity_mean=100, line="Kettle") for name in ("HD mix", "Gear mix")]
    lines = [("HD", "HD mix", 5), ("Gear", "Gear mix", 1), ("HD mix", "Disp", 1), ("Gear mix", "Disp", 1)]
    case = oils().replace(
        suppliers=[source("Disp", "Gulf", 0), *mixes],
        bom=[sp.BomLine(parent=parent, component=part, quantity=q) for parent, part, q in lines],
    )
    assert warning_of(scored(case), "costly-order").stake == pytest.approx(100 * 2200 - 20 * 2300)


def test_a_part_takes_the_turn_of_its_first_parent():
    case = oils("Gear:priority=7").replace(
        suppliers=[source(name, "Gulf", 1) for name in ("A", "B", "C")],
        bom=bom("HD A 1", "HD C 1", "Gear B 1", "Gear C 1"),
    )
    assert [item.name for item in chain_of(case).items] == ["B", "C", "A", "Gear", "HD"]


@pytest.mark.parametrize("changes", [(), ("Gear:priority=1",)])
def test_the_claim_names_the_order_where_another_is_warned_of(changes):
    result = sp.optimize(oils("*/*:max_stock=0", *changes), samples=2, replications=2, refine=False, **QUICK)
    assert ("serve the products in the present order" in result.gap_sentence) == (not changes)


def test_a_priority_below_1_is_refused():
    with pytest.raises(sp.InputError, match="priority"):
        oils("Gear:priority=0")
