"""Small invented cases: by hand, and at random."""

from dataclasses import replace

import numpy as np

from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Allocation, Discount, Hazard, Supplier
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.rules import problem_of
from sourceplan.model.space import changed
from sourceplan.model.targets import Tolls
from sourceplan.solve.search.projection import nearest_allowed


def supplier(component, name, capacity, cost, **more):
    return Supplier(component=component, supplier=name, capacity_mean=capacity, unit_cost=cost, **more)


def plant(name, capacity, cost, penalty, **more):
    return supplier("Final Assembly", name, capacity, cost, penalty=penalty, **more)


def hazard(row, per_year, mean_days, category="flood"):
    return Hazard(
        component=row.component,
        supplier=row.supplier,
        category=category,
        per_year=per_year,
        mean_days=mean_days,
    )


def plan_of(case, shares, stocks):
    rows = zip(case.rows, shares, stocks, strict=True)
    return Plan(
        allocations=[
            Allocation(component=r.component, supplier=r.supplier, share=p, base_stock=s) for r, p, s in rows
        ]
    )


def scenarios_of(case, capacity):
    """From `[row][month]` for one scenario, or `[row][month][scenario]`."""
    names = tuple((row.component, row.supplier) for row in case.rows)
    return Scenarios(names, np.atleast_3d(np.array(capacity, dtype=float)))


def hand_check(accounting="balanced", months=3, plant_stock=0):
    """The worked example of docs/explanation/model.md: a case, its plan and its one scenario."""
    rows = (
        supplier("Part", "Cheap", 10, 10, penalty=5, holding_rate=1.2),
        supplier("Part", "Steady", 10, 20, penalty=5, holding_rate=1.2),
        plant("Plant", 20, 30, 200, holding_rate=1.2),
    )
    case = Case(demand=10, months=months, accounting=accounting, suppliers=rows)
    capacity = np.array([[2, 0, 8], [9, 5, 9], [20, 20, 20]])[:, :months]
    return case, plan_of(case, [0.6, 0.4, 1], [1, 4, plant_stock]), scenarios_of(case, capacity)


def random_case(seed, accounting=None, *, components=3, suppliers=3, months=5):
    """Up to the given sizes, with outages, limits, quantities and now and then no plant or no capacity."""
    rng = np.random.default_rng(seed)
    demand = float(rng.choice([10, 100, 5000]))

    def rows(component, quantity, penalty):
        count = rng.integers(1, suppliers + 1)
        return [
            supplier(
                component,
                f"S{n}",
                demand * quantity * rng.uniform(0.4, 1.8) * (rng.random() > 0.04),
                float(rng.integers(5, 30)),
                capacity_cv=rng.choice([0, 0.1, 0.4]),
                mtbf_months=rng.uniform(2, 12),
                mttr_days=rng.choice([0, 3, 25]),
                yield_=rng.choice([1, 0.9]),
                holding_rate=rng.uniform(0.1, 1.5),
                penalty=penalty * rng.uniform(0.5, 1.5),
                min_share=rng.choice([0, 0, 0, 0.1]),
                max_share=rng.choice([1, 1, 0.7]) if count > 1 else 1,
                max_stock=[None, None, 0.5 * demand * quantity][rng.integers(3)],
                quantity=quantity,
            )
            for n in range(count)
        ]

    found = []
    for j in range(rng.integers(1, components + 1)):
        found += rows(f"C{j}", float(rng.choice([1, 1, 4])), rng.choice([0, 10]))
    if rng.random() < 0.85:
        found += rows("Final Assembly", 1, 500)
    return Case(
        demand=demand,
        months=int(rng.integers(1, months + 1)),
        accounting=accounting or str(rng.choice(["balanced", "published"])),
        product_penalty=500,
        suppliers=[found[i] for i in rng.permutation(len(found))],
    )


def with_seasons(case, seed):
    """Give every third case a seasonal hazard, and its products a year's error in demand."""
    if seed % 3 != 2:
        return case
    rng = np.random.default_rng([seed, 12])
    storm = hazard(case.suppliers[0], float(rng.choice([0.02, 1, 2])), float(rng.choice([15, 45])), "storm")
    storm = storm.replace(season=rng.choice(["Nov-Feb", "Feb-Apr", "1;3"]), severity=rng.choice([1, 0.6]))
    products = [product.replace(demand_level_cv=rng.choice([0.1, 0.4])) for product in case.products]
    return case.replace(hazards=[*case.hazards, storm], products=products)


def with_contracts(case, seed):
    """The case with random contract terms, which leave it a split."""
    rng, rows, discounts = np.random.default_rng(seed), [], []
    sources = problem_of(case).sources
    whole_orders = (sources.whole_order * sources.quantity)[sources.in_case_order]
    for row, whole in zip(case.suppliers, whole_orders, strict=False):
        rows.append(
            row.replace(
                fixed_cost=rng.choice([0, 0.05, 0.2]) * whole * row.unit_cost,
                min_order=rng.choice([0, 0, 0.1]) * whole * (row.capacity_mean != 0),
            )
        )
        discounts += [
            Discount(
                component=row.component,
                supplier=row.supplier,
                min_order=share * whole,
                unit_cost=price * row.unit_cost,
            )
            for share, price in [(0.3, 0.9), (0.6, 0.75)][: rng.integers(3)]
        ]
    if case.monthly_rules == "replenishment":
        rows = [
            row.replace(
                lot_size=rng.choice([0, 0.4, 2]) * whole,
                pack_size=0.3 * whole * (seed % 2),
                firm_cost=40 * (row.supplier == "S1"),
            )
            for row, whole in zip(rows, whole_orders, strict=False)
        ]
    return case.replace(suppliers=rows, discounts=discounts)


def earned_price(case, row, order):
    """The price of a monthly order of this size, from the discounts table."""
    tiers = [tier for tier in case.discounts if tier.key == row.key and order * (1 + 1e-9) >= tier.min_order]
    return min((tier.unit_cost for tier in tiers), default=row.unit_cost)


def box_around(space, x, seed):
    """Narrow each limit of a plan's shares and stocks a random part of the way towards the plan."""
    rng, amounts = np.random.default_rng(seed), np.arange(len(x)) < space.stocks.stop
    lower, upper = (
        x + (limit - x) * rng.random(len(x)) ** (3 * amounts) for limit in (space.lower, space.upper)
    )
    return replace(space, lower=lower, upper=upper)


def random_plan(problem, seed, *, on_edges=True):
    """An allowed plan, as a vector. With `on_edges`, many of its shares and stocks sit at their limits."""
    rng, month = np.random.default_rng(seed), problem.space.unit[problem.space.stocks]
    share = rng.random(len(problem.sources)) * (2 if on_edges else 0.3)
    stock = month * rng.exponential(0.3, len(month)) * (rng.random(len(month)) < (0.6 if on_edges else 1))
    x = problem.space.point(share, stock)
    if BACKUPS in problem.space.blocks:
        share[left_out := rng.random(len(share)) < 0.3 * on_edges] = 0
        stands_by = ~left_out ^ (rng.random(len(share)) < 0.3 * on_edges)
        x = changed(problem.space.point(share, stock), problem.space.blocks[BACKUPS], stands_by)
    x[problem.space.offers] = rng.integers(problem.space.upper[problem.space.offers] + 1)
    return nearest_allowed(problem, x)


def dear_tolls(problem):
    """Tolls by which a month with no sales costs some thirty times as much again."""
    toll = 30 * max(problem.extreme_costs) * problem.pricing.money
    return Tolls(np.full(len(problem.products), toll), 0.0)
