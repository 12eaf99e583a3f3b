from dataclasses import replace

import numpy as np
import pytest

import sourceplan as sp
from support.cases import plant, scenarios_of, supplier


def two_suppliers(**terms):
    rows = [supplier("Part", "A", 20, 10, **terms), supplier("Part", "B", 20, 12), plant("Plant", 20, 5, 100)]
    return sp.Case(demand=10, months=2, suppliers=rows)


@pytest.mark.parametrize("method", ["milp", "nlp", "heuristic"])
def test_scenario_prices_steer_the_plan(method):
    """A's list price is the lower, but in this scenario it averages 15. So B: 10 x (12 + 5) a month."""
    case = two_suppliers(price_cv=0.3)
    price = np.array([[1.2, 1.8], [1, 1], [1, 1]])[:, :, None]
    scenarios = replace(scenarios_of(case, np.full((3, 2), 20)), price=price)
    result = sp.optimize(case, scenarios=scenarios, method=method, time_limit=600, jobs=1)
    assert result.cost.total == pytest.approx(170, rel=5e-4)
    if method == "milp":
        assert result.bound.value == pytest.approx(170)


@pytest.mark.parametrize("method", ["milp", "nlp"])
def test_a_form_that_would_ignore_a_fixed_cost_is_refused(method):
    case = two_suppliers(fixed_cost=5)
    with pytest.raises(sp.InputError, match=f"fixed_cost: the method '{method}' cannot"):
        sp.extensive_form(case, sp.sample(case, 1), method)
