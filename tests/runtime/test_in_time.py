"""What keeps a budget without a guard at each step. The clock moves only when a test moves it."""

import time

import pandas as pd
import pytest

import sourceplan as sp
from sourceplan.analysis import suite
from sourceplan.cli import main
from sourceplan.model.replenishment.rules import ReplenishmentRules
from sourceplan.report.analyses.whatif import whatif_summary
from sourceplan.runtime.budget import foresee, in_time, keeping_back, ledger, seconds_left, time_budget
from sourceplan.runtime.threads import in_threads, thread_limit
from support.cautions import warning_of

PLAN = pd.DataFrame({"component": "Valve", "supplier": ["Far", "Near"], "share": [0.7, 0.3], "base_stock": 5})
QUICK = {"validation": 200, "jobs": 1}
SEARCH = ["--method", "search", "--replications", "1", "--validation", "200", "--refine-samples", "128"]


@pytest.fixture(scope="module")
def case():
    suppliers = PLAN[["component", "supplier"]].assign(unit_cost=[10, 12], capacity_mean=20, capacity_cv=0.2)
    products = pd.DataFrame({"product": ["Valve"], "demand": 10, "demand_cv": 0.3, "penalty": 50})
    return sp.case_from_frames(suppliers, products=products)


class Clock:
    now = 0.0


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for name in ("monotonic", "perf_counter", "time"):
        monkeypatch.setattr(time, name, lambda: clock.now)
    return clock


@pytest.fixture
def slow_kernel(clock, monkeypatch):
    """Each run of the simulation takes a second."""

    def slowed(run):
        def slowly(*arguments):
            outcome = run(*arguments)
            clock.now += 1
            return outcome

        return slowly

    for name in ("simulate", "gradient"):
        monkeypatch.setattr(ReplenishmentRules, name, slowed(getattr(ReplenishmentRules, name)))


def printed(capsys, arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    assert not ended.value.code
    return capsys.readouterr()


def test_work_that_can_be_done_without_ends_at_its_next_simulation(case, clock, slow_kernel):
    def lengthy():
        return [sp.stress_test(case, PLAN) for _ in range(100)]

    with time_budget(50):
        assert in_time(lambda: "done") == "done"
        assert in_time(lengthy) is None
        assert clock.now == 50
        assert sp.stress_test(case, PLAN).findings


def test_threads_work_under_the_budget_of_their_caller(clock):
    with time_budget(7), thread_limit(2):
        assert list(in_threads(lambda _: seconds_left(), range(3))) == [7, 7, 7]


def test_time_is_kept_back_but_never_more_than_half(clock):
    with time_budget(100, spent=20):
        with keeping_back(30):
            assert seconds_left() == 50
        with keeping_back(70):
            assert seconds_left() == 40


def test_a_budget_that_cannot_be_kept_is_told_once_with_all_that_the_run_needs(clock):
    told = []
    with time_budget(10, spent=4), keeping_back(3):
        for seconds in (4.9, 8, 9):
            foresee(seconds, lambda text, *_: told.append(text))
    assert told == ["The time budget cannot be kept: this run needs about 15 s."]


def test_that_is_told_before_the_search_and_an_answer_still_comes(case, slow_kernel):
    steps = []
    result = sp.optimize(case, budget=2, progress=lambda step, *_: steps.append(step), **QUICK)
    assert "cannot be kept" in steps[0]
    assert sum(row.share for row in result.rows) == pytest.approx(1)


def test_a_search_whose_time_is_up_simulates_only_a_few_plans(case, clock, slow_kernel):
    sp.optimize(case, budget=1e-6, **QUICK)
    assert clock.now <= 30


def test_an_analysis_that_overruns_is_left_out_and_those_before_it_stay(case, clock, monkeypatch):
    bridge_of = suite.bridge_of

    def late(*arguments):
        clock.now = 100
        return bridge_of(*arguments)

    monkeypatch.setattr(suite, "bridge_of", late)
    result = sp.evaluate(case, PLAN, compare=PLAN.assign(base_stock=9), budget=100, **QUICK)
    assert (result.bridge, result.stress) == (None, None)
    assert result.comparisons.rival.kind == "given"
    assert "bridge, rounding, stress, why" in warning_of(result, "analyses-left-out")


def test_a_what_if_shows_no_worth_that_its_search_did_not_reach(case, slow_kernel):
    change, quick = "Valve/Near:unit_cost=1", {"plan": PLAN, "budget": 20, "refine_samples": 128, **QUICK}
    single = sp.whatif(case, change, **quick)
    assert single.reoptimized is None
    assert single.kept.cost_change < 0
    assert list(single.to_frame()["plan"]) == ["base", "kept"]
    assert "no time to re-optimise" in whatif_summary(single)[-1]
    several = sp.whatif(case, options={"Cheaper": change}, **quick)
    assert several.options == ()
    assert warning_of(several, "not-reoptimized").startswith("Cheaper: ")


def test_the_budget_of_a_process_counts_from_its_start(case, clock, monkeypatch, tmp_path, capsys):
    sp.write_case(case, tmp_path / "case")
    arguments = ["capacity", str(tmp_path / "case"), "--budget", "10", "--validation", "200"]
    monkeypatch.setattr(time, "process_time", lambda: 16.0)
    monkeypatch.setattr("sys.argv", ["sourceplan", *arguments])
    assert "needs about 20 s" in printed(capsys, None).err
    assert "cannot be kept" not in printed(capsys, arguments).err


def test_the_plan_is_shown_before_its_proof_only_if_there_is_a_wait(
    case, clock, monkeypatch, tmp_path, capsys
):
    monkeypatch.setattr(suite, "_steps", lambda *_: ())
    sp.write_case(case, tmp_path / "case")
    arguments = ["solve", str(tmp_path / "case"), *SEARCH, "--jobs", "1"]
    early = printed(capsys, [*arguments, "--budget", "60"]).err.split("Solving the samples")[0]
    assert "Valve / Far: 100" in early
    assert "Valve / Far" not in printed(capsys, arguments).err


def test_a_solve_leaves_the_analyses_what_they_need_up_to_their_share(case, clock):
    asked = suite.checked_questions(case, None, None, True, "")
    with time_budget(1_000):
        ledger().pace = 1e-5
        assert suite.seconds_to_analyse(case, asked) == pytest.approx(15)
        ledger().pace = 1.0
        assert suite.seconds_to_analyse(case, asked) == pytest.approx(180)


def test_a_frontier_ends_in_time_and_blames_the_budget_for_the_levels_that_it_missed(
    case, clock, slow_kernel
):
    found = sp.frontier(case, [0.9990, 0.9999], budget=40, method="search", replications=1, **QUICK)
    assert clock.now <= 48
    assert not found.points[-1].reached
    assert "budget" in warning_of(found, "levels-not-reached").remedy
