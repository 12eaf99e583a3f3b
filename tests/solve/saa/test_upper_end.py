import numpy as np
import pytest
from scipy.stats import binom, norm, skew

from sourceplan.solve.saa.interval import upper_end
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


def test_skew_is_the_same_when_gathered_in_blocks():
    values = np.random.default_rng(0).exponential(size=500)
    merged = estimate(values[:30]) + estimate(values[30:400]) + estimate(values[400:])
    assert merged.skew == pytest.approx(skew(values) / np.sqrt(500))
