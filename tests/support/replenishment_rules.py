"""What the conformance suite needs of the replenishment rules."""

import numpy as np

import sourceplan as sp
from support.cases import earned_price, supplier, with_seasons
from support.plain_dates import PlainTime
from support.plain_replenishment import PlainChain, run_rules

RARE_CONSTRAINTS = {"price_tier", "most_premium"}
"""Those that only a case with contracts has."""
plain_books = run_rules


def random_case(seed):
    """A small chain that may have every feature: tiers, a phantom, a line, seasons, storage and backups."""
    rng = np.random.default_rng(seed)
    products = [f"P{n}" for n in range(rng.integers(1, 4))]
    made = [name for name in products if rng.random() < 0.8]
    assemblies = ["Sub", "Kit"][: rng.integers(3)] if made else []
    bought = [f"B{n}" for n in range(rng.integers(1, 4))] if made else []
    bill, above = {}, list(made)
    for item in assemblies + bought:
        for parent in rng.choice(above, 2):
            bill[str(parent), item] = float(rng.choice([1, 1, 2, 0.5]))
        above += [item] * (item in assemblies)
    for parent in above:
        bill.setdefault((parent, bought[0]), 1.0)
    demand = {name: float(rng.choice([8, 30, 100])) for name in products}

    def use(item):
        return demand.get(item, 0) + sum(
            q * use(parent) for (parent, part), q in bill.items() if part == item
        )

    def unreliable(item):
        return {
            "capacity_mean": use(item) * rng.uniform(0.7, 2.5),
            "capacity_cv": rng.choice([0, 0.3]),
            "mtbf_months": rng.uniform(3, 12),
            "mttr_days": rng.choice([0, 8, 40]),
        }

    line, rows = unreliable(above[0]) if above else {}, []
    for item in products + assemblies + bought:
        count = rng.integers(item not in made and item != "Kit", 4)
        slow = item not in made or rng.random() < 0.5
        for n in range(count):
            shared = n == 0 and item in above and rng.random() < 0.5
            capacity = {**line, "line": "Shared"} if shared else unreliable(item)
            capacity = {"capacity_mean": None} if not shared and rng.random() < 0.2 else capacity
            lead = rng.choice([0, 10, 30, 45, 75]) * slow
            row = supplier(item, f"S{n}", None, float(rng.integers(5, 30)))
            rows.append(
                row.replace(
                    **capacity,
                    lead_time_days=lead,
                    lead_time_sd_days=rng.choice([0, 0, 0.3]) * lead,
                    owned_days=lead * ((seed + n) % 3) / 2,
                    holding_rate=rng.uniform(0.1, 1.5),
                    backup_capacity=[None, None, 0, 0.3 * use(item)][rng.integers(4)],
                    flexibility=[None, None, 0.5][rng.integers(3)],
                    rush_premium=rng.choice([0, 0.2]),
                    min_share=rng.choice([0, 0, 0, 0.1]),
                    max_share=rng.choice([1, 1, 0.7]) if count > 1 else 1,
                    max_stock=[None, None, 0.5 * use(item)][rng.integers(3)],
                )
            )
    if seed % 4 == 3:
        rows.append(supplier(rows[0].component, "Gone", 0, 1.0).replace(lead_time_days=100))
    # These have a stream of their own, and one case in three has none of them.
    extra, turns = np.random.default_rng([seed, 1]), [None, 1, 2] if seed % 3 else [None]
    for n in {row.component: n for n, row in enumerate(rows) if seed % 3}.values():
        room = extra.choice([0, 0.1, 0.3, 1]) * use(rows[n].component)
        rows[n] = rows[n].replace(storage=room, overflow_cost=extra.choice([None, 0.5, 6] if room else [2.0]))
    cycle = rng.choice([0, 3, 4])
    shortages = [{"penalty": 3000}, {"lost_margin": 150}, {"backorder_cost": 60}]
    case = sp.Case(
        months=int(rng.integers(1, 6)),
        warm_up=int(rng.integers(4)),
        suppliers=[rows[i] for i in rng.permutation(len(rows))],
        products=[
            sp.Product(
                product=name,
                demand=None if cycle else demand[name],
                priority=turns[extra.integers(len(turns))],
                **[{}, {"demand_cv": 0.4}, {"demand_distribution": "poisson"}][rng.integers(3)],
                **shortages[rng.integers(3)],
            )
            for name in products
        ],
        bom=[sp.BomLine(parent=parent, component=part, quantity=q) for (parent, part), q in bill.items()],
        forecast=[
            sp.Forecast(product=name, month=month + 1, demand=demand[name] * rng.uniform(0.1, 1.9))
            for name in products
            for month in range(cycle)
        ],
    )
    return with_seasons(case, seed)


def plain_flows(problem, books):
    """Lay the counted months' flows out as an `Outcome` has one scenario's, in the case's units."""
    time = PlainTime(problem.case)
    sources, periods = problem.sources, books.months[time.warm_up :]
    items = [sources.item_name(j) for j in range(len(sources.items))]
    places = {
        "regular": sources.case_row,
        "rerouted": sources.case_row,
        "expedited": sources.case_row,
        "stock": items,
    }

    def monthly(name, n):
        length = 1 if name == "stock" else time.months
        return time.by_month([period[name][n] / length for period in periods])

    flows = {name: [monthly(name, n) for n in each] for name, each in places.items()}
    return flows | {"stock_value": time.by_month([sum(each["stock_value"].values()) for each in periods])}


def hold_trajectory(block, problem, x, draws, books):
    """Give each variable the meaning that the relaxation claims for it. It counts amounts as rates a month."""
    sources, length = problem.sources, PlainTime(problem.case).months
    item = [sources.item_name(j) for j in range(len(sources.items))]
    by_source = ("regular", "refused", "rerouted")
    for name in ("need", "overshoot", "starved", "stock", "overflow", "unmet", *by_source):
        place = sources.case_row if name in by_source else item
        for (n, t), variable in block.component(name).items():
            variable.set_value(float(books.months[t][name][place[n]] / length), skip_validation=True)
    paid = _paid_units(problem.case, books)[sources.case_row]
    above_best = problem.pricing.prices(problem.space, x) - problem.pricing.best_prices(problem.space)
    for i, premium in block.premium.items():
        premium.set_value(above_best[i] * paid[i], skip_validation=True)
    signed, first = problem.space.signed(x), PlainTime(problem.case).warm_up
    for place, name in enumerate(("under_offer", "shortfall", "earning") if problem.case.commitments else ()):
        for (i, n, y), variable in block.component(name).items():
            amount = books.years[sources.case_row[i], y][place] if n == signed[i] else 0
            variable.set_value(float(amount / length), skip_validation=True)
    for (i, y), variable in block.unsigned.items() if problem.case.commitments else ():
        year, n = books.months[first:][y * round(12 / length) :][: round(12 / length)], sources.case_row[i]
        volume = sum(each["regular"][n] + each["rerouted"][n] for each in year)
        variable.set_value(float(volume / length) * (not signed[i]), skip_validation=True)


def at_paid_prices(case, plan, books):
    """The monthly cost with discounts and fixed costs, of which the plain rules know nothing."""
    chain, cost = PlainChain(case), books.total / case.months
    for row, planned, units in zip(
        case.rows, plan.allocations, _paid_units(case, books, dated=True), strict=True
    ):
        price = earned_price(case, row, planned.share * chain.mean_use(row.component))
        cost += (price - row.unit_cost) * units * (not planned.offer)
        cost += row.fixed_cost * bool(planned.share or planned.backup or planned.offer)
    used = {each.supplier for each in plan.allocations if each.share or each.backup or each.offer}
    return cost + sum(
        {row.supplier: row.firm_cost or 0 for row in case.rows if row.supplier in used}.values()
    )


def _paid_units(case, books, dated=False):
    """How many times each row's price is paid in a counted month. If `dated`, that is its `unit_cost`."""
    time = PlainTime(case)
    units = [
        [
            (month["regular"][i] + (1 + row.rush_premium) * month["rerouted"][i])
            * (time.terms(i, t).goods if dated else 1)
            for i, row in enumerate(case.rows)
        ]
        for t, month in enumerate(books.months[time.warm_up :], time.warm_up + 1)
    ]
    return np.mean(units, axis=0) / float(time.months)
