"""The interval is honest, on a case whose optimum has a closed form."""

import pytest
from scipy.stats import binom

import sourceplan as sp
from support.claims import count_claims
from support.newsvendor import BEST_STOCK, dear_shortage, true_cost

pytestmark = pytest.mark.slow

# Small and unrefined, so that plans are visibly off and the interval has something to cover.
SMALL = {"samples": 6, "replications": 3, "validation": 300, "refine": False}


def test_the_claim_is_false_no_more_often_than_it_says():
    """A gap that held only 90% of the time would pass this one time in seven."""
    seeds = 300
    counts = count_claims(dear_shortage(), true_cost, true_cost(BEST_STOCK), range(seeds), **SMALL)
    unproven = seeds - counts["proven"]
    assert counts["false"] + unproven <= binom.isf(0.01, seeds, 0.05)
    assert counts["upper false"] <= binom.isf(0.01, seeds, 0.025)


@pytest.mark.parametrize("more", [{"sampling": "plain"}, {"gap": 0.025}], ids=str)
def test_other_ways_of_sampling_cover_the_true_gap(more):
    seeds, covered, grown = 12, 0, 0
    for seed in range(seeds):
        result = sp.optimize(dear_shortage(), seed=seed, analyses=False, jobs=1, **SMALL, **more)
        true_gap = 1 - true_cost(BEST_STOCK) / true_cost(result.rows[0].base_stock)
        covered += result.bound.proven and true_gap <= result.bound.gap
        grown += result.replications[0].scenarios > SMALL["samples"]
    assert covered >= binom.ppf(0.01, seeds, 0.95)
    assert grown > seeds / 2 if "gap" in more else not grown
