"""Yearly offers in the compiled rules, against checks by hand, the plain rules and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.plan import complete_plan
from sourceplan.model.levers import set_levers
from sourceplan.model.outcome import Weights
from sourceplan.model.rules import compiled_with
from support.cautions import codes, warning_of
from support.levers import levered_plan, random_levered, valves
from support.offer_rules import offer, with_offers
from support.plain_replenishment import run_rules

TAKE_OR_PAY = {"volume": 6000, "shortfall_fee": 620, "rebate": 0.03}


def drums(demand, terms=TAKE_OR_PAY, source=(), **settings):
    """Give a case that buys so much a month at 3,000, and the plan that signs its one offer."""
    forecast = demand if isinstance(demand, list) else [demand] * 12
    case = valves(("Gulf", 3000, dict(source)), forecast=forecast, penalty=9000, **settings)
    case = case.replace(
        commitments=[offer("Gulf", "A", **terms)], suppliers=[case.suppliers[0].replace(holding_rate=0)]
    )
    return case, levered_plan(case, {"offer": "A"})


def production(case, plan):
    return sp.evaluate(case, plan, validation=2, analyses=False).cost.production


@pytest.mark.parametrize("period", ["month", "week"])
@pytest.mark.parametrize(("demand", "cost"), [(400, 1_262_000), (550, 1_600_500), (500, 1_455_000)])
def test_the_check_by_hand(demand, cost, period):
    assert production(*drums(demand, period=period)) == pytest.approx(cost)


def test_an_offer_that_is_not_signed_changes_nothing():
    case, _ = drums(400)
    assert production(case, levered_plan(case, {})) == pytest.approx(1_200_000)


def test_the_factor_and_the_rebate_are_on_the_goods_with_duty_and_not_on_freight():
    terms = {"price_factor": 0.9, "rebate": 0.1, "rebate_from": 6000, "rebate_on": "excess"}
    case, plan = drums(550, terms, {"duty_rate": 0.2, "freight_per_unit": 100})
    # The goods cost 3,000 x 0.9 x 1.2 = 3,240, and a tenth of that comes back on 50 a month.
    assert production(case, plan) == pytest.approx(550 * 3340 - 50 * 324)


def test_a_signed_offer_replaces_the_discounts():
    case, plan = drums(550)
    case = case.replace(
        discounts=[sp.Discount(component="Valve", supplier="Gulf", min_order=100, unit_cost=2000)]
    )
    assert production(case, plan) == pytest.approx(1_600_500)
    assert production(case, levered_plan(case, {})) == pytest.approx(1_100_000)


def test_each_year_is_settled_apart_and_a_part_of_one_by_its_forecast_use():
    # The year uses 4,800, and its first three months half of that. So those miss 3,000 by 600.
    case, plan = drums([800] * 3 + [2400 / 9] * 9, months=15)
    assert 15 * production(case, plan) == pytest.approx(7200 * 3000 + (1200 + 600) * 620)


def test_from_today_the_months_that_a_search_looks_ahead_are_a_year_of_their_own():
    case, plan = drums(400, months=6, horizon="from-today")
    problem, x = compiled_with(case, plan)
    outcome = problem.rules.simulate(problem.rules.sample(sp.sample(with_look_ahead(case), 1)), x)
    np.testing.assert_allclose(outcome.settled[:, 0], [600 * 620, 1200 * 620])
    assert "year-from-today" in codes(case)


def test_avoidable_cost_stays_at_list_prices():
    cost = sp.evaluate(*drums(550), validation=2, analyses=False).cost
    assert (cost.avoidable, cost.avoidable_with_offers) == pytest.approx((-49_500, 0), abs=1e-6)


def test_a_source_that_requires_a_contract_takes_over_nothing_without_one():
    case = valves(("Far", 10, {"capacity_mean": 6}), ("Near", 12, {}))
    case = case.replace(commitments=[offer("Near", "N", required=True)])

    def result(*cells):
        return sp.evaluate(case, levered_plan(case, *cells), validation=2, analyses=False)

    assert result({}, {}).rows[1].bought == 0
    assert result({}, {"offer": "n"}).rows[1].bought == pytest.approx(4)
    broken = warning_of(result({"share": 0.5}, {"share": 0.5}), "broken-limit")
    assert "Near: it has a share of 50.0%, but takes no order unless an offer is signed" in broken


def signing_with_levers(seed):
    """Give a chain with offers and levers, in which every source that makes an offer has one signed."""
    case, plan = random_levered(seed)
    case = with_offers(case.replace(months=14) if seed % 4 == 2 else case, seed)
    names = {row.key: row.offer for row in case.commitments}
    rows = [row.replace(offer=names.get(row.key, "")) for row in plan.allocations]
    return case, complete_plan(sp.Plan(allocations=rows), case)


def test_the_compiled_settlement_is_the_plain_one_with_levers_and_drawn_prices():
    fees = rebates = 0
    for seed in range(12):
        case, plan = signing_with_levers(seed)
        (problem, x), scenarios = compiled_with(case, plan), sp.sample(case, 2, seed=seed)
        sample = problem.rules.sample(scenarios)
        totals = np.array([run_rules(case, plan, scenarios, s).total for s in range(2)]) / case.months
        outcome = problem.rules.simulate(sample, x)
        for costs in (problem.costs(sample, x), outcome.cost.mean(axis=0)):
            np.testing.assert_allclose(costs, totals, rtol=1e-10, err_msg=str(seed))
        fees, rebates = fees + outcome.settlement.fees.any(), rebates + outcome.settlement.rebates.any()
    assert min(fees, rebates) > 5


@pytest.mark.parametrize("ramp", [0.0, 0.5])  # An integer would have the kernels compiled again.
def test_the_gradient_is_the_slope_with_levers_and_with_the_rebate_smoothed(ramp):
    smooth = []
    for seed in range(100, 108):
        problem, x = compiled_with(*signing_with_levers(seed))
        problem = replace(problem, pricing=replace(problem.pricing, ramp=ramp))
        space, sample = problem.space, problem.rules.sample(sp.sample(problem.case, 5, seed=seed))
        slopes = problem.rules.gradient(sample, x, Weights(cost=sample.weights))[1] / space.unit
        value, steps = problem.objective(sample, x), np.diag(1e-6 * space.unit)
        moves = [steps[i] - steps[own.start] for own in space.sources.items for i in own[1:]]
        moves += [*steps[space.stocks], *(steps[at[0]] for at in set_levers(space, x).values() if x[at[0]])]
        for step in moves:
            rise, fall = (sign * (problem.objective(sample, x + sign * step) - value) for sign in (1, -1))
            smooth.append(abs(rise - fall) <= 1e-11 * value)
            if smooth[-1]:
                assert slopes @ step == pytest.approx((rise + fall) / 2, abs=1e-11 * value), seed
    assert np.mean(smooth) > 0.9
