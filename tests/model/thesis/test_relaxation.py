"""The bound rests on one fact: what really happens under an allowed plan breaks no row of the relaxation."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.first_stage import best_prices, first_stage_of
from sourceplan.model.sample import sample_of
from sourceplan.model.thesis import tightening
from sourceplan.model.thesis.network import network_of
from sourceplan.model.thesis.relaxation import constants_of
from sourceplan.solve.search.projection import choice_of
from sourceplan.solve.solvers.linear import solve_linear
from support.cases import hand_check, random_case, random_decision, with_contracts
from support.reference import run_rules


def hold_plan(model, network, decision):
    first = first_stage_of(model)
    for i, level in enumerate(choice_of(network, decision)):
        first.share[i].value, first.base_stock[i].value = decision.share[i], decision.base_stock[i]
        for m, other in enumerate(network.levels(i)):
            if network.contracts and (key := (*network.names[i], m)) in model.chosen:
                model.chosen[key].value = int(other == level)
                model.share_at[key].value = decision.share[i] * (other == level)


def hold_trajectory(block, network, decision, capacity, books):
    """Give each variable the meaning that the relaxation claims for it."""
    least, order = constants_of(network, capacity).least_planned, network.demand * decision.share
    opening = decision.base_stock

    def put(name, t, values):
        family = block.component(name)
        for i, value in enumerate(values):
            if family is not None and (index := i if t is None else (i, t)) in family:
                family[index].set_value(float(value), skip_validation=True)

    made = 0
    for t, month in enumerate(books.months):
        flows = {
            name: np.array(month[name])[network.case_row] for name in ("made", "stock", "shortage", "cover")
        }
        for name, values in flows.items():
            put(name, t, values)
        block.planned[t].set_value(month["planned"], skip_validation=True)
        plans = np.minimum(capacity[:, t], order + decision.base_stock - opening)
        asked = np.where(
            np.arange(len(network)) < network.plants.start, decision.share * month["planned"], plans
        )
        put("plan", t, plans)
        put("extra_call", t, decision.share * (month["planned"] - least[t]))
        put("excess", t, np.maximum(asked - order, 0))
        opening, made = flows["stock"], made + flows["made"]
    put("unreplaced", None, np.maximum(decision.base_stock - opening, 0))
    put("premium", None, (network.prices(decision) - best_prices(network)) * made / network.months)


def price_cuts(case, plan):
    """What each row of the case takes off its list price for a product's parts, from the discounts table."""
    cuts = []
    for row, allocation in zip(case.rows, plan.allocations, strict=True):
        order = allocation.share * case.demand * row.quantity * (1 + 1e-9)
        earned = [
            tier.unit_cost for tier in case.discounts if tier.key == row.key and order >= tier.min_order
        ]
        cuts.append((row.unit_cost - min(earned, default=row.unit_cost)) * row.quantity)
    return np.array(cuts)


def at_paid_prices(case, plan, books):
    """The monthly cost with discounts and fixed costs, of which the plain rules know nothing."""
    discount = price_cuts(case, plan) @ np.sum([month["made"] for month in books.months], axis=0)
    rows = zip(case.rows, plan.allocations, strict=True)
    fixed = sum(row.fixed_cost for row, allocation in rows if allocation.share or allocation.base_stock)
    return (books.total - discount) / case.months + fixed


@pytest.mark.parametrize("contracts", [False, True])
@pytest.mark.parametrize("accounting", ["balanced", "published"])
def test_every_exact_trajectory_is_feasible_at_its_own_cost(accounting, contracts):
    families = set()
    for seed in range(60):
        case = random_case(seed, accounting, months=8)
        case = with_contracts(case, seed) if contracts else case
        network, scenarios = network_of(case), sp.sample(case, 2, seed=seed)
        sample = sample_of(network, scenarios)
        model = relaxed_form(network, sample)
        for trial in range(3):
            decision, costs = random_decision(network, 3 * seed + trial, on_edges=trial > 0), []
            hold_plan(model, network, decision)
            for s, block in model.scenario.items():
                books = run_rules(case, network.plan(decision), scenarios.capacity[..., s])
                hold_trajectory(block, network, decision, sample.capacity(s), books)
                costs.append(at_paid_prices(case, network.plan(decision), books))
            for row in model.component_data_objects(pyo.Constraint, active=True):
                assert min(row.lslack(), row.uslack()) > -1e-8 * case.demand, (seed, row.name)
                families.add(row.parent_component().local_name)
            for variable in model.component_data_objects(pyo.Var):
                assert variable.value > variable.lb - 1e-8 * case.demand, (seed, variable.name)
            assert pyo.value(model.eq_4_7_expected_cost) == pytest.approx(np.mean(costs), rel=1e-9), seed
    declared = {family.local_name for family in model.scenario[0].component_objects(pyo.Constraint)}
    assert declared - families == (set() if contracts else {"price_tier"})


def relaxed_cost(case, scenarios, plan=None):
    network = network_of(case)
    model = relaxed_form(network, sample_of(network, scenarios))
    if plan is not None:
        first, decision = first_stage_of(model), network.decision(plan, case)
        for variable, value in zip(
            [*first.share, *first.base_stock], [*decision.share, *decision.base_stock], strict=True
        ):
            variable.bounds = (value, value)
    return solve_linear(model).objective


def test_the_bound_lies_under_the_check_by_hand():
    case, plan, scenarios = hand_check()
    assert 0.9 * 2066 / 3 < relaxed_cost(case, scenarios, plan) <= 2066 / 3 + 1e-9


def test_the_further_rows_raise_the_bound(monkeypatch):
    cases = [random_case(seed, "balanced", months=8) for seed in range(12)]
    tight = np.array([relaxed_cost(case, sp.sample(case, 3)) for case in cases])
    monkeypatch.setattr(tightening, "MOST_CELLS", 0)
    plain = np.array([relaxed_cost(case, sp.sample(case, 3)) for case in cases])
    assert (tight > plain * (1 - 1e-7)).all()
    assert (tight > plain * 1.001).any()
