"""Which way a sample is bounded."""

from types import SimpleNamespace

import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.results.status import Status
from sourceplan.solve.bounds import choice
from sourceplan.solve.bounds.choice import open_bound, way_for
from sourceplan.solve.bounds.cuts import CutBound
from sourceplan.solve.bounds.relaxed import Relaxed
from sourceplan.solve.bounds.stacked import StackedBound
from sourceplan.solve.bounds.whole import WholeBound
from sourceplan.solve.effort import Stopping, Way, effort_for
from sourceplan.solve.settings import settings_of
from sourceplan.solve.task import Task
from support.cases import random_plan, supplier


def wide(items, rules, **terms):
    """Make a case of so many items. One of them is the product, and each of the others has one supplier."""
    rows = [supplier(f"Part {n}", "Sole", 120, 10, capacity_cv=0.2, **terms) for n in range(items - 1)]
    varying = {"demand_cv": 0.2} if rules == "replenishment" else {}
    return sp.Case(demand=100, months=1, product_penalty=5_000, suppliers=rows, **varying)


@pytest.mark.parametrize(
    ("items", "rules", "terms", "given", "way"),
    [
        (3, "thesis", {}, {}, Way.CUTS),
        (3, "thesis", {}, {"method": "search"}, None),
        (101, "thesis", {}, {}, Way.PIECES),
        (101, "thesis", {}, {"sampling": "plain"}, Way.CUTS),
        (101, "thesis", {}, {"cvar_weight": 0.5}, Way.CUTS),
        (101, "thesis", {"fixed_cost": 5}, {}, Way.CUTS),
        (100, "thesis", {}, {}, Way.STACKED),
        (99, "replenishment", {}, {}, Way.CUTS),
        (100, "replenishment", {}, {}, Way.STACKED),
        (101, "replenishment", {}, {"sampling": "plain"}, Way.STACKED),
        (100, "replenishment", {}, {"cvar_weight": 0.5}, Way.CUTS),
        (100, "replenishment", {"fixed_cost": 5}, {}, Way.CUTS),
    ],
    ids=str,
)
def test_the_way_follows_from_the_problem_and_the_settings(items, rules, terms, given, way):
    settings = settings_of(**given)
    problem = problem_of(wide(items, rules, **terms), settings.aversion)
    assert (problem.case.monthly_rules, len(problem.sources.items)) == (rules, items)
    assert way_for(problem, settings) is way


@pytest.mark.parametrize(
    ("scenarios", "given", "way", "kind"),
    [
        (3, {}, Way.CUTS, CutBound),
        (3, {}, Way.STACKED, StackedBound),
        (2, {}, Way.CUTS, WholeBound),
        (2, {"cvar_weight": 0.5}, Way.CUTS, CutBound),
        (3, {"solver": "scip"}, Way.STACKED, WholeBound),
    ],
)
def test_a_tiny_sample_or_another_solvers_is_taken_whole(scenarios, given, way, kind):
    case, settings = wide(3, "thesis"), settings_of(**given)
    problem = problem_of(case, settings.aversion).rules.scaled()
    task = Task(effort_for(problem, settings, way), problem.rules.sample(sp.sample(case, scenarios)))
    assert isinstance(open_bound(task, random_plan(problem, 0), 100.0), kind)


def test_a_bound_that_runs_out_of_time_in_new_units_keeps_what_it_had(monkeypatch):
    """Under a cost of 1,000, a bound of 5 calls for smaller units, in which there is then no time for any."""
    endings = iter([(3.0, Status.TIME_LIMIT), (5.0, Status.OPTIMAL), (None, Status.TIME_LIMIT)])
    inner = SimpleNamespace(improve=lambda _: Relaxed(None, *next(endings), "HiGHS"))
    monkeypatch.setattr(choice, "open_bound", lambda *_: inner)
    bound = choice.RescaledBound(None, None, 1_000.0)
    assert [bound.improve(Stopping(0)).bound for _ in range(2)] == [3.0, 3.0]


@pytest.mark.parametrize(("parts", "way"), [(49, Way.CUTS), (50, Way.PIECES)])
def test_a_chain_with_many_choices_of_sources_is_split(parts, way):
    case = wide(parts + 1, "replenishment")
    case = case.replace(
        suppliers=[*case.suppliers, *(row.replace(supplier="Other") for row in case.suppliers)]
    )
    assert way_for(problem_of(case), settings_of()) is way
