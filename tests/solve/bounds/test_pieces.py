"""A large case's bound, as the sum of its pieces'."""

import math
from operator import attrgetter

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.problem import floor_of
from sourceplan.model.replenishment import pieces as chain_pieces
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis import pieces
from sourceplan.results.status import Status
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.bounds.cuts import CutBound
from sourceplan.solve.bounds.pieces import PieceBound
from sourceplan.solve.effort import Effort, Stopping, Way, effort_for
from sourceplan.solve.search.local_search import search
from sourceplan.solve.settings import Settings
from sourceplan.solve.task import Task
from support.bounds import time_runs_out_after
from support.chains import bom, source

CASE = sp.example("thesis-2").replace(months=3, failure_model="poisson")


@pytest.fixture
def split(monkeypatch):
    monkeypatch.setattr(pieces, "SPLIT_ROWS", 1)
    monkeypatch.setattr(pieces, "PIECE_ROWS", 6)


def test_the_pieces_share_out_the_suppliers_and_the_plants_costs(split):
    problem = problem_of(CASE)
    assert len(problem.rules.pieces()) == 3
    for name in ("pricing.unit_cost", "network.holding", "network.penalty", "network.closing"):
        total, costs = np.zeros(len(problem.sources)), attrgetter(name)
        for piece in problem.rules.pieces():
            total[piece.sources] += costs(piece.problem)
        assert total == pytest.approx(costs(problem))


def test_on_the_same_scenarios_the_pieces_bounds_add_up_to_no_more_than_the_wholes(split):
    """With plants that fail, so that the pieces have something to disagree on."""
    shaky = [
        row.replace(capacity_mean=90, capacity_cv=0.2) if row.is_plant else row for row in CASE.suppliers
    ]
    case = CASE.replace(suppliers=shaky)
    problem, stopping = problem_of(case).rules.scaled(), Stopping(1e-7, 1_000)
    sample = problem.rules.sample(sp.sample(case, 4))
    x = search(problem, sample, quick=True).x
    whole = CutBound(problem, sample, x).improve(stopping).bound
    summed = sum(
        CutBound(piece.problem, piece.part_of(sample), x[piece.entries]).improve(stopping).bound
        for piece in problem.rules.pieces()
    )
    assert 0.99 * whole <= summed <= whole * (1 + 1e-6)


def test_a_split_solve_proves_a_gap_with_four_samples(split):
    result = sp.optimize(CASE, samples=6, validation=2_000, refine_samples=500, analyses=False, jobs=1)
    assert [each.status for each in result.replications] == [Status.OPTIMAL] * 4
    assert result.bound.proven
    assert 0 < result.bound.gap < 0.01


def test_pieces_that_ran_out_of_time_reach_with_more_what_unhurried_ones_do(split):
    problem = problem_of(CASE).rules.scaled()
    pool, stopping = problem.rules.sample(sp.sample(CASE, 128)), Stopping(1e-7)
    effort = effort_for(problem, Settings(replications=1), Way.PIECES)
    task = Task(effort, pool, search(problem, pool, quick=True).x, stream=Stream(0, "test"))
    unhurried, hurried = PieceBound(task), PieceBound(task)
    steps = [hurried.improve(Stopping(1e-7, deadline=-math.inf))]
    for solves in (0, 20, 20):
        with time_runs_out_after(solves):
            steps.append(hurried.improve(stopping))
    assert {step.status for step in steps} == {Status.TIME_LIMIT}
    steps.append(hurried.improve(stopping))
    bounds = [step.bound for step in steps]
    assert bounds[0] == pytest.approx(floor_of(problem))
    assert bounds[0] == bounds[1] < bounds[2] <= bounds[3] < bounds[4]
    assert steps[-1].status is Status.OPTIMAL
    assert bounds[-1] == pytest.approx(unhurried.improve(stopping).bound, rel=1e-6)
    assert hurried.cost == pytest.approx(unhurried.cost)


def test_where_whole_samples_do_not_fit_a_chains_pieces_prove_more_than_its_floor(monkeypatch):
    """Each part's cheap source makes 60 of 100, and no stock is allowed. The other 40 cost 2 more."""
    monkeypatch.setattr(Effort, "in_full", lambda *_: None)
    monkeypatch.setattr(chain_pieces, "PIECE_ROWS", 2)
    terms = (("Cheap", 10, 60), ("Dear", 12, 200))
    rows = [
        source(part, name, price, capacity_mean=most, max_stock=0)
        for part in "AB"
        for name, price, most in terms
    ]
    rows.append(source("Pump", "Works", 0, max_stock=0))
    product = sp.Product(product="Pump", demand=100, penalty=100)
    case = sp.Case(suppliers=rows, products=[product], bom=bom("Pump A 1", "Pump B 1"))
    sizes = {"validation": 128, "refine_samples": 128}
    result = sp.optimize(case, cvar_weight=0.5, budget=1_000, analyses=False, jobs=1, **sizes)
    assert floor_of(problem_of(case)) == pytest.approx(2_000)
    assert result.bound.proven
    assert 2_100 < result.bound.value <= 2_160 * (1 + 1e-6)
