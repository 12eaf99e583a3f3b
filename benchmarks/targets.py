"""Fill targets and a cap on `pumps`, whose shortages come from rare outages: how they hold, their prices and time."""

import time
from collections.abc import Iterator
from typing import Any

import sourceplan as sp
from benchmarks.harness import Figure

SEEDS, FRESH = 12, 200_000
TARGETS, CAP, STEP = (0.98, 0.95, 0.99), 220_000, 10_000
SEARCH: dict[str, Any] = {"method": "search", "replications": 1, "analyses": False}


def limited(first: float = TARGETS[0], cap: float = CAP) -> sp.Case:
    """Give `pumps` with targets in place of its penalties, and with a cap."""
    pumps = sp.example("pumps")
    pairs = zip(pumps.products, (first, *TARGETS[1:]), strict=True)
    products = [each.replace(penalty=None, lost_margin=None, fill_target=target) for each, target in pairs]
    return pumps.replace(products=products, max_stock_value=cap)


def price_against_solves(result: sp.Result, n: int, low: sp.Case, high: sp.Case) -> Figure:
    ends = [sp.optimize(case, **SEARCH) for case in (low, high)]
    slope = (ends[1].cost.total - ends[0].cost.total) / (ends[1].limits[n].limit - ends[0].limits[n].limit)
    row = result.limits[n]
    work = f"The price of {row.asked}, against two more solves"
    return Figure(work, row.price / slope, f"{row.price:,.4g} and {slope:,.4g}", at_least=0.8, at_most=1.25)


def measure() -> Iterator[Figure]:
    case, shortfalls, stocks, missed = limited(), [], [], 0
    for seed in range(SEEDS):
        result = sp.optimize(case, seed=seed, **SEARCH)
        fresh = sp.evaluate(case, result.plan, validation=FRESH, seed=1_000, analyses=False).limits
        missed += sum(not row.met for row in result.limits)
        *targets, cap = (row for row, solved in zip(fresh, result.limits, strict=True) if solved.binds)
        shortfalls += [(1 - row.value) / (1 - row.limit) for row in targets]
        stocks.append(cap.value / cap.limit)
    detail = f"{len(shortfalls)} that bind, over {SEEDS} seeds; {missed} limits were reported as missed"
    yield Figure("The most of a target's shortfall that is used", max(shortfalls), detail, at_most=1.1)
    yield Figure("The least", min(shortfalls), at_least=0.6)
    yield Figure("The most of the cap that is used", max(stocks), at_most=1.01)
    yield Figure("The least", min(stocks), at_least=0.97)

    began = time.perf_counter()
    free = sp.optimize("pumps", analyses=False)
    usual, result = time.perf_counter() - began, sp.optimize(case, analyses=False)
    seconds = time.perf_counter() - began - usual
    gaps = f"{seconds:.0f} s and {usual:.0f} s; gaps of {result.bound.gap:.2%} and {free.bound.gap:.2%}"
    yield Figure("A solve with its proof, against one with no limits", seconds / usual, gaps)
    yield price_against_solves(result, 0, limited(TARGETS[0] - 0.002), limited(TARGETS[0] + 0.002))
    yield price_against_solves(result, -1, limited(cap=CAP - STEP), limited(cap=CAP + STEP))
