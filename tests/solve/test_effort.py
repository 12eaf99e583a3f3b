"""How much work a case gets by default, and where it is done."""

import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.runtime import processes
from sourceplan.solve.bounds.choice import way_for
from sourceplan.solve.effort import effort_for
from sourceplan.solve.settings import Settings

CASE = sp.example("thesis-2")


def effort_of(case, **given):
    problem, settings = problem_of(case), Settings(**given)
    return effort_for(problem, settings, way_for(problem, settings))


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        ({}, (6, 40)),
        ({"samples": 20}, (10, 20)),
        ({"replications": 10}, (10, 40)),
        ({"refine": False}, (10, 50)),
    ],
)
def test_a_control_variate_gets_fewer_samples_unless_the_user_sets_a_size(given, sizes):
    settings = effort_of(CASE, **given).settings
    assert (settings.replications, settings.samples) == sizes


@pytest.mark.parametrize(
    ("case", "given"),
    [
        ("thesis-2", {"samples": 400}),
        ("thesis-2", {"samples": 2}),
        ("thesis-2", {"solver": "cbc"}),
        ("thesis-2", {"method": "milp", "samples": 3}),
        ("contracts", {}),
        ("pumps", {}),
    ],
)
def test_long_work_and_work_in_pyomo_are_kept_out_of_threads(case, given):
    assert not effort_of(sp.example(case), **given).suits_threads


def test_brief_samples_start_no_process_and_give_what_one_job_does(monkeypatch):
    monkeypatch.setattr(processes.LocalPool, "spread", lambda *_: pytest.fail("A process was asked for."))
    settings = {"samples": 6, "replications": 4, "validation": 600, "refine_samples": 300, "analyses": False}
    one, two = (sp.optimize(CASE, jobs=jobs, **settings) for jobs in (1, 2))
    assert (one.plan, one.bound) == (two.plan, two.bound)
