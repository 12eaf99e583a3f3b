"""How often the proven gap is false, over many seeds, on cases whose costs are known exactly."""

import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from scipy.stats import binom

import sourceplan as sp
from benchmarks.harness import Figure

SEEDS = 300
NEWSVENDOR = {"samples": 6, "replications": 3, "validation": 300, "refine": False}
HAZARD = {"samples": 12, "replications": 4, "validation": 4096, "refine_samples": 1024}
BRANCHED = {"samples": 6, "replications": 3, "validation": 1024, "refine_samples": 512}
YEARS = (50, 500, 5000)


def figures(name: str, counts: Counter[str]) -> Iterator[Figure]:
    """A limit is passed by chance once in a hundred runs, if a claim is false just as often as it says."""
    for kind, what, chance in (("false", "gap", 0.05), ("upper false", "upper end", 0.025)):
        limit = binom.isf(0.01, counts["proven"], chance)
        detail = f"of {counts['proven']} proven, in {SEEDS} seeds"
        yield Figure(f"{name}: seeds whose {what} is false", counts[kind], detail, at_most=limit, unit="")


def claim_with_branching(case: sp.Case, least: float, seed: int) -> Counter[str]:
    """The plan's true cost is taken from 200 times the scenarios that the claim saw."""
    result = sp.optimize(case, seed=seed, jobs=1, analyses=False, **BRANCHED)
    cost = sp.evaluate(case, result.plan, validation=200_000, seed=SEEDS, jobs=1, analyses=False).cost.total
    wrong = {"false": 1 - least / cost > result.bound.gap, "upper false": cost > result.bound.upper}
    return Counter({"proven": 1, **wrong}) if result.bound.proven else Counter()


def with_branching(case: sp.Case) -> Counter[str]:
    """No closed form is known for two sources, so the best plan is fitted on 200,000 scenarios."""
    best = sp.optimize(case, method="search", replications=1, refine_samples=200_000, analyses=False).plan
    least = sp.evaluate(case, best, validation=200_000, seed=SEEDS, analyses=False).cost.total
    with ProcessPoolExecutor() as pool:
        return sum(pool.map(partial(claim_with_branching, case, least), range(SEEDS)), Counter())


def measure() -> Iterator[Figure]:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.chains import valves
    from support.claims import count_claims
    from support.newsvendor import BEST_STOCK, dear_shortage, true_cost
    from support.quake import least_quake_cost, quake, quake_cost

    yield from figures("Two sources, with branching", with_branching(valves()))
    counts = count_claims(dear_shortage(), true_cost, true_cost(BEST_STOCK), range(SEEDS), **NEWSVENDOR)
    yield from figures("Newsvendor", counts)
    for years in YEARS:
        case, name = quake(years, months=2), f"A hazard once in {years:,} years"
        counts = count_claims(case, partial(quake_cost, case), least_quake_cost(case), range(SEEDS), **HAZARD)
        yield from figures(name, counts)
        yield Figure(
            f"{name}: seeds with a proven gap under 5%", counts["useful"], at_least=0.9 * SEEDS, unit=""
        )
