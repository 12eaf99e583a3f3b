"""What the conformance suite needs of the thesis's rules."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from sourceplan.model.outcome import Record
from sourceplan.model.thesis.relaxation import constants_of
from support import cases
from support.reference import run_rules

RARE_CONSTRAINTS = {"price_tier"}
"""Those that only a case with contracts has."""


def random_case(seed):
    return cases.with_seasons(cases.random_case(seed, months=8), seed)


def plain_books(case, plan, scenarios, s):
    return run_rules(case, plan, scenarios.capacity[..., s].tolist())


def plain_flows(problem, books):
    """Lay the flows out as an `Outcome` has one scenario's. Nothing is re-routed under these rules."""
    made, stock = (np.array([month[name] for month in books.months]).T for name in ("made", "stock"))
    rows = problem.sources.case_row
    by_item = [stock[rows[own]].sum(axis=0) for own in problem.sources.items]
    return {"regular": made[rows], "rerouted": 0 * made, "stock": by_item}


def source_flows(problem, sample, x):
    """Give what each source makes, keeps and is short of, as `[source, month, scenario]`.

    An outcome has no stocks or shortages by source, so each is read off as a cost that only this source pays.
    """
    stock, shortage = [], []
    for alone in np.eye(len(problem.sources)):
        charged = replace(problem, network=replace(problem.network, holding=alone, penalty=alone))
        terms = charged.rules.simulate(sample, x).terms
        stock.append(terms["holding"])
        shortage.append(terms["component_penalty"] + terms["product_penalty"])
    made = problem.rules.simulate(sample, x, Record.FLOWS).regular
    return SimpleNamespace(made=made, stock=np.array(stock), shortage=np.array(shortage))


def hold_trajectory(block, problem, x, draws, books):
    """Give each variable the meaning that the relaxation claims for it."""
    network, space, capacity = problem.network, problem.space, draws["capacity"]
    share, base_stock = x[space.shares], x[space.stocks]
    least, order = constants_of(problem, capacity).least_planned, network.demand * share
    opening = base_stock

    def put(name, t, values):
        family = block.component(name)
        for i, value in enumerate(values):
            if family is not None and (index := i if t is None else (i, t)) in family:
                family[index].set_value(float(value), skip_validation=True)

    made = 0
    for t, month in enumerate(books.months):
        flows = {
            name: np.array(month[name])[problem.sources.case_row]
            for name in ("made", "stock", "shortage", "cover")
        }
        for name, values in flows.items():
            put(name, t, values)
        block.planned[t].set_value(month["planned"], skip_validation=True)
        plans = np.minimum(capacity[:, t], order + base_stock - opening)
        asked = np.where(np.arange(len(share)) < network.plants.start, share * month["planned"], plans)
        put("plan", t, plans)
        put("extra_call", t, share * (month["planned"] - least[t]))
        put("excess", t, np.maximum(asked - order, 0))
        opening, made = flows["stock"], made + flows["made"]
    put("unreplaced", None, np.maximum(base_stock - opening, 0))
    above_best = problem.pricing.prices(space, x) - problem.pricing.best_prices(space)
    put("premium", None, above_best * made / problem.calendar.counted)


def price_cuts(case, plan):
    """What each row of the case takes off its list price for a product's parts, from the discounts table."""
    cuts = []
    for row, allocation in zip(case.rows, plan.allocations, strict=True):
        price = cases.earned_price(case, row, allocation.share * case.demand * row.quantity)
        cuts.append((row.unit_cost - price) * row.quantity)
    return np.array(cuts)


def at_paid_prices(case, plan, books):
    """The monthly cost with discounts and fixed costs, of which the plain rules know nothing."""
    discount = price_cuts(case, plan) @ np.sum([month["made"] for month in books.months], axis=0)
    rows = zip(case.rows, plan.allocations, strict=True)
    fixed = sum(row.fixed_cost for row, allocation in rows if allocation.share or allocation.base_stock)
    return (books.total - discount) / case.months + fixed
