"""Price factors."""

import numpy as np
import pytest
from scipy import stats

from sourceplan.data.types.case import Case
from sourceplan.scenarios.sampler import sample
from support.capacities import UNLIKELY, assert_mean, lognormal
from support.cases import supplier


def case_of(model, cvs=(0.1, 0.5, 0, 0.1)):
    rows = [supplier("AAAB"[n], f"S{n}", 100, 1, capacity_cv=0.1, price_cv=cv) for n, cv in enumerate(cvs)]
    return Case(demand=1, product_penalty=9, price_model=model, suppliers=rows)


@pytest.mark.parametrize("model", ["independent", "market"])
def test_factors_are_lognormal_with_a_mean_of_one(model):
    price = sample(case_of(model), 4096).price
    for factors, cv in zip(price, (0.1, 0.5), strict=False):
        assert stats.kstest(factors.ravel(), lognormal(1, cv).cdf).pvalue > UNLIKELY
        assert_mean(factors, 1)
    assert (price[[2, 4]] == 1).all()


@pytest.mark.parametrize(("model", "siblings"), [("independent", 0), ("market", 1)])
def test_only_a_components_market_moves_together(model, siblings):
    drawn = sample(case_of(model), 4096)
    logs = np.log(drawn.price)
    series = [logs[0, 1:], logs[1, 1:], logs[3, 1:], logs[0, :-1], drawn.capacity[0, 1:]]
    correlation = np.corrcoef([values.ravel() for values in series])[0, 1:]
    assert correlation == pytest.approx([siblings, 0, 0, 0], abs=4 / np.sqrt(11 * 4096))


def test_prices_leave_capacities_alone_and_are_absent_unless_asked_for():
    priced, plain = sample(case_of("market"), 1100), sample(case_of("market", [0] * 4), 1100)
    assert plain.price is None
    np.testing.assert_array_equal(priced.capacity, plain.capacity)
    np.testing.assert_array_equal(sample(case_of("market"), 30).price, priced.price[:, :, :30])
