"""How a run and the planner's edits meet. The workers' answers are given by the test, when it chooses."""

import threading
from queue import Queue

import pytest

import sourceplan as sp
from sourceplan.page import actions, optimising
from sourceplan.page.downloads import download
from sourceplan.page.views import desk_view
from sourceplan.runtime.processes import Failure
from sourceplan.solve.effort import Levers
from support.cases import plan_of
from support.chains import pumps
from support.dask_cluster import wait_until
from support.levers import valves
from support.page import desk_for

NEAR = {"component": "Copper", "supplier": "Near"}


@pytest.fixture
def answers(monkeypatch):
    queue = Queue()
    monkeypatch.setattr(optimising.Worker, "call", lambda *_: queue.get(timeout=60))
    return queue


@pytest.fixture
def desk(answers):
    """Searching, with the share of Near locked at 0."""
    desk = desk_for(pumps())
    for fields in (
        {"do": "set_share", "unit": "percent", "value": "0"},
        {"do": "toggle_lock", "cell": "share"},
    ):
        actions.act(desk, fields | NEAR)
    actions.act(desk, {"do": "optimise"})
    yield desk
    desk.optimiser.close()


def found(desk):
    """A result that also takes Near off standby, which the lock left open."""
    rows = list(plan_of(desk.work.case, [1, 0, 1, 1, 1, 1], [9, 0, 0, 0, 0, 0]).allocations)
    rows[1] = rows[1].replace(backup=False)
    return sp.evaluate(desk.work.case, sp.Plan(allocations=rows), validation=8, analyses=False)


def test_the_proof_outlasts_edits_of_free_cells_but_is_shown_only_for_its_own_plan(desk, answers):
    answers.put(found(desk))
    wait_until(lambda: desk.optimiser.run.phase == "proving")
    actions.act(desk, {"do": "set_stock", "unit": "units", "value": "50"} | NEAR)
    answers.put(found(desk))
    wait_until(lambda: desk.optimiser.run.phase == "done")
    assert desk.optimised is None
    actions.act(desk, {"do": "undo"})
    assert desk.optimised.plan == desk.work.proposed.plan == found(desk).plan


def test_a_plan_that_comes_after_the_case_was_changed_is_dropped(desk, answers):
    late = found(desk)
    actions.act(
        desk, {"do": "set_cell", "table": "suppliers", "row": "1", "column": "unit_cost", "value": "7"}
    )
    work = desk.work
    answers.put(late)
    wait_until(lambda: not any(thread.name == "optimising" for thread in threading.enumerate()))
    assert (desk.optimiser.run.phase, desk.optimiser.run.result, desk.work) == ("stopped", None, work)


def test_a_failure_is_told_and_changes_nothing(desk, answers):
    work = desk.work
    answers.put(Failure("Out of memory."))
    wait_until(lambda: desk.optimiser.run.phase == "failed")
    assert (desk.optimiser.run.ending, desk.work) == ("Out of memory.", work)


@pytest.mark.slow
def test_with_levers_the_plain_plan_is_proven_and_the_page_says_so(monkeypatch):
    monkeypatch.setattr(optimising.Worker, "call", lambda _, function, job: function(job))
    for name in ("CELLS", "CHOOSING_CELLS"):
        monkeypatch.setattr(Levers, name, 1)
    desk = desk_for(valves(("Far", 10, {"capacity_mean": 10}), forecast=(5, 5, 5, 5, 5, 20), levers="ahead"))
    actions.act(desk, {"do": "optimise"})
    wait_until(lambda: not desk.optimiser.is_running)
    desk.optimiser.close()
    assert desk.optimised.has_levers
    assert desk.optimised.bound.value > desk.optimised.cost.total
    for text in (" ".join(desk_view(desk, {})["findings"]), download(desk, "report.html").decode()):
        assert "the levers save" in text
