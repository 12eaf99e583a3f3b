import pytest

import sourceplan as sp
from support.results import large_case_and_plan

SUPPLIERS = [("Frame", "A", 1), ("Spoke", "C", 30), ("Frame", "B", 1), ("Frame", "Idle", 1)]


@pytest.fixture(scope="module")
def result():
    rows = [
        sp.Supplier(
            component=part, supplier=name, quantity=quantity, capacity_mean=20 * quantity, unit_cost=1
        )
        for part, name, quantity in SUPPLIERS
    ]
    case = sp.Case(demand=10, months=1, product_penalty=90, suppliers=rows)
    plan = [
        sp.Allocation(component=part, supplier=name, share=share, base_stock=stock)
        for (part, name, _), share, stock in zip(SUPPLIERS, (0.75, 1, 0.25, 0), (5, 600, 0, 0), strict=True)
    ]
    return sp.evaluate(case, sp.Plan(allocations=plan), validation=2, analyses=False)


def bars(axes):
    return [bar.get_width() for bar in axes.patches][:3]


def test_the_used_rows_are_shown_by_component_with_stock_in_months_of_orders(result):
    shares, stocks = sp.plot_plan(result).axes
    names = [label.get_text() for label in shares.get_yticklabels()]
    assert names[:3] == ["Frame / A", "Frame / B", "Spoke / C"]
    assert "Frame / Idle" not in names
    assert bars(shares) == pytest.approx([75, 25, 100])
    assert bars(stocks) == pytest.approx([5 / 10, 0, 600 / 300])


def test_a_bare_plan_has_its_stock_in_units(result):
    stocks = sp.plot_plan(result.plan).axes[1]
    assert (bars(stocks), stocks.get_xlabel()) == ([5, 0, 600], "Base stock (units)")


def test_a_large_plan_says_that_it_is_cut():
    figure = sp.plot_plan(large_case_and_plan()[1])
    assert len(figure.axes[0].patches) == 40
    assert figure.get_suptitle().startswith("The first 40 of")
