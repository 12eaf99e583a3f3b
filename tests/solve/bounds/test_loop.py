"""The decomposition, against the same relaxation solved in one piece and by mpi-sppy."""

import itertools
import math

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.solve.bounds import subproblems
from sourceplan.solve.bounds.loop import Effort, decompose
from sourceplan.solve.bounds.matrix import template_of
from sourceplan.solve.solvers.linear import solve_linear
from support.cases import random_case, random_plan, with_contracts

TO_THE_END = Effort(1e-8, 1000)


def problem(case, seed, aversion=NEUTRAL, count=4):
    """A network, a sample, a poor start, and the optimum of the whole extensive form."""
    network = problem_of(case, aversion).scaled()
    sample = network.sample(sp.sample(case, count, seed=seed))
    whole = solve_linear(relaxed_form(network, sample), mip_rel_gap=0).objective
    return network, sample, random_plan(network, seed), whole


def priced(case):
    return case.replace(suppliers=[row.replace(price_cv=0.3) for row in case.suppliers])


@pytest.mark.parametrize("variant", ["plain", "prices", "cvar", "contracts", "everything"])
@pytest.mark.parametrize("seed", range(8))
def test_it_reaches_the_optimum_of_the_whole_form(seed, variant):
    case = random_case(seed)
    case = priced(case) if variant in ("prices", "everything") else case
    case = with_contracts(case, seed) if variant in ("contracts", "everything") else case
    aversion = Aversion(0.6, 0.7) if variant in ("cvar", "everything") else NEUTRAL
    network, sample, start, whole = problem(case, seed, aversion)
    relaxed = decompose(network, sample, start, TO_THE_END)
    assert relaxed.status == "optimal"
    assert relaxed.bound == pytest.approx(whole, rel=1e-6)


def test_scenarios_that_share_a_cut_give_the_same_bound():
    network, sample, start, whole = problem(random_case(3, months=3), 3, count=120)
    assert decompose(network, sample, start, TO_THE_END).bound == pytest.approx(whole, rel=1e-6)


@pytest.mark.parametrize("contracts", [False, True])
def test_the_bound_holds_wherever_time_runs_out(contracts, monkeypatch):
    case = random_case(4, "balanced")
    network, sample, start, whole = problem(with_contracts(case, 4) if contracts else case, 4)
    solve, bounds = subproblems.Subproblems.solve, []
    for allowed in (0, 3, 4, 9, 14, 21):
        calls = itertools.count()
        monkeypatch.setattr(
            subproblems.Subproblems,
            "solve",
            lambda *given, calls=calls, allowed=allowed: solve(*given) if next(calls) < allowed else None,
        )
        relaxed = decompose(network, sample, start, TO_THE_END)
        assert relaxed.status == "time limit"
        bounds.append(relaxed.bound)
    assert bounds[:2] == [None, None]
    assert bounds[2:] == sorted(bounds[2:])
    assert bounds[-1] <= whole * (1 + 1e-9)


@pytest.mark.parametrize("error", [1e-7, -1e-7])
def test_shares_that_miss_their_sum_by_the_masters_tolerance_are_scored(error):
    case = sp.example("thesis-2")
    network = problem_of(case).scaled()
    sample = network.sample(sp.sample(case, 1))
    scenario = subproblems.Subproblems(template_of(network, sample), sample)
    share = network.shares(random_plan(network, 0))
    exact, off = (np.concatenate([factor * share, 0 * share]) for factor in (1, 1 + error))
    assert scenario.solve(0, off, math.inf)[0] == pytest.approx(
        scenario.solve(0, exact, math.inf)[0], rel=1e-5
    )


def test_too_few_iterations_are_not_called_optimal():
    network, sample, start, whole = problem(random_case(4, "balanced"), 4)
    relaxed = decompose(network, sample, start, Effort(1e-8, 2))
    assert relaxed.status == "iteration limit"
    assert relaxed.bound < whole


@pytest.mark.parametrize("name", ["thesis-2", "contracts", "pumps"])
def test_mpi_sppy_finds_the_same_bound(name):
    from mpisppy.opt.ef import ExtensiveForm

    case = sp.example(name).replace(months=6, **({"warm_up": 2} if name == "pumps" else {}))
    scenarios = sp.sample(case, 8, seed=1)
    names, given = [f"scen{s}" for s in range(8)], {"case": case, "scenarios": scenarios}
    peer = ExtensiveForm({"solver": "highs"}, names, sp.scenario_creator, given)
    peer.solve_extensive_form({"mip_rel_gap": 0})
    ours = sp.optimize(case, scenarios=scenarios, analyses=False)
    assert ours.bound.value == pytest.approx(peer.get_objective_value(), rel=1e-6)
    plan = sp.plan_from_model(peer.local_scenarios["scen3"])
    assert sp.evaluate(case, plan, scenarios=scenarios).cost.total >= ours.bound.value


@pytest.mark.parametrize("name", ["scen", "scen2"])
def test_a_scenario_name_needs_its_number(name):
    case = sp.example("thesis-1")
    with pytest.raises(sp.InputError, match="from 0 to 1"):
        sp.scenario_creator(name, case=case, scenarios=sp.sample(case, 2))
