"""Solving a case with many seeds, and counting how often its claim is true."""

from collections import Counter

from sourceplan.model.rules import problem_of
from sourceplan.runtime.progress import silent
from sourceplan.runtime.workers import local_workers
from sourceplan.solve.bounds.choice import way_for
from sourceplan.solve.effort import effort_for
from sourceplan.solve.run import cores
from sourceplan.solve.saa.answer import Solve
from sourceplan.solve.saa.driver import solve_once
from sourceplan.solve.settings import settings_of


def count_claims(case, cost_of_stock, least_cost, seeds, **settings):
    """For a case with one supplier. Only proven claims can be `false` or `useful`."""
    problem, counts = problem_of(case), Counter()
    for seed in seeds:
        solve, seeded = Solve(problem, local_workers, silent), settings_of(seed=seed, jobs=1, **settings)
        with cores(1):
            answer = solve_once(solve, effort_for(solve.scaled, seeded, way_for(solve.scaled, seeded)))
        cost, bound = cost_of_stock(problem.space.plan(answer.x).allocations[0].base_stock), answer.bound
        if bound.proven:
            counts["proven"] += 1
            counts["useful"] += bound.gap < 0.05
            counts["false"] += bool(1 - least_cost / cost > bound.gap + 1e-9)
            counts["upper false"] += bool(cost > bound.upper * (1 + 1e-9))
            counts["lower false"] += bool(least_cost < bound.value * (1 - 1e-9))
    return counts
