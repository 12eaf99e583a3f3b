"""The interval is honest. `pytest -rP` on this file prints how often it holds."""

import pytest
from scipy.stats import binom

import sourceplan as sp
from support.newsvendor import BEST_STOCK, dear_shortage, true_cost

SEEDS = 100
# Small and unrefined, so that plans are visibly off and the interval has something to cover.
SMALL = {"samples": 6, "replications": 5, "validation": 300, "refine": False, "analyses": False, "jobs": 1}


@pytest.mark.parametrize("more", [{}, {"sampling": "plain"}, {"gap": 0.025}], ids=str)
def test_the_interval_covers_the_true_gap(more):
    best, gap_covered, both_ends, grown = true_cost(BEST_STOCK), 0, 0, 0
    for seed in range(SEEDS):
        result = sp.optimize(dear_shortage(), seed=seed, **SMALL, **more)
        cost, bound = true_cost(result.rows[0].base_stock), result.bound
        gap_covered += bound.proven and 1 - best / cost <= bound.gap
        both_ends += bound.proven and bound.value <= best and cost <= bound.upper
        grown += result.replications[0].scenarios > SMALL["samples"]
    print(f"Of {SEEDS} seeds: gap covered {gap_covered}, both ends hold {both_ends}, samples grown {grown}")
    assert min(gap_covered, both_ends) >= binom.ppf(0.01, SEEDS, 0.95)
    assert grown > SEEDS / 2 if "gap" in more else not grown
