"""The decomposition, against the same relaxation solved in one piece."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.bounds import subproblems
from sourceplan.solve.bounds.cuts import CutBound
from sourceplan.solve.bounds.template import template_of
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers.linear import solve_linear
from support import cases, replenishment_rules
from support.bounds import time_runs_out_after
from support.cases import random_case, random_plan, with_contracts

TO_THE_END = Stopping(1e-8, 1000)


def setting(case, seed, aversion=NEUTRAL, count=4):
    """Give a problem, a sample, a poor start, and the optimum of the whole extensive form."""
    problem = problem_of(case, aversion).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, count, seed=seed))
    whole = solve_linear(relaxed_form(problem, sample), mip_rel_gap=0).objective
    return problem, sample, random_plan(problem, seed), whole


def priced(case):
    return case.replace(suppliers=[row.replace(price_cv=0.3) for row in case.suppliers])


@pytest.mark.parametrize("variant", ["plain", "prices", "cvar", "contracts", "everything"])
@pytest.mark.parametrize("seed", range(8))
def test_it_reaches_the_optimum_of_the_whole_form(seed, variant):
    case = random_case(seed)
    case = priced(case) if variant in ("prices", "everything") else case
    case = with_contracts(case, seed) if variant in ("contracts", "everything") else case
    aversion = Aversion(0.6, 0.7) if variant in ("cvar", "everything") else NEUTRAL
    problem, sample, start, whole = setting(case, seed, aversion)
    relaxed = CutBound(problem, sample, start).improve(TO_THE_END)
    assert relaxed.status is Status.OPTIMAL
    assert relaxed.bound == pytest.approx(whole, rel=1e-6)


def test_scenarios_that_share_a_cut_give_the_same_bound():
    problem, sample, start, whole = setting(random_case(3, months=3), 3, count=120)
    assert CutBound(problem, sample, start).improve(TO_THE_END).bound == pytest.approx(whole, rel=1e-6)


@pytest.mark.parametrize("contracts", [False, True])
def test_the_bound_holds_wherever_time_runs_out(contracts):
    case = random_case(4, "balanced")
    problem, sample, start, whole = setting(with_contracts(case, 4) if contracts else case, 4)
    bounds = []
    for allowed in (0, 3, 4, 9, 14, 21):
        with time_runs_out_after(allowed):
            relaxed = CutBound(problem, sample, start).improve(TO_THE_END)
        assert relaxed.status is Status.TIME_LIMIT
        bounds.append(relaxed.bound)
    assert bounds[:2] == [None, None]
    assert bounds[2:] == sorted(bounds[2:])
    assert bounds[-1] <= whole * (1 + 1e-9)


@pytest.mark.parametrize("error", [1e-7, -1e-7])
def test_shares_that_miss_their_sum_by_the_masters_tolerance_are_scored(error):
    case = sp.example("thesis-2")
    problem = problem_of(case).rules.scaled()
    sample = problem.rules.sample(sp.sample(case, 1))
    scenario = subproblems.Subproblems(template_of(problem, sample), sample)
    share = random_plan(problem, 0)[problem.space.shares]
    exact, off = (np.concatenate([factor * share, 0 * share]) for factor in (1, 1 + error))
    assert scenario.solve(0, off, math.inf)[0] == pytest.approx(
        scenario.solve(0, exact, math.inf)[0], rel=1e-5
    )


def test_too_few_iterations_are_not_called_optimal():
    problem, sample, start, whole = setting(random_case(4, "balanced"), 4)
    relaxed = CutBound(problem, sample, start).improve(Stopping(1e-8, 2))
    assert relaxed.status is Status.ITERATION_LIMIT
    assert relaxed.bound < whole


@pytest.mark.parametrize("contracts", [False, True])
@pytest.mark.parametrize("rules", [cases, replenishment_rules], ids=["thesis", "replenishment"])
@pytest.mark.parametrize("seed", range(4))
def test_a_bound_that_is_stopped_again_and_again_never_falls_and_reaches_the_optimum(seed, rules, contracts):
    case = rules.random_case(seed)
    problem, sample, start, whole = setting(with_contracts(case, seed) if contracts else case, seed)
    late, brief = Stopping(1e-8, deadline=-math.inf), Stopping(1e-8, rounds=2)
    cuts = CutBound(problem, sample, start)
    first = cuts.improve(late)
    assert (first.x, first.bound, first.status) == (None, None, Status.TIME_LIMIT)
    steps = [
        cuts.improve(each) for each in (brief, late, replace(brief, binaries=0), brief, TO_THE_END, late)
    ]
    bounds = [step.bound for step in steps]
    assert bounds == sorted(bounds)
    assert steps[-2].status is Status.OPTIMAL
    assert bounds[-2:] == pytest.approx([whole, whole], rel=1e-6)


@pytest.mark.parametrize("contracts", [False, True])
@pytest.mark.parametrize(
    "rules",
    [cases, pytest.param(replenishment_rules, marks=pytest.mark.slow)],
    ids=["thesis", "replenishment"],
)
def test_bounds_that_were_stopped_halfway_need_fewer_further_rounds_than_new_ones(rules, contracts):
    """This holds in all, but not for every case, since the trust region starts small again."""
    saved = 0
    for seed in range(6):
        case = rules.random_case(seed)
        problem, sample, start, whole = setting(with_contracts(case, seed) if contracts else case, seed)
        new, stopped = (CutBound(problem, sample, start) for _ in range(2))
        new.improve(TO_THE_END)
        stopped.improve(Stopping(1e-8, rounds=new.rounds // 2))
        assert stopped.improve(TO_THE_END).bound == pytest.approx(whole, rel=1e-6)
        saved += new.rounds - stopped.rounds
    assert saved > 0


@pytest.mark.parametrize("contracts", [False, True])
def test_a_bound_goes_on_from_the_middle_of_a_round(contracts):
    case = random_case(4, "balanced")
    problem, sample, start, whole = setting(with_contracts(case, 4) if contracts else case, 4)
    cuts = CutBound(problem, sample, start)
    with time_runs_out_after(14):
        stopped = cuts.improve(TO_THE_END)
    assert stopped.status is Status.TIME_LIMIT
    assert stopped.bound < cuts.improve(TO_THE_END).bound == pytest.approx(whole, rel=1e-6)
