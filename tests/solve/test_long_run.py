"""The plan run for 360 months. Stock limits leave each case one sensible plan, so its figures are known."""

import math
import re

import pytest
from scipy.stats import norm

import sourceplan as sp
from support.cases import plant, supplier
from support.cautions import codes, warning_of

WORSE = "worse-in-long-run"


def solved(accounting, capacity, **more):
    rows = (
        supplier("Part", "Sole", capacity, 10, penalty=0, **more),
        plant("Plant", 100, 0, 500, max_stock=0),
    )
    case = sp.Case(demand=100, months=3, accounting=accounting, suppliers=rows)
    return sp.optimize(case, method="search", replications=1, refine=False, jobs=1, analyses=False)


def test_a_plan_that_lives_off_its_opening_stock_is_found_out():
    """It makes 80 a month at 10. A free stock of 60 lasts three months; then 20 sales at 500 are lost."""
    result = solved("published", 80, max_stock=60, holding_rate=1.2)
    held = 40 + 20
    assert (result.cost.total, result.deployment.mean) == pytest.approx((800 + held / 3, 100))
    assert result.long_run.cost == pytest.approx(800 + (held + 357 * 20 * 500) / 360)
    assert result.long_run.deployment == pytest.approx((3 * 100 + 357 * 80) / 360)
    assert re.search(r"10,717 .* 820, .* 80\.2 .* 100\.0", warning_of(result, WORSE))


def test_without_stock_every_month_is_alike():
    """Capacity is Normal(110, 11), so the sales lost in a month are a normal loss function."""
    result = solved("balanced", 110, capacity_cv=0.1, max_stock=0)
    z = 10 / 11
    lost = 11 * (norm.pdf(z) - z * norm.sf(z))
    square = 11**2 * ((1 + z**2) * norm.sf(z) - z * norm.pdf(z))
    error = math.sqrt((square - lost**2) / (512 * 360))
    assert result.long_run.deployment == pytest.approx(100 - lost, abs=4 * error)
    assert result.long_run.cost == pytest.approx(10 * (100 - lost) + 500 * lost, abs=4 * 490 * error)
    assert WORSE not in codes(result)
