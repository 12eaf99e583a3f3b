"""The sampler against the plain NumPy calls that would draw the same kinds of number."""

import numpy as np

from benchmarks.harness import Figure, best_time
from sourceplan.data.files.case import example
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import DAYS_PER_MONTH, Hazard, Supplier
from sourceplan.runtime.threads import thread_limit
from sourceplan.scenarios.capacity.effective import LARGEST_NORMAL_CV, hazards_by_supplier, mean_capacities
from sourceplan.scenarios.sampler import map_batches
from sourceplan.scenarios.streams import Stream

SCENARIOS = 10_240


def plain(case: Case) -> None:
    """One NumPy call for each source of variation. It does less: nothing is carried over or warmed up."""
    rng, shape, hazards = np.random.default_rng(0), (case.months, SCENARIOS), hazards_by_supplier(case)
    for row in case.rows:
        mean, cv = row.capacity_mean, row.capacity_cv
        if cv <= LARGEST_NORMAL_CV:
            capacity = np.maximum(rng.normal(mean, cv * mean, shape), 0)
        else:
            capacity = rng.gamma(cv**-2, mean * cv**2, shape)
        causes = [(hazard.per_year / 12, hazard.mean_days) for hazard in hazards[row.key]]
        if row.mtbf_months and row.mttr_days:
            causes.append((1 / row.mtbf_months, row.mttr_days))
        days = sum(rng.gamma(rng.poisson(rate, shape), length) for rate, length in causes)
        capacity *= 1 - np.minimum(days, DAYS_PER_MONTH) / DAYS_PER_MONTH
        if row.yield_ < 1:
            trials = np.maximum(np.rint(capacity), 1).astype(np.int64)
            capacity *= rng.binomial(trials, row.yield_) / trials


def sampling(name: str) -> Figure:
    case = example(name)
    with thread_limit(1):
        ours = best_time(lambda: list(map_batches(len, case, Stream(0, "benchmark"), SCENARIOS)))
    baseline, cells = best_time(lambda: plain(case)), len(case.rows) * case.months * SCENARIOS
    detail = f"{ours / cells * 1e9:.0f} ns against {baseline / cells * 1e9:.0f} ns a capacity, one thread"
    return Figure(f"Sampling `{name}`, speed against plain NumPy draws", baseline / ours, detail)


def means() -> Figure:
    rows = [
        Supplier(
            component=f"C{n // 5}", supplier=f"S{n}", capacity_mean=100, unit_cost=1,
            mtbf_months=3 + n / 50, mttr_days=2 + n / 100,
        )
        for n in range(500)
    ]  # fmt: skip
    hazards = [Hazard(component=r.component, supplier=r.supplier, per_year=0.2, mean_days=30) for r in rows]
    case = Case(demand=100, product_penalty=9, failure_model="ageing", suppliers=rows, hazards=hazards)
    # A new horizon each time, because the means are remembered.
    cases = iter([case.replace(months=months) for months in range(11, 15)])
    seconds = best_time(lambda: mean_capacities(next(cases)), repeats=3)
    return Figure("Mean capacities of 500 suppliers, `ageing` failures", seconds, unit=" s")


def measure() -> list[Figure]:
    return [sampling("thesis-2"), sampling("e-bike"), means()]
