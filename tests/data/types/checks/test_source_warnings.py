"""Limits on stock, rows that take no order, and yields of a few whole units."""

import math

import pytest

import sourceplan as sp
from sourceplan.data.bundled import example_names
from sourceplan.data.types.case_tables import stock_limit
from sourceplan.data.types.chain import chain_of
from support.cautions import codes, warning_of
from support.chains import source

CLOSED = [
    ("capacity_mean", {"capacity_mean": 0}),
    ("yield", {"capacity_mean": 50, "yield": 0}),
    ("max_share", {"max_share": 0, "backup_capacity": 0}),
    ("max_share", {"max_share": 0, "flexibility": 0.5}),
]


def valves(*terms):
    rows = [source("Valve", f"S{n}", 10, **own) for n, own in enumerate(terms)]
    return sp.Case(suppliers=rows, products=[sp.Product(product="Valve", demand=100, penalty=50)])


def limit_of(case):
    return stock_limit([case.rows[n] for n in chain_of(case).items[0].open_rows])


def limited(*limits):
    return valves(*({"max_stock": limit} for limit in limits))


@pytest.mark.parametrize(
    ("limits", "total", "found"),
    [
        ((10, None), math.inf, ["stock-limit-lifted"]),
        ((None, 0, None), math.inf, ["stock-limit-lifted"]),
        ((200, 200), 400, ["stock-limit-repeated"]),
        ((200, 50, 200), 450, ["stock-limit-repeated"]),
        ((200, 0, 0), 200, []),
        ((200, 50), 250, []),
        ((None, None), math.inf, []),
    ],
)
def test_an_items_limit_on_stock_is_the_sum_of_its_rows(limits, total, found):
    case = limited(*limits)
    assert (limit_of(case), codes(case)) == (total, found)


def test_the_blank_that_lifts_a_limit_is_named_until_it_is_filled():
    case = limited(10, 5, None)
    assert warning_of(case, "stock-limit-lifted").startswith("suppliers[2] (Valve / S2), max_stock: ")
    assert "the 15 that is given" in case.warnings[0]
    assert sp.apply_edits(case, "Valve/S2:max_stock=0").warnings == ()


@pytest.mark.parametrize("limits", [(10, None), (200, 200)])
def test_under_the_thesis_each_row_has_a_limit_of_its_own(limits):
    rows = [row.replace(capacity_mean=200) for row in limited(*limits).suppliers]
    assert sp.Case(suppliers=rows, demand=100, product_penalty=50).warnings == ()


@pytest.mark.parametrize("limit", [None, 10, 99])
@pytest.mark.parametrize(("column", "terms"), CLOSED)
def test_a_row_that_takes_no_order_is_named_and_adds_to_no_limit(column, terms, limit):
    case = valves({"max_stock": 10}, terms | {"max_stock": limit})
    assert (limit_of(case), codes(case)) == (10, ["closed-row"])
    assert case.warnings[0].startswith(f"suppliers[1] (Valve / S1), {column}: is 0")


def test_a_blank_on_a_row_whose_least_order_is_out_of_reach_lifts_no_limit():
    case = valves({"max_stock": 10}, {"min_order": 500})
    assert (limit_of(case), codes(case)) == (10, [])


def test_every_closed_row_is_named_in_one_warning_and_a_backup_is_not():
    case = valves({}, {"capacity_mean": 0}, {"max_share": 0}, {"capacity_mean": 0})
    assert [f"/ S{n}'" in warning_of(case, "closed-row") for n in range(4)] == [False, True, False, True]


@pytest.mark.parametrize("rules", ["thesis", "replenishment"])
@pytest.mark.parametrize(
    ("capacity", "good", "swing"),
    # The swing is the binomial's CV, sqrt((1 - yield) / (yield * units)).
    [(1.4, 0.95, "23%"), (0.2, 0.99, "10%"), (10, 0.9, "11%"), (1400, 0.95, None), (1.4, 1, None)],
)
def test_a_yield_of_a_few_whole_units_is_warned_of(rules, capacity, good, swing):
    row = source("Resin", "Acme", 5, capacity_mean=capacity, yield_=good)
    case = sp.Case(suppliers=[row], demand=0.1, product_penalty=50, rules=rules)
    assert [(w.code, w.finding.split()[-1]) for w in case.warnings] == [("coarse-yield", f"{swing}.")] * bool(
        swing
    )


@pytest.mark.parametrize("name", example_names())
def test_the_bundled_cases_have_none_of_these(name):
    of_the_horizon = {"lasting-price-repeats", "unused-position", "comes-back"}
    assert {warning.code for warning in sp.example(name).warnings} <= of_the_horizon | {
        "storage-at-low-point"
    }
