import math

import numpy as np
import pytest
from scipy.stats import binom, norm, skew

from sourceplan.results.proof import Replication, describe_gap
from sourceplan.results.status import Status
from sourceplan.solve.saa.interval import interval, upper_end
from sourceplan.solve.scoring.moments import estimate

TRIALS = 3_000


@pytest.mark.parametrize("short", [0.2, 0.09, 0.03])
def test_the_upper_end_of_a_skewed_cost_holds_as_often_as_it_says(short):
    """The costs are a newsvendor's shortages. A true 96% would pass this once in a hundred times."""
    stock = norm.isf(short)
    costs = estimate(np.maximum(np.random.default_rng(0).standard_normal((TRIALS, 300)) - stock, 0))
    exact, most = norm.pdf(stock) - stock * short, binom.isf(0.01, TRIALS, 0.025)
    assert sum(upper_end(costs[n], 0.975) < exact for n in range(TRIALS)) <= most
    assert np.sum(costs.mean + 1.96 * costs.error < exact) > most


def test_skew_is_the_same_when_gathered_in_batches():
    values = np.random.default_rng(0).exponential(size=500)
    merged = estimate(values[:30]) + estimate(values[30:400]) + estimate(values[400:])
    assert merged.skew == pytest.approx(skew(values) / np.sqrt(500))


def test_the_interval_by_hand():
    """Bounds of 97, 99 and 101 have a standard error of 2 / sqrt(3), and t(2) is 4.3027."""
    records = [
        Replication(objective=bound + 1, bound=bound, validation_cost=None, status=Status.OPTIMAL, seconds=0)
        for bound in (97, 99, 101)
    ]
    cost = estimate(102 + np.tile([-50.0, 50.0], 5_000))
    bound = interval(records, cost, proven=True)
    lower, upper = 99 - 4.3027 * 2 / math.sqrt(3), 102 + 1.96 * 0.5
    assert (bound.value, bound.upper, bound.gap) == pytest.approx((lower, upper, 1 - lower / upper), rel=1e-4)
    assert (bound.relaxation, bound.sampling) == pytest.approx((1 / upper, bound.gap - 1 / upper), rel=1e-4)
    assert "95% confidence, no other plan saves more than 8.69%" in describe_gap(bound)
    assert interval(records[:1], cost, proven=True) is None
