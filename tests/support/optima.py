"""One-item cases whose best way of ordering is known, with its avoidable cost a month.

The first of each kind are published. The others played no part in choosing how the search works.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import poisson

import sourceplan as sp
from support import value_iteration as exact

LOST_SALES = {
    4: (4.04, 4.40, 4.60, 4.73),
    9: (5.44, 6.09, 6.53, 6.84),
    19: (6.68, 7.66, 8.36, 8.89),
    39: (7.84, 9.11, 10.04, 10.79),
}
"""By margin, for lead times of 1 to 4 months (Zipkin, Operations Research 56(5), 2008)."""
TWO_SOURCES = {2: (16.77, 19.74, 23.07), 3: (16.88, 20.34, 24.34), 4: (16.90, 20.62, 25.04)}
"""By the slow lead time, for premiums of 5, 10 and 20 (Böttcher, Asikis and Fragkos, INFORMS J. Computing, 2023)."""
SCORED_MONTHS, SCORED = 600, 4_000


class Instance(NamedTuple):
    name: str
    case: sp.Case
    optimum: float
    most_demand: int = 0
    """If it is not 0, every demand up to this is as likely, and is given as scenarios."""

    def scenarios(self, count: int, seed: int) -> sp.Scenarios | None:
        if not self.most_demand:
            return None
        names, shape = (
            [(row.component, row.supplier) for row in self.case.rows],
            (self.case.simulated_months, count),
        )
        demand = np.random.default_rng(seed).integers(self.most_demand + 1, size=(1, *shape))
        return sp.Scenarios(names, np.full((len(names), *shape), 1e6), demand=demand, products=["Item"])

    def solved(self, **settings: Any) -> sp.Result:
        return sp.optimize(
            self.case, levers="all", scenarios=self.scenarios(200, 0), analyses=False, **settings
        )

    def long_run(self, plan: sp.Plan, count: int = SCORED) -> float:
        """Score a plan on fresh scenarios, over fifty years that follow a warm-up of ten."""
        longer = self._replace(case=self.case.replace(months=SCORED_MONTHS, warm_up=120))
        given = longer.scenarios(count, 1)
        return sp.evaluate(
            longer.case, plan, scenarios=given, validation=count, seed=1, analyses=False
        ).cost.avoidable


def _source(name: str, price: float, months: int, rate: float, capacity: float | None = None) -> sp.Supplier:
    terms = {"lead_time_days": 30 * months, "holding_rate": rate, "capacity_mean": capacity}
    return sp.Supplier(component="Item", supplier=name, unit_cost=price, **terms)


def _poisson(mean: float) -> exact.Array:
    return poisson.pmf(np.arange(int(4 * mean) + 20), mean)


def lost_sales(months: int, margin: float, mean: float = 5, optimum: float | None = None) -> Instance:
    product = sp.Product(product="Item", demand=mean, demand_distribution="poisson", lost_margin=margin)
    return Instance(
        f"Lost sales: demand {mean}, {30 * months} days, margin {margin}",
        sp.Case(suppliers=[_source("Only", 12, months, 1)], products=[product]),
        optimum or exact.with_lead_time(_poisson(mean), months, 1, margin, None),
    )


def two_sources(
    months: int, premium: float, most: int = 4, late: float = 495, optimum: float | None = None
) -> Instance:
    sources = [_source("Slow", 100, months, 0.6), _source("Fast", 100 + premium, 0, 0.6)]
    return Instance(
        f"Two sources: demand 0 to {most}, {30 * months} days or a premium of {premium}, {late} if late",
        sp.Case(
            months=48,
            suppliers=sources,
            products=[sp.Product(product="Item", demand=most / 2, backorder_cost=late)],
        ),
        optimum or exact.with_lead_time(np.full(most + 1, 1 / (most + 1)), months, 5, late, premium),
        most,
    )


def peak(capacity: int, mean: float = 20, swing: float = 0.5, late: float = 9) -> Instance:
    means = mean * (1 + swing * np.sin(2 * np.pi * np.arange(12) / 12))
    case = sp.Case(
        suppliers=[_source("Only", 12, 0, 1, capacity)],
        products=[sp.Product(product="Item", demand_distribution="poisson", backorder_cost=late)],
        forecast=[sp.Forecast(product="Item", month=n, demand=each) for n, each in enumerate(means, 1)],
    )
    name = f"A peak: demand {mean} and {swing:.0%} either way, capacity {capacity}, {late} if late"
    return Instance(name, case, exact.with_capacity([_poisson(each) for each in means], capacity, 1, late))


def instances() -> Iterator[Instance]:
    for months, optima in TWO_SOURCES.items():
        yield from (
            two_sources(months, premium, optimum=best)
            for premium, best in zip((5, 10, 20), optima, strict=True)
        )
    yield from map(peak, (28, 24, 22))
    for margin, optima in LOST_SALES.items():
        yield from (lost_sales(months, margin, optimum=best) for months, best in enumerate(optima, 1))
    yield from (
        two_sources(2, 15, 8, 95),
        two_sources(3, 3, 6, 45),
        two_sources(3, 40, 8, 495),
        two_sources(1, 2, 6, 95),
    )
    yield from (peak(12, 10, 0.8, 19), peak(55, 50, 0.3, 4), peak(7, 5, 0.6, 39))
    yield from (lost_sales(3, 1, 3), lost_sales(2, 6, 12), lost_sales(3, 99, 4), lost_sales(3, 14, 1))
