"""The search of a wide problem, in which each item learns its own curvature."""

import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.runtime.budget import time_budget
from sourceplan.solve.effort import Search
from sourceplan.solve.search.local_search import averaged, refine, search

CASE = sp.example("thesis-2").replace(months=3, failure_model="poisson")


def test_the_search_by_item_finds_what_the_whole_search_does(monkeypatch):
    problem = problem_of(CASE).rules.scaled()
    sample = problem.rules.sample(sp.sample(CASE, 256))
    whole = search(problem, sample).value
    monkeypatch.setattr(Search, "WIDE_ITEMS", 1)
    assert search(problem, sample).value == pytest.approx(whole, rel=2e-4)


def test_refining_many_items_never_keeps_the_halved_stocks(monkeypatch):
    problem = problem_of(CASE).rules.scaled()
    sample = problem.rules.sample(sp.sample(CASE, 256))
    best = search(problem, sample)
    monkeypatch.setattr(Search, "WIDE_ITEMS", 1)
    assert refine(problem, sample, best.x).value <= best.value
    with time_budget(1e-9):
        assert refine(problem, sample, best.x).value <= best.value


def test_the_mean_of_fits_to_small_samples_beats_the_first(monkeypatch):
    problem = problem_of(CASE).rules.scaled()
    *small, fresh = (
        problem.rules.sample(sp.sample(CASE, n, seed=seed)) for seed, n in enumerate([8] * 4 + [20_000])
    )
    first = search(problem, small[0]).x
    assert averaged(problem, first, 8, small.__getitem__) is first
    monkeypatch.setattr(Search, "WIDE_ITEMS", 1)
    mean = averaged(problem, first, 8, small.__getitem__)
    assert problem.sources.item_totals(mean[problem.space.shares]) == pytest.approx(1)
    assert problem.objective(fresh, mean) < problem.objective(fresh, first)
