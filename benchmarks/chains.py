"""Default solves under the replenishment rules: the bundled pumps with each feature alone, none, and all."""

import time
from collections.abc import Collection, Iterator

import numpy as np

import sourceplan as sp
from benchmarks.harness import Figure
from sourceplan.model.drawing import draw_sample
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.search.local_search import search

FEATURES = ("seasons", "drawn lead times", "a second tier", "a shared line", "limited flexibility")
STARTS, FITTED, SCORED = 6, 8192, 50_000


def pumps_with(features: Collection[str]) -> sp.Case:
    """Without any feature, it still has lead times, hazards and random demand."""
    case, plain = sp.example("pumps"), {}
    if "drawn lead times" not in features:
        plain["lead_time_sd_days"] = 0
    if "a shared line" not in features:
        plain["line"] = ""
    if "limited flexibility" not in features:
        plain["flexibility"] = None
    rows = [row for row in case.suppliers if "a second tier" in features or row.component != "Drive unit"]
    case = case.replace(suppliers=[row.replace(**plain) for row in rows])
    if "seasons" in features:
        return case
    level = {
        each.product: [m.demand for m in case.forecast if m.product == each.product] for each in case.products
    }
    products = [each.replace(demand=np.mean(level[each.product])) for each in case.products]
    return case.replace(products=products, forecast=())


def best_of_many_starts(case: sp.Case) -> sp.Plan:
    problem, rng = problem_of(case).rules.scaled(), np.random.default_rng(1)
    sample, found = draw_sample(case, problem, Stream(1, "many starts"), FITTED), []
    for _ in range(STARTS):
        share = rng.exponential(size=len(problem.sources))
        share /= problem.sources.item_totals(share)[problem.sources.item_of]
        stock = rng.uniform(0, 3, len(problem.sources.items)) * problem.sources.use
        found.append(search(problem, sample, problem.space.point(share, stock)))
    return problem.space.plan(min(found, key=lambda each: each.value).x)


def figures(name: str, features: Collection[str], most_gap: float) -> Iterator[Figure]:
    case, began = pumps_with(features), time.perf_counter()
    result = sp.optimize(case)
    yield Figure(f"Pumps with {name}: default solve", time.perf_counter() - began, at_most=60, unit=" s")
    bound = result.bound
    if bound is None or not bound.proven:
        raise AssertionError(f"No gap was proven with {name}.")
    detail = f"{bound.avoidable_gap:.0%} of avoidable cost; {bound.relaxation:.2%} is slack"
    yield Figure("Its proven gap", 100 * bound.gap, detail, at_most=most_gap, unit="%")
    ours, best = (
        sp.evaluate(case, plan, seed=2, validation=SCORED, analyses=False).cost.avoidable
        for plan in (result.plan, best_of_many_starts(case))
    )
    yield Figure("Its avoidable cost above that of many starts", 100 * (ours / best - 1), at_most=1, unit="%")


def measure() -> Iterator[Figure]:
    sp.optimize(pumps_with(()), samples=2, replications=1, refine=False, validation=100)  # Compiles.
    yield from figures("no feature", (), 1)
    for feature in FEATURES:
        yield from figures(feature, (feature,), 2)
    yield from figures("every feature", FEATURES, 3.5)
