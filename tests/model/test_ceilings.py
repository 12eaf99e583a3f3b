"""The order ceiling, worked by hand for one component and a demand of 100."""

import re

import pytest

import sourceplan as sp
from support.cases import plan_of, supplier

WIDENED, TOO_SMALL = "ceiling-widened", "too-little-capacity"


def case_of(*rows, **settings):
    """Each row is a capacity and any further columns. The first supplier is the cheapest."""
    suppliers = [supplier("Part", f"S{n}", size, 10 + n, **more) for n, (size, more) in enumerate(rows)]
    return sp.Case(demand=100, months=2, product_penalty=500, suppliers=suppliers, **settings)


def ceilings_of(case):
    model = sp.extensive_form(case, sp.sample(case, 1))
    return [model.share["Part", row.supplier].ub for row in case.suppliers]


def warnings_of(case, shares):
    plan = plan_of(case, [*shares, 1], [0] * len(case.rows))
    return sp.evaluate(case, plan, validation=2, analyses=False).warnings


@pytest.mark.parametrize(
    ("rows", "ceilings", "warning"),
    [
        pytest.param([(60, {}), (200, {})], [0.6, 1], None, id="capacity over demand"),
        pytest.param([(60, {"yield_": 0.5}), (200, {})], [0.3, 1], None, id="after yield"),
        pytest.param([(120, {"quantity": 4}), (360, {"quantity": 4})], [0.3, 0.9], None, id="in products"),
        pytest.param([(60, {"max_share": 0.5}), (200, {})], [0.5, 1], None, id="a lower max_share"),
        pytest.param([(30, {}), (50, {})], [3 / 8, 5 / 8], TOO_SMALL, id="over the total, if that is less"),
        pytest.param([(0, {}), (0, {})], [1, 1], TOO_SMALL, id="none without any capacity"),
        pytest.param([(30, {"min_share": 0.5}), (200, {})], [0.5, 1], WIDENED, id="raised to min_share"),
        pytest.param(
            [(30, {}), (20, {}), (200, {"max_share": 0.25})],
            [0.45, 0.3, 0.25],
            WIDENED,
            id="widened in proportion",
        ),
        pytest.param(
            [(0, {}), (20, {"max_share": 0.4}), (200, {"max_share": 0.5})],
            [0.1, 0.4, 0.5],
            WIDENED,
            id="no capacity is widened last",
        ),
    ],
)
def test_a_ceiling_and_its_warning(rows, ceilings, warning):
    case = case_of(*rows)
    assert ceilings_of(case) == pytest.approx(ceilings)
    said = {each.code for each in warnings_of(case, [ceiling / sum(ceilings) for ceiling in ceilings])}
    assert [code for code in (WIDENED, TOO_SMALL) if code in said] == ([warning] if warning else [])


def test_the_published_accounting_has_no_ceiling():
    assert ceilings_of(case_of((60, {}), (200, {}), accounting="published")) == [1, 1]


def test_a_plan_above_its_ceiling_is_scored_with_a_warning():
    warnings = warnings_of(case_of((60, {}), (200, {})), [0.7, 0.3])
    (said,) = (warning for warning in warnings if warning.code == "broken-limit")
    assert re.search(r"Part / S0.*70\.0%.*order ceiling.*60\.0%", said)
