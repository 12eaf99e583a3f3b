"""Random chains with fast lanes, and plans for them that set every lever."""

import numpy as np

import sourceplan as sp
from sourceplan.data.types.plan import complete_plan
from sourceplan.model.rules import problem_of
from support.cases import random_plan
from support.chains import source
from support.dated_rules import dated
from support.replenishment_rules import random_case


def random_levered(seed):
    """Give a case, and a plan whose levers are about where they act. Some have weeks or dates."""
    rng, case = np.random.default_rng(seed), random_case(seed)
    made = {line.parent for line in case.bom}

    def with_lane(row):
        if row.component in made or rng.random() < 0.4:
            return row.replace(price_cv=0.2 * (seed % 3 == 0))
        days = row.lead_time_days * rng.choice([0, 0.2, 0.7])
        return row.replace(expedite_days=days, expedite_premium=[None, 0.3][rng.integers(2)])

    case = case.replace(suppliers=[with_lane(row) for row in case.suppliers])
    case = dated(case, seed) if seed % 4 == 1 else case
    problem = problem_of(case)
    plan, sources = problem.space.plan(random_plan(problem, seed, on_edges=False)), problem.sources
    months = [case.months, 12][seed % 5 == 0]

    def levered(row, use):
        def maybe(value):
            return value if rng.random() < 0.6 else None

        return row.replace(
            backup=rng.random() < 0.85,
            expedite_below=None if row.component in made else maybe(use * rng.uniform(-0.3, 0.6)),
            max_order=maybe(use * row.share * rng.uniform(0.7, 1.5)),
            backup_after=maybe(use * rng.uniform(0.01, 0.3)),
            ahead=maybe(tuple(use * rng.exponential(0.4, months))) or (),
        )

    rows = map(levered, plan.allocations, sources.whole_order[sources.in_case_order])
    return case, complete_plan(plan.replace(allocations=tuple(rows)), case)


def valves(*sources, forecast=(), penalty=50, **settings):
    """A valve that is bought finished, 10 a month. Each source is its name, its price and its other terms."""
    return sp.Case(
        products=[sp.Product(product="Valve", demand=None if forecast else 10, penalty=penalty)],
        forecast=[sp.Forecast(product="Valve", month=n, demand=each) for n, each in enumerate(forecast, 1)],
        suppliers=[source("Valve", name, cost, holding_rate=1.2, **terms) for name, cost, terms in sources],
        **settings,
    )


def levered_plan(case, *cells):
    """Give each row of the case these cells. The first has all the orders, unless they say otherwise."""
    return sp.Plan(
        allocations=[
            sp.Allocation(component=row.component, supplier=row.supplier, **{"share": float(n == 0)} | own)
            for n, (row, own) in enumerate(zip(case.rows, cells, strict=True))
        ]
    )
