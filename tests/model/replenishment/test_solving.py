"""The whole way from a chain to a plan and its proof."""

import highspy
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.solve.effort import Branching
from sourceplan.solve.search.local_search import even_start, search
from support.cases import random_plan
from support.replenishment_rules import random_case

SMALL = {"samples": 4, "replications": 3, "refine_samples": 256, "validation": 512, "analyses": False}


@pytest.fixture(scope="module")
def pumps():
    return sp.example("pumps").replace(months=3, warm_up=3)


@pytest.mark.parametrize("seed", range(3, 6))
def test_unbranched_the_bound_is_that_of_the_whole_model_and_lies_under_every_plan(seed, monkeypatch):
    monkeypatch.setattr(Branching, "SINGLE_VISITS", 1)
    case = random_case(seed)
    problem, scenarios = problem_of(case), sp.sample(case, 4, seed=seed)
    result, model = sp.optimize(case, scenarios=scenarios, analyses=False), sp.extensive_form(case, scenarios)
    sp.solve_model(model)
    assert result.bound.proven
    assert result.bound.value == pytest.approx(pyo.value(model.eq_4_7_expected_cost), rel=1e-5)
    sample = problem.rules.sample(scenarios)
    tried = [problem.objective(sample, random_plan(problem, n)) for n in range(50)]
    assert result.bound.value <= min(result.cost.total, *tried) * (1 + 1e-9)


def test_a_source_stands_by_if_the_relaxation_takes_any_fraction_of_it(pumps):
    model = sp.extensive_form(pumps, sp.sample(pumps, 1))
    model.backup["Motor", "Alpine Motors"].fix(0.1)
    model.backup["Motor", "Delta Drives"].fix(0)
    stands_by = {row.supplier: row.backup for row in sp.solve_model(model).allocations}
    assert (stands_by["Alpine Motors"], stands_by["Delta Drives"]) == (True, False)


def test_the_search_finds_the_tier_at_which_to_hold_stock():
    """From little stock alone, the search ends 2% of the avoidable cost above the best in this case."""
    problem = problem_of(random_case(8)).rules.scaled()
    sample, floor = (
        problem.rules.sample(sp.sample(problem.case, 128, seed=8)),
        problem.rules.unavoidable_cost(),
    )
    best = min(search(problem, sample, even_start(problem, months)).value for months in (0.1, 1, 3))
    assert search(problem, sample).value - floor < 1.01 * (best - floor)


def test_an_exported_model_has_the_same_bound(pumps, tmp_path):
    scenarios, solver = sp.sample(pumps, 3), highspy.Highs()
    (path,) = sp.export_model(pumps, scenarios, tmp_path / "pumps.mps")
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    bound = sp.optimize(pumps, scenarios=scenarios, analyses=False).bound
    assert solver.getObjectiveValue() == pytest.approx(bound.value, rel=1e-6)


@pytest.mark.slow
def test_jobs_and_the_order_of_the_rows_change_nothing(pumps):
    one = sp.optimize(pumps, jobs=1, **SMALL)
    turned = pumps.replace(suppliers=pumps.suppliers[::-1], bom=pumps.bom[::-1])
    two = sp.optimize(turned, jobs=2, **SMALL)
    assert one.bound.proven
    assert (one.cost, one.bound, one.rows) == (two.cost, two.bound, two.rows[::-1])
    assert sp.evaluate(pumps, one, validation=512, analyses=False).cost.total == pytest.approx(
        one.cost.total, rel=1e-12
    )


@pytest.mark.slow
def test_a_study_varies_a_chain(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'cases = ["pumps"]\n[settings]\nmethod = "search"\nsamples = 128\nreplications = 1\nrefine = false\n'
        "validation = 512\n[grid]\nmonths = [3, 6]\n"
    )
    runs = sp.run_study(study, tmp_path / "out", jobs=1).to_frame()
    assert list(runs["status"]) == ["ok", "ok"]
