"""Whole solves: known optima, what must not matter, and how failures are told."""

import re
import tempfile

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.results.proof import CONFIDENCE
from sourceplan.results.status import Status
from sourceplan.runtime.progress import silent
from sourceplan.runtime.workers import local_workers
from sourceplan.solve.bounds.choice import way_for
from sourceplan.solve.effort import effort_for
from sourceplan.solve.run import cores
from sourceplan.solve.saa.answer import Solve
from sourceplan.solve.saa.bound import bound
from sourceplan.solve.saa.find import find
from sourceplan.solve.saa.score import score
from sourceplan.solve.settings import settings_of
from sourceplan.solve.solvers import highs
from support.cases import random_case, supplier, with_contracts
from support.cautions import codes, warning_of
from support.newsvendor import BEST_STOCK, dear_shortage, true_cost
from support.programs import OTHER_SOLVERS

SMALL = {"samples": 6, "replications": 3, "validation": 500, "refine_samples": 300, "analyses": False}


def by_name(result):
    return {(row.component, row.supplier): (row.share, row.base_stock) for row in result.rows}


@pytest.mark.parametrize("method", ["lp", "search"])
def test_the_newsvendor_is_solved_to_its_closed_form(method):
    result = sp.optimize(dear_shortage(), method=method, jobs=1, analyses=False)
    stock = result.rows[0].base_stock
    # The fractile of 5,000 scenarios has a standard error of 0.5 units.
    assert stock == pytest.approx(BEST_STOCK, abs=1.5)
    assert true_cost(stock) == pytest.approx(true_cost(BEST_STOCK), rel=5e-4)
    assert result.cost.total == pytest.approx(true_cost(stock), abs=4 * result.cost.total_se)
    assert result.bound.proven == (method == "lp")


@pytest.mark.parametrize(("name", "best_known"), [("thesis-1", 35.355e6), ("thesis-2", 35.986e6)])
def test_the_defaults_on_the_thesis_cases(name, best_known):
    """`best_known` is the monthly cost of the best plan found under `balanced` accounting by the separate
    implementation that gave `REFERENCE` in test_thesis.py. It is neither proven optimal nor in the thesis.
    """
    result = sp.optimize(sp.example(name), analyses=False)
    assert result.cost.total == pytest.approx(best_known, rel=1e-3)
    assert result.bound.proven
    assert result.bound.gap <= 0.003


@pytest.mark.parametrize("seed", range(8))
def test_row_order_and_the_money_unit_do_not_matter(seed):
    case = random_case(seed)
    case = with_contracts(case, seed) if seed % 4 == 3 else case
    order = np.random.default_rng(seed).permutation(len(case.suppliers))
    rate = 1234.5
    money = {"unit_cost", "penalty", "fixed_cost"}

    def converted(row):
        return row.replace(**{key: rate * value for key, value in row if key in money and value})

    in_yen = case.replace(
        suppliers=[*map(converted, case.suppliers)],
        discounts=[*map(converted, case.discounts)],
        product_penalty=rate * case.product_penalty,
    )
    shuffled = case.replace(suppliers=[case.suppliers[i] for i in order])
    first, second, third = (sp.optimize(each, jobs=1, **SMALL) for each in (case, shuffled, in_yen))
    assert by_name(first) == by_name(second) == by_name(third)
    assert (second.cost.total, second.bound.gap) == (first.cost.total, first.bound.gap)
    assert third.cost.total == pytest.approx(rate * first.cost.total, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("thesis-2", {}),
        pytest.param("pumps", {}, marks=pytest.mark.slow),
        ("thesis-2", {"cvar_weight": 0.5}),
        ("thesis-2", {"method": "search", "refine": False, "sampling": "plain"}),
    ],
    ids=str,
)
def test_the_three_steps_by_hand_give_what_a_solve_does(name, more):
    case = sp.example(name).replace(months=3)
    given = {"samples": 4, "replications": 3, "validation": 500, "refine_samples": 300, "seed": 5} | more
    settings = settings_of(**given)
    solve = Solve(problem_of(case, settings.aversion), local_workers, silent)
    with cores(1):
        finding = find(solve, effort_for(solve.scaled, settings, way_for(solve.scaled, settings)))
        answer = score(solve, finding, bound(solve, finding), 1 - CONFIDENCE)
    result = sp.optimize(case, analyses=False, jobs=1, **given)
    assert solve.problem.space.plan(answer.x) == result.plan
    assert (answer.score.cost().total, answer.objective) == (result.cost.total, result.objective)
    assert answer.bound == result.bound.replace(avoidable_gap=None)
    for ours, theirs in zip(answer.replications, result.replications, strict=True):
        assert ours == theirs.replace(seconds=ours.seconds)


def test_the_number_of_jobs_does_not_matter():
    """Samples large enough to be split among threads, and for `lp` to decompose."""
    case, settings = sp.example("e-bike"), SMALL | {"refine_samples": 7000, "validation": 9000}
    one, two = (sp.optimize(case, jobs=jobs, **settings) for jobs in (1, 2))
    assert (one.rows, one.cost, one.bound, one.long_run) == (two.rows, two.cost, two.bound, two.long_run)


def test_a_dearer_supplier_never_gains_share():
    def share(price):
        rows = [supplier("Part", name, 90, cost, capacity_cv=0.3) for name, cost in (("A", price), ("B", 10))]
        case = sp.Case(demand=100, months=4, product_penalty=80, suppliers=rows)
        return sp.optimize(case, scenarios=sp.sample(case, 500), method="search").rows[0].share

    shares = [share(price) for price in (6, 9, 10, 11, 16)]
    assert np.diff(shares).max() < 1e-12
    assert shares[0] > 0.6 > 0.4 > shares[-1]


def test_a_time_out_is_told_and_proves_only_the_floor():
    """That lies between the cheapest list prices and the best known plan."""
    result = sp.optimize(sp.example("thesis-2"), time_limit=1e-6, jobs=1, **SMALL)
    assert {each.status for each in result.replications} == {Status.TIME_LIMIT}
    assert result.bound.proven
    assert 35.0556e6 < result.bound.value < 0.99 * 35.986e6
    assert re.search(f"3 of 3 .*{Status.TIME_LIMIT}", warning_of(result, "samples-stopped"))


def test_a_failure_inside_the_decomposition_is_told(monkeypatch, tmp_path):
    monkeypatch.setattr(highs, "run", lambda *_: "solve error")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(sp.SolveError, match=r"No sample could be solved.*solve error.*saved as"):
        sp.optimize(sp.example("thesis-2"), jobs=1, **SMALL)


def test_a_target_gap_grows_the_samples_and_records_them():
    result = sp.optimize(dear_shortage(), gap=0.01, jobs=1, **SMALL | {"replications": 5})
    assert result.bound.proven
    assert result.bound.gap <= 0.01
    assert result.replications[0].scenarios > SMALL["samples"]


def test_a_target_that_cannot_be_met_in_time_is_told():
    result = sp.optimize(dear_shortage(), gap=1e-9, time_limit=1, jobs=1, **SMALL)
    assert "gap-missed" in codes(result)


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_gives_the_same_bound(solver):
    """Small enough for the free licence of CPLEX, which allows 1,000 constraints."""
    case = sp.example("thesis-1").replace(months=2)
    given = {"scenarios": sp.sample(case, 2), "analyses": False}
    ours, theirs = sp.optimize(case, **given), sp.optimize(case, solver=solver, **given)
    assert theirs.bound.value == pytest.approx(ours.bound.value, rel=1e-6)
    assert solver in theirs.run.solver.lower()
