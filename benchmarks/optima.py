"""`solve --levers all` on one-item cases whose best way of ordering is known, in avoidable cost a month."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import sourceplan as sp
from benchmarks.harness import Figure

LOST_SALES = {4: (4.04, 4.40, 4.60, 4.73), 9: (5.44, 6.09, 6.53, 6.84)}
LOST_SALES |= {19: (6.68, 7.66, 8.36, 8.89), 39: (7.84, 9.11, 10.04, 10.79)}
"""By margin, for lead times of 1 to 4 months (Zipkin, Operations Research 56(5), 2008)."""
TWO_SOURCES = {60: (16.77, 19.74, 23.07), 90: (16.88, 20.34, 24.34), 120: (16.90, 20.62, 25.04)}
"""By the slow lead time, for `FAST_PRICES` (Böttcher, Asikis and Fragkos, INFORMS J. on Computing 35(6), 2023)."""
FAST_PRICES = (105, 110, 120)
PEAK = {28: 11.12, 24: 17.93, 22: 24.40}
"""By capacity, from dynamic programming."""
WITHIN, SCORED_MONTHS, SCORED = 2.0, 600, 4_000


class Instance(NamedTuple):
    name: str
    case: sp.Case
    optimum: float
    uniform: bool = False
    """Whether demand is 0 to 4, each as likely, and so is given as scenarios."""

    def scenarios(self, months: int, count: int, seed: int) -> sp.Scenarios | None:
        if not self.uniform:
            return None
        periods, rows = self.case.warm_up_months + months, self.case.rows
        demand = np.random.default_rng(seed).integers(5, size=(1, periods, count)).astype(float)
        names = [(row.component, row.supplier) for row in rows]
        return sp.Scenarios(
            names, np.full((len(rows), periods, count), 1e6), demand=demand, products=["Item"]
        )

    def solved(self, **settings: object) -> sp.Result:
        given = self.scenarios(self.case.months, 200, seed=0)
        return sp.optimize(self.case, levers="all", scenarios=given, analyses=False, **settings)

    def long_run(self, plan: sp.Plan) -> float:
        """Score a plan on fresh scenarios, fifty years after a warm-up of ten."""
        longer = self._replace(case=self.case.replace(months=SCORED_MONTHS, warm_up=120))
        given = longer.scenarios(SCORED_MONTHS, SCORED, seed=1)
        return sp.evaluate(
            longer.case, plan, scenarios=given, validation=SCORED, seed=1, analyses=False
        ).cost.avoidable


def _source(name: str, price: float, days: float, rate: float, capacity: float | None = None) -> sp.Supplier:
    terms = {"lead_time_days": days, "holding_rate": rate, "capacity_mean": capacity}
    return sp.Supplier(component="Item", supplier=name, unit_cost=price, **terms)


def lost_sales(margin: float, months: int) -> sp.Case:
    product = sp.Product(product="Item", demand=5, demand_distribution="poisson", lost_margin=margin)
    return sp.Case(suppliers=[_source("Only", 12, 30 * months, 1)], products=[product])


def two_sources(slow_days: float, fast_price: float) -> sp.Case:
    sources = [_source("Slow", 100, slow_days, 0.6), _source("Fast", fast_price, 0, 0.6)]
    return sp.Case(
        months=48, suppliers=sources, products=[sp.Product(product="Item", demand=2, backorder_cost=495)]
    )


def peak(capacity: float) -> sp.Case:
    means = 20 * (1 + 0.5 * np.sin(2 * np.pi * np.arange(12) / 12))
    return sp.Case(
        suppliers=[_source("Only", 12, 0, 1, capacity)],
        products=[sp.Product(product="Item", demand_distribution="poisson", backorder_cost=9)],
        forecast=[sp.Forecast(product="Item", month=n, demand=mean) for n, mean in enumerate(means, 1)],
    )


def instances() -> Iterator[Instance]:
    for days, optima in TWO_SOURCES.items():
        for price, optimum in zip(FAST_PRICES, optima, strict=True):
            yield Instance(
                f"Two sources: {days} days, or at once for {price}", two_sources(days, price), optimum, True
            )
    for capacity, optimum in PEAK.items():
        yield Instance(f"A peak above a capacity of {capacity}", peak(capacity), optimum)
    for margin, optima in LOST_SALES.items():
        for months, optimum in enumerate(optima, 1):
            yield Instance(
                f"Lost sales: {30 * months} days, margin {margin}", lost_sales(margin, months), optimum
            )


def measure() -> Iterator[Figure]:
    for instance in instances():
        result = instance.solved()
        levered, plain = (instance.long_run(each.plan) for each in (result, result.plain))
        detail = f"optimum {instance.optimum:.2f}, with levers {levered:.2f}, plain {plain:.2f}"
        yield Figure(instance.name, 100 * (levered / instance.optimum - 1), detail, at_most=WITHIN, unit="%")
