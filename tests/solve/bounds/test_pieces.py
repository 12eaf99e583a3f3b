"""A large case's bound, as the sum of its pieces'."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.cvar import Aversion
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis import pieces
from sourceplan.runtime.budget import time_budget
from sourceplan.solve.bounds.loop import Effort, decompose
from sourceplan.solve.search import lbfgs
from sourceplan.solve.search.local_search import averaged, refine, search

CASE = sp.example("thesis-2").replace(months=3, failure_model="poisson")


@pytest.fixture
def split(monkeypatch):
    monkeypatch.setattr(pieces, "SPLIT_ROWS", 1)
    monkeypatch.setattr(pieces, "PIECE_ROWS", 6)


def test_the_pieces_share_out_the_suppliers_and_the_plants_costs(split):
    problem = problem_of(CASE)
    assert len(problem.pieces) == 3
    for name in ("unit_cost", "holding", "penalty", "closing"):
        total = np.zeros(len(problem))
        for piece, part in problem.pieces:
            total[part.sources] += getattr(piece, name)
        assert total == pytest.approx(getattr(problem, name))
    assert not problem_of(CASE, Aversion(0.5, 0.9)).pieces


def test_on_the_same_scenarios_the_pieces_bounds_add_up_to_no_more_than_the_wholes(split):
    """With plants that fail, so that the pieces have something to disagree on."""
    shaky = [
        row.replace(capacity_mean=90, capacity_cv=0.2) if row.is_plant else row for row in CASE.suppliers
    ]
    case = CASE.replace(suppliers=shaky)
    problem, effort = problem_of(case).scaled(), Effort(1e-7, 1_000)
    sample = problem.sample(sp.sample(case, 4))
    x = search(problem, sample, quick=True).x
    whole = decompose(problem, sample, x, effort).bound
    summed = sum(
        decompose(piece, sample.of_sources(part.sources), x[part.entries], effort).bound
        for piece, part in problem.pieces
    )
    assert 0.99 * whole <= summed <= whole * (1 + 1e-6)


def test_a_split_solve_proves_a_gap_with_four_samples(split):
    result = sp.optimize(CASE, samples=6, validation=2_000, refine_samples=500, analyses=False, jobs=1)
    assert [each.status for each in result.replications] == ["optimal"] * 4
    assert result.bound.proven
    assert 0 < result.bound.gap < 0.01


def test_the_search_by_stage_finds_what_the_whole_search_does(monkeypatch):
    problem = problem_of(CASE).scaled()
    sample = problem.sample(sp.sample(CASE, 256))
    whole = search(problem, sample).value
    monkeypatch.setattr(lbfgs, "MANY_STAGES", 1)
    assert search(problem, sample).value == pytest.approx(whole, rel=2e-4)


def test_refining_many_stages_never_keeps_the_halved_stocks(monkeypatch):
    problem = problem_of(CASE).scaled()
    sample = problem.sample(sp.sample(CASE, 256))
    best = search(problem, sample)
    monkeypatch.setattr(lbfgs, "MANY_STAGES", 1)
    assert refine(problem, sample, best.x).value <= best.value
    with time_budget(1e-9):
        assert refine(problem, sample, best.x).value <= best.value


def test_the_mean_of_fits_to_small_samples_beats_the_first(monkeypatch):
    problem = problem_of(CASE).scaled()
    *small, fresh = (
        problem.sample(sp.sample(CASE, n, seed=seed)) for seed, n in enumerate([8] * 4 + [20_000])
    )
    first = search(problem, small[0]).x
    assert averaged(problem, first, 8, small.__getitem__) is first
    monkeypatch.setattr(lbfgs, "MANY_STAGES", 1)
    mean = averaged(problem, first, 8, small.__getitem__)
    assert problem.stage_totals(problem.shares(mean)) == pytest.approx(1)
    assert problem.objective(fresh, mean) < problem.objective(fresh, first)
