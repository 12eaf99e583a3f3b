"""A relaxation that was compiled for one problem and sample, and is used for another.

Each bound is set against the extensive form, which is stated anew with the problem's own numbers.
"""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.choices import with_shares
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.model.space import changed
from sourceplan.solve.bounds import template
from sourceplan.solve.bounds.cuts import CutBound
from sourceplan.solve.bounds.stacked import StackedBound
from sourceplan.solve.bounds.template import template_of
from sourceplan.solve.effort import Stopping
from sourceplan.solve.search.local_search import even_start
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.solvers.linear import solve_linear
from support import cases, replenishment_rules
from support.cases import dear_tolls, plant, random_plan, supplier, with_contracts
from support.chains import pumps

BOTH_RULES = pytest.mark.parametrize("rules", [cases, replenishment_rules], ids=["thesis", "replenishment"])


@pytest.fixture(autouse=True)
def compiling(monkeypatch):
    """Start with nothing compiled, and count the calls."""
    monkeypatch.setattr(template, "_kept", {})
    monkeypatch.setattr(template, "compile_scenario", counted := Mock(wraps=template.compile_scenario))
    return counted


def scaled(case):
    return problem_of(case).rules.scaled()


def sample_of(problem, seed):
    return problem.rules.sample(sp.sample(problem.case, 3, seed=seed))


def checked_bound(problem, sample):
    """Give the extensive form's optimum, once the bounds that rest on a template agree with it."""
    whole = solve_linear(relaxed_form(problem, sample), mip_rel_gap=0).objective
    by_cuts = CutBound(problem, sample, random_plan(problem, 0)).improve(Stopping(1e-8))
    assert by_cuts.bound == pytest.approx(whole, rel=1e-6)
    if not problem.contracts:
        stacked = StackedBound(problem, sample, 1.0).improve(Stopping(1e-8, exact=False))
        assert whole * (1 - 1e-2) <= stacked.bound <= whole * (1 + 1e-9)
    return whole


def narrowed(problem, plan, lower_by, upper_by):
    """Move each share's limits these fractions of the way to the plan's share."""
    space, share = problem.space, plan[problem.space.shares]
    lowest = space.min_share + lower_by * (share - space.min_share)
    return with_shares(problem, lowest, space.max_share + upper_by * (share - space.max_share))


def inner_plan(problem, rng):
    """Mix a random plan with an even one, so that few shares are at a limit."""
    return (nearest_allowed(problem, even_start(problem, 0)) + random_plan(problem, rng.integers(99))) / 2


def with_a_choice(rules, seed):
    """Find the next random case that has shares to choose and no contracts."""
    problems = (scaled(rules.random_case(n)) for n in range(100 * seed, 100 * seed + 100))
    return next(
        problem
        for problem in problems
        if not problem.contracts and problem.sources.item_totals(problem.space.max_share).max() > 1.2
    )


def thesis_case():
    rows = [
        supplier("Part", "Cheap", 80, 10, capacity_cv=0.4, holding_rate=0.5),
        supplier("Part", "Steady", 90, 14, capacity_cv=0.2),
        plant("Plant", 120, 5, 200, capacity_cv=0.2),
    ]
    return sp.Case(demand=100, months=3, suppliers=rows)


def chain_case():
    """The pumps, with no forecast to follow and with demand that varies."""
    products = [each.replace(demand=each.demand or 20, demand_cv=0.4) for each in pumps().products]
    return pumps(months=3, warm_up=2, products=products, forecast=())


def with_first_row(case, **changes):
    return case.replace(suppliers=[case.suppliers[0].replace(**changes), *case.suppliers[1:]])


@pytest.mark.parametrize("make", [thesis_case, chain_case])
def test_it_compiles_once_for_other_samples_and_narrower_limits(make, compiling):
    problem = scaled(make())
    plan = inner_plan(problem, np.random.default_rng(0))
    wide, narrow = (narrowed(problem, plan, by, by) for by in (0.1, 0.9))
    assert checked_bound(wide, sample_of(wide, 0)) != checked_bound(wide, sample_of(wide, 1))
    assert checked_bound(narrow, sample_of(wide, 0)) > checked_bound(wide, sample_of(wide, 0))
    assert compiling.call_count == 1


@pytest.mark.parametrize("make", [thesis_case, chain_case])
def test_it_compiles_once_for_the_same_case_read_twice(make, compiling):
    for seed in range(2):
        problem = scaled(with_contracts(make(), 0))
        template_of(problem, sample_of(problem, seed))
    assert compiling.call_count == 1


@BOTH_RULES
@pytest.mark.parametrize("seed", range(12))
def test_a_reused_template_gives_the_optimum_within_random_limits(rules, seed, compiling):
    """The limits of the two problems are drawn apart, so the second's may be narrower or wider."""
    problem, rng = with_a_choice(rules, seed), np.random.default_rng(seed)
    size, plan, sample = len(problem.sources), inner_plan(problem, rng), sample_of(problem, seed)
    first, second = (narrowed(problem, plan, *rng.uniform(0.05, 0.95, (2, size))) for _ in range(2))
    template_of(first, sample)
    checked_bound(second, sample)
    shapes = {each.rules.relaxation(sample).shape for each in (first, second)}
    assert compiling.call_count == len(shapes)


@BOTH_RULES
@pytest.mark.parametrize("contracts", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_limits_of_another_kind_give_their_own_optimum(rules, contracts, seed):
    """Limits come and go, and some hold a share at a single value, which may be 0 or 1."""
    problem, rng = with_a_choice(rules, seed), np.random.default_rng(seed)
    problem = scaled(with_contracts(problem.case, seed)) if contracts else problem
    for n in range(4):
        by = rng.choice([0, 0.5, 1], (2, len(problem.sources))) * (n > 0)
        checked_bound(narrowed(problem, random_plan(problem, n), *by), sample_of(problem, n))


@pytest.mark.parametrize("make", [thesis_case, chain_case])
@pytest.mark.parametrize(
    ("before", "after"),
    [((0, 0), (0, 0.7)), ((0, 1), (0, 0.7)), ((0, 0.7), (0.6, 0.7))],
    ids=["a closed source opens", "an upper limit appears", "a lower limit appears"],
)
def test_a_limit_that_leaves_0_or_1_is_compiled_anew(make, before, after, compiling):
    """The limits are those of the cheaper of two sources. At 0 or 1, some constraints or terms are left out."""
    problem = scaled(make())
    space, sample = problem.space, sample_of(problem, 0)
    cheaper, dearer = next(own for own in problem.sources.items if len(own) == 2)
    for lowest, highest in (before, after):
        limits = (
            changed(space.min_share, cheaper, lowest),
            changed(space.max_share, [cheaper, dearer], [highest, 1]),
        )
        checked_bound(with_shares(problem, *limits), sample)
    assert compiling.call_count == 2


@pytest.mark.parametrize("make", [thesis_case, chain_case])
@pytest.mark.parametrize(
    "change", [{"unit_cost": 4.5}, {"holding_rate": 3}, {"fixed_cost": 30}, {"price_cv": 0.3}], ids=str
)
def test_other_costs_give_their_own_optimum(make, change):
    before, after = scaled(make()), scaled(with_first_row(make(), **change))
    assert checked_bound(before, sample_of(before, 0)) != checked_bound(after, sample_of(after, 0))


@pytest.mark.parametrize("make", [thesis_case, chain_case])
@pytest.mark.parametrize("change", ["price", "stock limit", "penalty"])
def test_one_changed_array_gives_its_own_optimum(make, change, compiling):
    """Everything else is the very same object, the case included. The thesis's costs need no new compiling."""
    problem = scaled(make())
    space, pricing, sample = problem.space, problem.pricing, sample_of(problem, 0)
    other = {
        "price": replace(problem, pricing=replace(pricing, unit_cost=1.1 * pricing.unit_cost)),
        "stock limit": replace(problem, space=replace(space, upper=changed(space.upper, space.stocks, 1.0))),
        "penalty": problem.rules.with_tolls(dear_tolls(problem)),
    }[change]
    template_of(problem, sample)
    checked_bound(other, sample)
    assert compiling.call_count == (1 if make is thesis_case and change != "stock limit" else 2)


def test_lead_times_are_compiled_anew_only_if_they_span_other_periods(compiling):
    problem = scaled(with_first_row(chain_case(), lead_time_sd_days=10))
    scenarios, rng = sp.sample(problem.case, 3), np.random.default_rng(0)
    spans = [(35, 55, 1), (31, 59, 1), (35, 85, 2), (5, 55, 3), (65, 85, 4), (30, 30, 5), (200, 400, 6)]
    for shortest, longest, calls in spans:
        days = scenarios.lead_time.copy()
        days[0] = rng.uniform(shortest, longest, days[0].shape)
        checked_bound(problem, problem.rules.sample(replace(scenarios, lead_time=days)))
        assert compiling.call_count == calls


def test_limits_that_stop_a_target_from_falling_are_compiled_anew(compiling):
    """With seasons, a far source's target falls further than a near one's, so the limits decide where it can."""
    problem = scaled(pumps(months=3, warm_up=3))
    sample, space, shapes = sample_of(problem, 0), problem.space, set()
    copper = [problem.sources.names.index(("Copper", name)) for name in ("Far", "Near")]
    for far in (0.02, 0.5, 0.98):
        shares = np.array([far, 1 - far])
        lowest, highest = (
            changed(space.min_share, copper, shares - 0.01),
            changed(space.max_share, copper, shares + 0.01),
        )
        checked_bound(narrow := with_shares(problem, lowest, highest), sample)
        shapes.add(narrow.rules.relaxation(sample).shape)
    assert compiling.call_count == len(shapes) > 1
