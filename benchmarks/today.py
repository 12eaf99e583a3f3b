"""A solve from today against a repeating one, on `pumps` with steady demand, opened in its steady state."""

import math
import time
from collections.abc import Iterator

import sourceplan as sp
from benchmarks.harness import Figure

SCORED = 100_000


def in_steady_state(result: sp.Result) -> sp.Case:
    """Give the result's case from today, with full safety stocks and each source's usual orders on their way."""
    case, orders = result.case, []
    for row, source in zip(result.rows, case.rows, strict=True):
        lead = source.lead_time_days / 30
        for month in range(math.ceil(lead) if row.share else 0):
            quantity = row.order * min(lead - month, 1)
            orders.append(
                sp.OpenOrder(item=row.component, supplier=row.supplier, quantity=quantity, due=month + 1)
            )
    stock = [sp.Stock(item=item.item, on_hand=item.safety_stock) for item in result.items]
    return case.replace(horizon="from-today", stock=stock, open_orders=orders)


def timed_solve(case: sp.Case) -> tuple[sp.Result, float]:
    began = time.perf_counter()
    return sp.optimize(case, levers="none", analyses=False), time.perf_counter() - began


def measure() -> Iterator[Figure]:
    pumps = sp.example("pumps")
    demand = pumps.forecast_frame().groupby("product")["demand"].mean()
    products = [each.replace(demand=demand[each.product]) for each in pumps.products]
    steady = pumps.replace(products=products, forecast=(), start=None)
    sp.optimize(steady, samples=2, replications=2, refine=False, analyses=False)  # This loads the libraries.
    standing, usual = timed_solve(steady)
    today, seconds = timed_solve(in_steady_state(standing))

    ours, theirs = (
        sp.evaluate(steady, each.plan, validation=SCORED, seed=1, analyses=False).cost.avoidable
        for each in (today, standing)
    )
    detail = f"{ours:,.0f} and {theirs:,.0f} a month, both under `repeating`"
    yield Figure(
        "The avoidable cost of the plan from today, against the repeating plan's",
        ours / theirs,
        detail,
        at_most=1.005,
    )
    gaps = [
        f"{each.bound.gap:.2%} ({each.bound.avoidable_gap:.0%} of the avoidable cost)"
        for each in (today, standing)
    ]
    yield Figure(
        "Its proven gap, against the repeating one", today.bound.gap / standing.bound.gap, " and ".join(gaps)
    )
    yield Figure(
        "Its time, against the repeating solve", seconds / usual, f"{seconds:.0f} s and {usual:.0f} s"
    )
