"""Solving a case with many seeds, and counting how often its claim is true."""

from collections import Counter

from sourceplan.model.rules import problem_of
from sourceplan.runtime.progress import silent
from sourceplan.runtime.workers import local_workers
from sourceplan.solve.run import cores
from sourceplan.solve.saa.driver import Driver
from sourceplan.solve.settings import settings_of


def count_claims(case, cost_of_stock, least_cost, seeds, **settings):
    """For a case with one supplier. Only proven claims can be `false` or `useful`."""
    problem, counts = problem_of(case), Counter()
    driver = Driver(problem, local_workers, silent)
    for seed in seeds:
        with cores(1):
            answer = driver.solve(settings_of(seed=seed, jobs=1, **settings))
        cost, bound = cost_of_stock(problem.plan(answer.x).allocations[0].base_stock), answer.bound
        if bound.proven:
            counts["proven"] += 1
            counts["useful"] += bound.gap < 0.05
            counts["false"] += bool(1 - least_cost / cost > bound.gap + 1e-9)
            counts["upper false"] += bool(cost > bound.upper * (1 + 1e-9))
            counts["lower false"] += bool(least_cost < bound.value * (1 - 1e-9))
    return counts
