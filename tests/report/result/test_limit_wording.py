"""The words for limits, from rows that are written by hand."""

import pytest

import sourceplan as sp
from sourceplan.report.result import limits
from sourceplan.results.rows import LimitRow
from support.levers import levered_plan, valves

TARGET = LimitRow(kind="fill_target", name="Valve", limit=0.98, value=0.981, value_se=0, met=True, binds=True)
CAP = TARGET.replace(kind="max_stock_value", name="stock", limit=400_000, value=398_000)


@pytest.fixture(scope="module")
def result():
    case = valves(("Far", 10, {}))
    return sp.evaluate(case, levered_plan(case, {}), validation=2, analyses=False)


def test_a_price_is_stated_for_a_point_of_fill_and_for_ten_thousand_of_stock(result):
    priced = result.replace(limits=[TARGET.replace(price=45_000), CAP.replace(price=-0.175)])
    target, cap = limits.sentences(priced)
    assert "450 for Valve" in target
    assert "10,000 more would save 1,750 a month" in cap
    assert [row[-2:] for row in limits.table(priced).rows] == [["1 point", "450"], ["10,000", "-1,750"]]


def test_a_near_miss_never_reads_as_kept_and_an_unknown_price_never_as_nothing(result):
    missed = [TARGET.replace(value=0.97999, met=False), CAP.replace(value=400_000.2, met=False)]
    target, cap, last = limits.sentences(result.replace(limits=missed))
    assert target == "It misses the target of 98% for Valve, at 97.99%."
    assert cap == "Stock is worth 400,001 on average, above the cap of 400,000."
    assert "before their prices were known" in last
