"""A budget and Ctrl-C: what is given when the time is up. The clock is the tests' own."""

import json
import time
from pathlib import Path

import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.results.proof import Replication
from sourceplan.results.status import Status
from sourceplan.runtime.budget import affordable, ledger, seconds_left, time_budget, time_share
from sourceplan.runtime.progress import Notice
from sourceplan.solve.effort import Bounds, Effort, Samples
from sourceplan.solve.saa import bound
from sourceplan.solve.warnings import about_replications
from support.cautions import codes, warning_of
from support.newsvendor import BEST_STOCK, dear_shortage, true_cost

CASE = sp.example("thesis-2").replace(months=3)
SMALL = {"samples": 6, "replications": 4, "validation": 600, "refine_samples": 300, "jobs": 1}


class Clock:
    """Time passes only when it is read, by `tick` seconds."""

    def __init__(self, tick):
        self.now, self.tick = 0.0, tick

    def __call__(self):
        self.now += self.tick
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock(0.0)
    monkeypatch.setattr(time, "monotonic", clock)
    monkeypatch.setattr(time, "perf_counter", clock)
    monkeypatch.setattr(time, "time", clock)
    return clock


def test_shares_are_of_what_is_left_and_never_outlast_the_budget(clock):
    with time_budget(100):
        clock.now = 20
        with time_share(0.25, "first"), time_budget(1_000):
            assert seconds_left() == 20
            clock.now = 40
        with time_share(0.5, "second"):
            clock.now = 60
        ledger().pace = 0.01
        assert (affordable(2_000, 0.5, "third"), affordable(2_001, 0.5, "fourth")) == (2_000, 2_000)
        assert ledger().hurried == ["first", "fourth"]
    assert (seconds_left(), ledger().hurried) == (float("inf"), [])


def test_a_budget_that_is_not_reached_changes_nothing_but_for_a_tighter_proof(clock):
    free, bounded = (sp.optimize(CASE, budget=budget, **SMALL) for budget in (None, 1_000))
    proof = {"run", "bound", "replications"}
    assert free.model_dump(exclude=proof) == bounded.model_dump(exclude=proof)
    for before, after in zip(free.replications, bounded.replications, strict=True):
        assert after.bound >= before.bound * (1 - Bounds.TOLERANCE)


@pytest.mark.parametrize("more", [{}, {"gap": 1e-6}, {"min_service": 0.999}, {"cvar_weight": 0.5}], ids=str)
def test_a_short_budget_is_kept_and_told(clock, more):
    clock.tick = 1.0
    result = sp.optimize(CASE, budget=400, **SMALL, **more)
    assert clock.now <= 440
    assert codes(result).count("budget-cut-short") == 1
    assert result.cost.total < 1.05 * 36e6


def test_every_stopped_sample_counts_with_the_bound_that_it_has(clock):
    settings = SMALL | {"samples": 20, "analyses": False}
    whole = sp.optimize(CASE, **settings)
    clock.tick = 1.0
    cut = sp.optimize(CASE, budget=1_600, **settings)
    assert [each.status for each in cut.replications].count(Status.TIME_LIMIT) >= 2
    assert cut.bound.proven
    for stopped, solved in zip(cut.replications, whole.replications, strict=True):
        assert stopped.bound <= solved.objective
    assert cut.bound.gap > whole.bound.gap
    assert any(
        Status.TIME_LIMIT in each.finding and "budget" in each.remedy
        for each in cut.warnings
        if each.code == "samples-stopped"
    )


def test_fewer_samples_are_chosen_before_any_is_drawn(clock, monkeypatch):
    """Nine tenths of 900 seconds allow five samples of 100, each with half as much again to spare."""
    monkeypatch.setattr(Effort, "sample_seconds", 100.0)
    result = sp.optimize(dear_shortage(), budget=900, analyses=False, **SMALL | {"replications": 10})
    assert len(result.replications) == 5
    assert result.bound.proven
    assert result.bound.value <= true_cost(BEST_STOCK)


def test_a_sample_stopped_before_its_first_bound_is_given_as_the_reason():
    solved = Replication(
        objective=2, bound=1, validation_cost=2, status=Status.OPTIMAL, seconds=1, scenarios=4
    )
    stopped = solved.replace(bound=None, status=Status.TIME_LIMIT)

    def about(*replications, bounds=True):
        return {each.code: each for each in about_replications(replications, [], "time_limit", bounds)}

    assert "1 of 3" in about(solved, solved, stopped)["samples-unbounded"]
    assert "2 of 2" in about(stopped, stopped)["samples-unbounded"]
    assert list(about(stopped, bounds=False)) == ["samples-stopped"]
    assert list(about(solved, stopped.replace(bound=0.5))) == ["samples-stopped"]


def test_with_no_time_for_a_proof_the_plan_comes_with_the_reason(clock, monkeypatch):
    monkeypatch.setattr(Effort, "sample_seconds", 3_600.0)
    result = sp.optimize(dear_shortage(), budget=60, **SMALL)
    assert result.replications == ()
    assert result.bound.proven
    assert 0 < result.bound.value <= true_cost(BEST_STOCK)
    assert "about 4 hours" in warning_of(result, "no-time-for-proof")
    assert true_cost(result.rows[0].base_stock) == pytest.approx(true_cost(BEST_STOCK), rel=0.01)


def test_given_scenarios_keep_time_for_their_bound(clock):
    clock.tick = 1.0
    result = sp.optimize(CASE, scenarios=sp.sample(CASE, 3), time_limit=100, analyses=False, jobs=1)
    assert result.bound.proven


def test_a_large_case_gets_a_budget_and_hears_of_it_first(monkeypatch):
    monkeypatch.setattr(Samples, "LARGE_CELLS", 1)
    steps = []
    result = sp.optimize(dear_shortage(), progress=lambda step, *_: steps.append(step), **SMALL)
    assert "gets 600 seconds" in steps[0]
    assert result.run.settings["budget"] == 600
    assert sp.optimize(dear_shortage(), time_limit=9, **SMALL).run.settings["budget"] is None


def test_the_cost_is_told_before_the_proof_and_the_gap_during_it():
    steps = []
    result = sp.optimize(dear_shortage(), progress=lambda step, *_: steps.append(step), **SMALL)
    told = [step for step in steps[: steps.index("Solving the samples")] if isinstance(step, Notice)]
    assert told[-1].startswith("The plan costs")
    gaps = [step.detail for step in steps if getattr(step, "detail", "")]
    assert len(gaps) == len(result.replications) - 1


def test_ctrl_c_during_the_proof_prints_and_writes_an_unproven_plan(monkeypatch, tmp_path, capsys):
    def interrupt(job):
        raise KeyboardInterrupt

    monkeypatch.setattr(bound, "replicate", interrupt)
    with pytest.raises(SystemExit) as ended:
        main(["solve", "thesis-2", "--jobs", "1", "--validation", "600", "--out", str(tmp_path)])
    printed = capsys.readouterr()
    assert ended.value.code == 130
    assert "This plan is unproven" in printed.out
    stored = json.loads(Path(tmp_path, "result.json").read_bytes())
    assert stored["bound"] is None
    assert stored["cost"]["total"] == pytest.approx(35.987e6, rel=2e-3)
    assert "interrupted" in stored["warnings"][-1]
    assert "unproven" in Path(tmp_path, "report.html").read_text("utf-8")
    assert Path(tmp_path, "plan.csv").exists()


def test_with_no_time_for_a_proof_the_given_plan_is_still_the_one_that_is_scored(clock, monkeypatch):
    monkeypatch.setattr(Effort, "within", lambda *_: None)
    found = sp.optimize(CASE, method="search", analyses=False, **SMALL | {"replications": 1}).plan
    given = sp.Plan(allocations=[row.replace(base_stock=77) for row in found.allocations])
    result = sp.prove(CASE, given, budget=1_000, samples=6, validation=600, jobs=1)
    assert result.bound.upper > result.cost.total
    assert "no-time-for-proof" in codes(result)
    assert {row.base_stock for row in result.plan.allocations} == {77}
