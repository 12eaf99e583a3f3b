"""Trying to refute a claim: small odd cases, and a search that knows only the case's tables and a plan's cost."""

import math
from dataclasses import dataclass

import numpy as np

import sourceplan as sp
from sourceplan.model.rules import problem_of
from support.cases import with_seasons
from support.offer_rules import with_offers

SCENARIOS, FRESH, TRIES = 96, 20_000, 160
SIZES = {"samples": 24, "replications": 4, "validation": 8_000, "refine_samples": 2_000}
QUIET = {"jobs": 1, "analyses": False}


def odd_case(seed):
    """A product, bought or made from one part, whose sources may be short, dear, slow, rigid or of no use."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    slow, made = rng.random() < 0.25, rng.random() < 0.3
    use = pick(0.02, 0.07, 0.5) if slow else pick(20.0, 100.0)
    rows = []
    for n, price in enumerate([10, pick(10.5, 14, 30), pick(11, 25)][: pick(1, 2, 2, 2, 3)]):
        size = pick(0.6, 0.9, 1.1, 1.6, None) if n == 0 else pick(0, 0.3, 2, 2, None, None)
        stops = (
            {"mtbf_months": pick(3, 12), "mttr_days": pick(10, 30)} if rng.random() < 0.7 / (n + 1) else {}
        )
        terms = pick({}, {}, {}, {"flexibility": 0.5}, {"backup_capacity": 0.3 * use}, {"backup_capacity": 0})
        contract = pick(*[{}] * 7, {"fixed_cost": 0.3 * use}, {"min_order": 0.2 * use}, {"min_share": 0.1})
        rows.append(
            sp.Supplier(
                component="Part" if made else "Valve",
                supplier=f"S{n}",
                unit_cost=price,
                capacity_mean=None if size is None else size * (10 if slow else use),
                capacity_cv=0 if size is None else pick(0, 0.2),
                lead_time_days=pick(0, 15, 30, 60),
                rush_premium=pick(0, 0, 0.3),
                max_stock=pick(None, None, None, 0.5 * use, 10 if slow else 20 * use),
                **stops | terms | (contract if n and size != 0 else {}),
            )
        )
    if made:
        rows.append(sp.Supplier(component="Valve", supplier="Plant", unit_cost=2, lead_time_days=pick(0, 30)))
    demand = {"demand_distribution": "poisson"} if slow else {"demand_cv": pick(0.1, 0.4)}
    shortage = pick({"lost_margin": 3}, {"lost_margin": 30}, {"lost_margin": 300}, {"backorder_cost": 4})
    case = sp.Case(
        levers="none",
        months=pick(6, 12),
        suppliers=rows,
        products=[sp.Product(product="Valve", demand=use, **demand, **shortage)],
        bom=[sp.BomLine(parent="Valve", component="Part", quantity=1)] * made,
    )
    return with_seasons(with_storage_and_priority(case, seed), seed)


def with_storage_and_priority(case, seed):
    """Give half of the cases a small store, and half of those with a part a second product that is served first."""
    rng, rows, (valve,) = np.random.default_rng([seed, 2]), case.suppliers, case.products
    if seed % 2:
        store = {
            "storage": rng.choice([0.1, 0.6]) * valve.demand,
            "overflow_cost": rng.choice([None, 0.3, 3]),
        }
        case = case.replace(suppliers=[rows[0].replace(**store), *rows[1:]])
    if case.bom and rng.random() < 0.5:
        spare = sp.Product(product="Spare", demand=0.2 * valve.demand, lost_margin=1, priority=1)
        line = sp.BomLine(parent="Spare", component="Part")
        case = case.replace(products=[valve, spare], bom=[*case.bom, line])
    return case


def cheapest_found(case, scenarios, seed, months_of_stock=math.inf):
    """Search by random steps, from several starts, among all the plans that the case's own columns allow."""
    rng, rows, use = np.random.default_rng(seed), case.suppliers, case.monthly_demand
    items = [[n for n, row in enumerate(rows) if row.component == name] for name in ("Part", "Valve")]
    items = [own for own in items if own]
    able = np.array([row.capacity_mean != 0 for row in rows])
    most = np.array([math.inf if row.max_stock is None else row.max_stock for row in rows])
    limits = [most[own][able[own]].sum() for own in items]
    if rows[0].storage is not None and rows[0].overflow_cost is None:
        limits[0] = min(limits[0], rows[0].storage)
    uses = [use, case.products[0].demand][: len(items)]
    unit, problem = max(use, 1), problem_of(case)
    sample = problem.rules.sample(scenarios)

    offers = [[each for each in case.commitments if each.key == row.key] for row in rows]
    names = [["", *(each.offer for each in own)] for own in offers]
    required = [any(each.required for each in own) for own in offers]

    def tried(weights, stocks, backups, signed):
        share, stock = np.maximum(weights, 0) * able, np.zeros(len(rows))
        for own, amount, limit, own_use in zip(items, stocks, limits, uses, strict=True):
            share[own[0]] += not share[own].any()
            share[own] /= share[own].sum()
            stock[own[0]] = np.clip(amount, 0, min(limit, months_of_stock * own_use))
        for row, part, stands_by, offer, needs in zip(rows, share, backups, signed, required, strict=True):
            too_small = part < row.min_share or ((part or stands_by or offer) and part * use < row.min_order)
            if too_small or (part and needs and not offer):
                return math.inf, None, (share, stocks, backups, signed)
        plan = sp.Plan(
            allocations=[
                sp.Allocation(
                    component=row.component, supplier=row.supplier, share=a, base_stock=b, backup=c, offer=d
                )
                for row, a, b, c, d in zip(rows, share, stock, backups.tolist(), signed, strict=True)
            ]
        )
        cost = problem.objective(sample, problem.vector(plan))
        return cost, plan, (share, stock[[own[0] for own in items]], backups, signed)

    first = np.arange(len(rows)) == 0
    starts = [(first + rest, backups) for rest in (0.0, 0.4) for backups in (able, first)]
    signings = dict.fromkeys(tuple(own[n % len(own)] for own in names) for n in range(3))
    stocks = [np.full(len(items), months * unit) for months in (1, 8)]
    walkers = [tried(a, stock, b, signed) for a, b in starts for stock in stocks for signed in signings]
    for step in range(TRIES):
        # The search narrows to the best walker, with ever smaller steps.
        walkers.sort(key=lambda each: each[0])
        n, size = (
            rng.integers(1 + int(5 * (1 - step / TRIES) ** 2)),
            10 ** rng.uniform(-1.7, 0) * (1.1 - step / TRIES),
        )
        share, stocks, backups, signed = walkers[n][2]
        moved = tried(
            share + size * rng.normal(size=len(rows)) * (rng.random() < 0.5),
            stocks + 2 * size * rng.normal(size=len(items)) * (stocks + unit / 2),
            backups ^ (rng.random(len(rows)) < 0.06),
            [
                rng.choice(own) if own[1:] and rng.random() < 0.15 else now
                for own, now in zip(names, signed, strict=True)
            ],
        )
        walkers[n] = min(walkers[n], moved, key=lambda each: each[0])
    return min(walkers, key=lambda each: each[0])[1]


@dataclass(frozen=True)
class Trial:
    """The two claims about one case, each with what the best plan that was found against it costs."""

    on_given: sp.Result
    rival_cost: float
    """On the given scenarios, where the claim allows no error at all."""
    by_sampling: sp.Result
    rival: sp.Result
    """The same plan, on fresh scenarios."""

    @property
    def refutes_exactly(self):
        bound = self.on_given.bound
        return bound.proven and self.rival_cost < bound.value * (1 - 1e-6)

    @property
    def refutes_sampled(self):
        """A true claim fails so with a chance of at most 2.5%, and only if its bound has no slack."""
        bound, cost = self.by_sampling.bound, self.rival.cost
        return bound.proven and cost.total + 3 * cost.total_se < bound.value


def try_to_refute(seed, offers=False, given=SCENARIOS, **sizes):
    case = with_offers(odd_case(seed), seed) if offers else odd_case(seed)
    scenarios = sp.sample(case, given, seed=seed)
    on_given = sp.optimize(case, scenarios=scenarios, **QUIET)
    by_sampling = sp.optimize(case, seed=seed, **SIZES | sizes, **QUIET)
    named = all("at most 2 months' stock" in each.gap_sentence for each in (on_given, by_sampling))
    plan = cheapest_found(case, scenarios, seed, 2 if named else math.inf)
    cost = sp.evaluate(case, plan, scenarios=scenarios, **QUIET).cost.total
    return Trial(
        on_given, cost, by_sampling, sp.evaluate(case, plan, validation=FRESH, seed=seed + 1, **QUIET)
    )
