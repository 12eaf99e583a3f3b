"""The replenishment rules with yearly offers, for the conformance suite."""

import numpy as np

import sourceplan as sp
from sourceplan.data.types.chain import chain_of
from support import dated_rules, replenishment_rules, today_rules
from support.replenishment_rules import at_paid_prices, hold_trajectory, plain_books, plain_flows

__all__ = ["at_paid_prices", "hold_trajectory", "plain_books", "plain_flows", "random_case"]

RARE_CONSTRAINTS = set()


def random_case(seed):
    """A chain with offers. Some run for over a year, and some have dates, weeks or a start from today."""
    case = (replenishment_rules, replenishment_rules, dated_rules, today_rules)[seed % 4].random_case(seed)
    if case.period == "month" and seed % 3 == 0:
        case = case.replace(months=12 + seed % 5)
    return with_offers(case, seed)


def with_offers(case, seed):
    """Give some sources one or two offers of any kind, whose volumes lie near what a plan might buy."""
    rng, offers = np.random.default_rng([seed, 3]), []
    use = {item.name: 12 * item.mean_use for item in chain_of(case).items}
    for n, row in enumerate(case.suppliers):
        offers += [
            sp.Commitment(
                component=row.component,
                supplier=row.supplier,
                offer=name,
                required=rng.random() < 0.2,
                volume=use[row.component] * rng.uniform(0.1, 1.1),
                shortfall_fee=row.unit_cost * rng.choice([0, 0.2, 1]),
                price_factor=rng.choice([1, 0.9, 0.8, 1.05]),
                rebate=rng.choice([0, 0.05, 0.2]),
                rebate_from=[None, 0, use[row.component] * rng.uniform(0.2, 1.2)][rng.integers(3)],
                rebate_on=str(rng.choice(["all", "excess"])),
            )
            for name in ["Large", "Small"][: rng.integers(n == 0, 3)]
        ]
    return case.replace(commitments=offers)


def offer(supplier, name, **terms):
    """An offer for the valve of `support.levers.valves`."""
    return sp.Commitment(component="Valve", supplier=supplier, offer=name, **terms)
