"""Backups that cost more than they save."""

import pytest

import sourceplan as sp
from support.cases import plan_of, scenarios_of
from support.chains import source


@pytest.mark.parametrize(("stock", "loss"), [(100, "250.00"), (0, None)])
def test_a_backup_is_named_where_stock_would_have_covered_the_outage(stock, loss):
    """A is down for one month in four. B then charges 10 more for 100 units, and a lost sale loses 90."""
    rows = [source("Pump", "A", 10, holding_rate=0), source("Pump", "B", 10, rush_premium=1)]
    products = [sp.Product(product="Pump", demand=100, penalty=100)]
    case = sp.Case(suppliers=rows, products=products, months=4, warm_up=0)
    given = scenarios_of(case, [[500, 0, 500, 500], [500] * 4])
    result = sp.evaluate(case, plan_of(case, [1, 0], [stock, 0]), scenarios=given, jobs=1)
    said = [warning for warning in result.warnings if warning.code == "costly-backup"]
    assert len(said) == bool(loss)
    assert all(warning.startswith("Pump / B:") and f" {loss} " in warning for warning in said)
