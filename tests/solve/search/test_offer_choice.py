"""Choosing which offers to sign."""

from itertools import product

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.rules import compiled_with, problem_of
from sourceplan.solve.effort import Levers
from sourceplan.solve.levers.fitting import finished, fitted
from sourceplan.solve.search.local_search import search
from support.cautions import codes
from support.levers import levered_plan, valves
from support.offer_rules import offer

QUICK = {"method": "search", "replications": 1, "refine_samples": 256, "validation": 256, "jobs": 1}


def two_sources(seed):
    """A valve from a cheap source that fails and a dear one that does not, with three offers between them."""
    rng = np.random.default_rng(seed)
    far = {"capacity_mean": 14, "mtbf_months": 8, "mttr_days": 15, "lead_time_days": 30}
    case = valves(("Far", 10, far), ("Near", rng.uniform(10.2, 11.5), {}), demand_cv=0.3, penalty=30)
    offers = [
        offer(
            supplier,
            name,
            required=supplier == "Near" and rng.random() < 0.3,
            volume=rng.uniform(30, 130),
            shortfall_fee=rng.uniform(1, 8),
            price_factor=rng.choice([1, 0.98, 0.95]),
            rebate=rng.uniform(0, 0.15),
            rebate_on=str(rng.choice(["all", "all", "excess"])),
        )
        for supplier, name in (("Far", "A"), ("Far", "B"), ("Near", "C"))
    ]
    return case.replace(commitments=offers)


def enumerated(problem, sample):
    """Give the least cost of each choice of offers, over a grid of shares and stocks and all backups."""
    required, costs = problem.case.commitments[2].required, {}
    for far, near in product(range(3), range(2)):
        grid = product(np.linspace(0, 1, 21), np.arange(0, 13, 1.5), (0, 1), (0, 1))
        costs[far, near] = min(
            problem.objective(sample, np.array([1 - share, share, stock, first, second, far, near]))
            for share, stock, first, second in grid
            if near or not required or not (share or second)
        )
    return costs


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, *range(2, 20)))]
)
def test_the_choice_of_offers_is_that_of_enumeration(seed):
    problem = problem_of(two_sources(seed))
    sample = problem.rules.sample(sp.sample(problem.case, 512, seed=seed))
    costs, found = enumerated(problem, sample), search(problem, sample)
    assert tuple(problem.space.signed(found.x)) == min(costs, key=costs.get)
    assert found.value <= min(costs.values()) * (1 + 1e-3)


def rebate_far_off():
    """Near is dearer, but 20% back from 84 a year makes it 8.80, as far as its capacity of 8 a month goes."""
    case = valves(("Far", 10, {}), ("Near", 11, {"capacity_mean": 8}))
    return case.replace(commitments=[offer("Near", "R", rebate=0.2, rebate_from=84)])


def test_the_search_reaches_a_rebate_that_has_no_gradient_from_the_cheapest_plan():
    result = sp.optimize(rebate_far_off(), validation=64, samples=2, replications=2, jobs=1, analyses=False)
    assert result.rows[1].offer == "R"
    assert result.cost.total == pytest.approx(8 * 8.8 + 2 * 10, rel=1e-4)
    assert result.bound.proven
    assert result.bound.value == pytest.approx(90.4, rel=1e-3)


@pytest.mark.parametrize(("held", "signed", "cost"), [("unsigned", "", 100), ("r", "R", 90.4)])
def test_a_lock_holds_an_offer_or_none(held, signed, cost):
    lock = sp.Lock(component="Valve", supplier="Near", offer=held)
    result = sp.optimize(rebate_far_off(), hold=[lock], analyses=False, **QUICK)
    assert (result.rows[1].offer, result.cost.total) == (signed, pytest.approx(cost, rel=1e-4))


def test_no_plan_is_kept_that_piles_up_stock_to_reach_a_rebate():
    # A year uses 120. Ordering 11.5 a month for eleven months earns a rebate that dwarfs the holding.
    case = valves(("Far", 10, {}), forecast=[9, 11] * 6)
    rows = [case.suppliers[0].replace(holding_rate=0.01)]
    case = case.replace(suppliers=rows, commitments=[offer("Far", "R", rebate=0.3, rebate_from=124)])
    plan = levered_plan(case, {"offer": "R", "max_order": 11.5, "ahead": [200] * 5 + [0] + [200] * 6})
    result = sp.evaluate(case, plan, validation=2, analyses=["offers"])
    assert result.cost.total < 80
    assert "piling-up" in codes(result)
    problem, x = compiled_with(case, plan)
    sample = problem.rules.sample(sp.sample(case.replace(months=48), 1))
    assert problem.objective(sample, fitted(problem, sample, x, Levers.ROUGH)) < 80
    assert problem.objective(sample, finished(problem, sample, x, Levers.ROUGH)) >= 100 - 1e-6
    assert sp.optimize(case, levers="all", analyses=False, **QUICK).cost.total >= 100 - 1e-6
