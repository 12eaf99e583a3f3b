"""The decomposition under made-up rules that use every kind of term that a relaxation may have."""

import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis.linear_form import LinearForm
from sourceplan.results.status import Status
from sourceplan.solve.bounds import template
from sourceplan.solve.bounds.cuts import CutBound
from sourceplan.solve.bounds.subproblems import Subproblems
from sourceplan.solve.bounds.template import template_of
from sourceplan.solve.effort import Stopping
from sourceplan.solve.solvers.linear import solve_linear
from support.cases import random_case, random_plan


@dataclass(frozen=True)
class MadeUp(LinearForm):
    def tables(self, draws):
        rng = np.random.default_rng(int(1e3 * draws["capacity"].sum()))
        count = len(self.problem.sources)
        return {
            "late": rng.integers(2, size=count).astype(float),
            "price": rng.uniform(0.5, 2, count),
            "need": rng.uniform(20, 90, count),
        }

    def add_scenario(self, block, first, tables):
        late, price, need = tables["late"], tables["price"], tables["need"]
        rows = range(len(self.problem.sources))
        block.bought = pyo.Var(rows, bounds=(0, 70))
        block.net = pyo.Var(rows, bounds=(-100, None))
        block.sold = pyo.Var(rows)
        block.rules, cost = pyo.ConstraintList(), 500
        for i in rows:
            bought, net, sold = block.bought[i], block.net[i], block.sold[i]
            block.rules.add(2 * bought <= 3 * first.order[i])
            block.rules.add(bought <= need[i])
            block.rules.add(-bought <= -0.1 * price[i] * first.share[i])
            block.rules.add(net <= 5000 + need[i])
            block.rules.add(sold >= -price[i])
            block.rules.add(sold <= need[i])
            block.rules.add(price[i] * sold <= 120)
            block.rules.add(net == first.stock[i] + bought - late[i] * bought - sold)
            block.rules.add(net >= -0.2 * need[i])
            cost += 6 * (need[i] - sold) + price[i] * bought + 0.1 * net
            cost += price[i] * first.stock[i] - 9 * late[i] * first.share[i] + 0.3 * first.order[i]
        return cost


def made_up(monkeypatch, seed, rules=MadeUp, aversion=NEUTRAL):
    case = random_case(seed)
    problem = problem_of(case, aversion).rules.scaled()
    monkeypatch.setattr(type(problem.rules), "relaxation", lambda self, sample: rules(self.problem))
    monkeypatch.setattr(template, "_kept", {})  # What is kept was compiled under other rules.
    return problem, problem.rules.sample(sp.sample(case, 6, seed=seed))


@pytest.mark.parametrize("aversion", [NEUTRAL, Aversion(0.6, 0.7)])
@pytest.mark.parametrize("seed", range(4))
def test_it_reaches_the_optimum_of_the_whole_form(monkeypatch, seed, aversion):
    problem, sample = made_up(monkeypatch, seed, aversion=aversion)
    whole = solve_linear(relaxed_form(problem, sample)).objective
    relaxed = CutBound(problem, sample, random_plan(problem, seed)).improve(Stopping(1e-8, 1000))
    assert relaxed.status is Status.OPTIMAL
    assert relaxed.bound == pytest.approx(whole, rel=1e-6)


def test_a_scenario_with_its_own_matrix_starts_from_its_last_basis(monkeypatch):
    problem, sample = made_up(monkeypatch, 1)
    scenarios, x = Subproblems(template_of(problem, sample), sample), random_plan(problem, 1)
    for s in (0, 1, 2, 0):
        scenarios.solve(s, x, math.inf)
    assert scenarios.solver.getInfo().simplex_iteration_count == 0


@pytest.mark.parametrize(
    ("cost", "fault"),
    [
        (lambda y, need: y[0] * y[1], "more than one variable"),
        (lambda y, need: need[0] * need[1], "more than one variable"),
        (lambda y, need: need[0] * need[1] * y[0], "more than one variable"),
        (lambda y, need: y[0], r"y\[0\] needs a lower and an upper limit"),
    ],
)
def test_rules_that_it_cannot_prove_a_bound_for_are_refused(monkeypatch, cost, fault):
    class Faulty(MadeUp):
        def add_scenario(self, block, first, tables):
            block.y = pyo.Var(range(2), bounds=(0, None))
            return cost(block.y, tables["need"])

    with pytest.raises(TypeError, match=fault):
        template_of(*made_up(monkeypatch, 0, Faulty))
