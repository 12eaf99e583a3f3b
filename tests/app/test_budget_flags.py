"""Which commands take a budget and locks, and what each does once its time is up."""

import json
import re

import pandas as pd
import pytest
import typer

import sourceplan as sp
from sourceplan.cli import app, main

COMMANDS = typer.main.get_command(app).commands
NO_TIME = 1e-6
PLAN = pd.DataFrame({"component": "Valve", "supplier": ["Far", "Near"], "share": [0.7, 0.3], "base_stock": 5})


@pytest.fixture(scope="module")
def case():
    suppliers = PLAN[["component", "supplier"]].assign(unit_cost=[10, 12], capacity_mean=20, capacity_cv=0.2)
    products = pd.DataFrame({"product": ["Valve"], "demand": 10, "demand_cv": 0.3, "penalty": 50})
    return sp.case_from_frames(suppliers, products=products)


def hurried(answer):
    return " ".join(each for each in answer.warnings if "time budget" in each)


def test_help_begins_with_the_few_flags_that_most_solves_need(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    first, rest = (
        set(re.findall(r"--[a-z-]+", part)) for part in capsys.readouterr().out.split("Solving", 1)
    )
    assert {"--out", "--budget", "--hold"} <= first
    assert len(first) <= 10
    assert {"--seed", "--scheduler", "--method"} <= rest


@pytest.mark.parametrize(
    "name", ["solve", "evaluate", "orders", "backtest", "study", "report", "capacity", "frontier", "whatif"]
)
def test_a_command_that_searches_or_scores_takes_a_budget(name):
    assert "budget" in {each.name for each in COMMANDS[name].params}


def test_evaluate_scores_fewer_scenarios_only_when_time_is_short(case):
    rushed = sp.evaluate(case, PLAN, budget=NO_TIME)
    assert rushed.run.settings["validation"] == 128
    assert "the scoring" in hurried(rushed)
    ample, free = (sp.evaluate(case, PLAN, validation=500, analyses=False, budget=b) for b in (1e6, None))
    assert (ample.cost, ample.warnings) == (free.cost, free.warnings)


def test_the_budget_of_orders_covers_the_outlook(case):
    rushed = sp.orders(case, PLAN, budget=NO_TIME, max_stock_value=500)
    assert (rushed.settings["validation"], rushed.case.max_stock_value) == (128, 500)
    assert "the outlook" in hurried(rushed)


def test_a_replay_that_is_cut_short_is_the_mean_of_the_scenarios_that_it_had(case):
    sales = pd.DataFrame({"product": "Valve", "month": range(1, 13), "sold": 11})
    rushed = sp.backtest(case, sales, PLAN, budget=NO_TIME, max_stock_value=500)
    count = rushed.settings["validation"]
    assert count < 2_000
    assert "the replay" in hurried(rushed)
    assert rushed.policies[0].cost == sp.backtest(case, sales, PLAN, validation=count).policies[0].cost


def test_capacity_says_how_many_suppliers_it_had_time_for(case):
    assert "first 1 of 2" in hurried(sp.capacity(case, budget=NO_TIME, validation=200))


def test_report_leaves_out_the_analyses_that_it_has_no_time_for(case, tmp_path, capsys):
    stored = tmp_path / "result.json"
    stored.write_text(sp.evaluate(case, PLAN, validation=200, analyses=False).to_json())
    with pytest.raises(SystemExit):
        main(["report", str(stored), "--budget", "1e-6", "--json", "--out", str(tmp_path / "r.xlsx")])
    printed = capsys.readouterr()
    assert json.loads(printed.out)["risk"] is None
    assert "no time for these analyses" in printed.err


def test_a_study_leaves_its_unfinished_runs_pending(case, tmp_path):
    stopped = sp.run_study({"cases": [case], "seeds": [1, 2, 3]}, tmp_path, budget=NO_TIME, jobs=1)
    assert set(stopped.to_frame()["status"]) == {"pending"}
    assert hurried(stopped).startswith("3 of the runs")


def test_the_runs_of_a_study_keep_its_locks_and_are_told_apart_by_them(case):
    from sourceplan.studies.job import RunJob, solve_run

    quick = {"method": "search", "replications": 1, "refine": False, "validation": 200}
    design = {"cases": [case], "settings": quick, "grid": {"max_stock_value": [1e5, 1e6]}}
    free, held = sp.read_study(design), sp.read_study(design, hold=PLAN)
    assert len({run.id for run in (*free.runs, *held.runs)}) == 4
    run = held.runs[0]
    plan = solve_run(RunJob(run.id, held.case(run), held.settings(run), run.locks)).plan
    assert [row.share for row in plan.allocations] == pytest.approx([0.7, 0.3])


def test_a_frontier_and_a_what_if_keep_what_is_held_and_say_what_time_cut_short(case):
    hold = [sp.Lock(component="Valve", supplier="Far", share=0.4)]
    quick = {"hold": hold, "method": "search", "replications": 1, "validation": 500, "refine_samples": 256}
    plans = [point.plan for point in sp.frontier(case, [0.99], **quick).points]
    plans.append(sp.whatif(case, "Valve/Far:unit_cost=5", plan=PLAN, **quick).reoptimized.plan)
    assert [plan.allocations[0].share for plan in plans] == pytest.approx([0.4] * 3)
    rushed = sp.whatif(case, plan=PLAN, rank=True, budget=NO_TIME)
    assert (rushed.ranking, rushed.entry_prices) == ((), ())
    assert "the ranking" in hurried(rushed)
    assert "keeps the limits" in hurried(sp.frontier(case, [0.99], budget=NO_TIME))
