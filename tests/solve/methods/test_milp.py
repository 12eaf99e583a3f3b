import itertools
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES
from sourceplan.results.status import Status
from sourceplan.solve.solvers import highs
from support.cases import plant, scenarios_of, supplier
from support.cautions import warning_of


def tiny(accounting):
    """Four rows and four months. Two of the rows may hold up to 3 in stock."""
    rows = [
        supplier("Part", "Cheap", 10, 10, penalty=4, max_stock=3, holding_rate=3),
        supplier("Part", "Steady", 10, 16, penalty=4, max_stock=0),
        plant("Near", 10, 9, 60, max_stock=0),
        plant("Far", 10, 5, 60, max_stock=3, holding_rate=3),
    ]
    return sp.Case(demand=8, months=4, accounting=accounting, suppliers=rows)


def whole_capacities(case, seed):
    rng = np.random.default_rng(seed)
    lowest = np.array([0, 5, 5, 1])[:, None, None]
    return scenarios_of(case, rng.integers(lowest, 11, (4, case.months, 3)))


def least_by_enumeration(case, scenarios):
    """Over every split in quarters, and every pair of stocks in sixteenths of a unit."""
    problem = problem_of(case)
    order = problem.sources.case_row
    splits, stocks = np.linspace(0, 1, 5), np.linspace(0, 3, 49)
    plans = np.array(
        [[p, 1 - p, q, 1 - q, s, 0, 0, t] for p, q, s, t in itertools.product(splits, splits, stocks, stocks)]
    )
    total = np.zeros(len(plans))
    for s in range(len(scenarios)):
        repeated = problem.rules.sample(scenarios_of(case, scenarios.capacity[:, :, [s] * LANES]))
        for first in range(0, len(plans), LANES):
            lanes = np.arange(first, first + LANES) % len(plans)
            share, stock = plans[lanes, :4].T[order], plans[lanes, 4:].T[order]
            total[first : first + LANES] += problem.costs(repeated, np.vstack([share, stock]))[
                : len(plans) - first
            ]
    return total.min() / len(scenarios)


@pytest.mark.parametrize(
    ("seed", "solver", "accounting", "months"),
    [(0, None, "balanced", 4), (1, None, "published", 4), (2, "scip", "balanced", 2)],
)
def test_proves_the_optimum_that_enumeration_finds(seed, solver, accounting, months):
    case = tiny(accounting).replace(months=months)
    scenarios = whole_capacities(case, seed)
    settings = {"method": "milp", "share_step": 0.25, "time_limit": 600, "jobs": 1}
    result = sp.optimize(case, scenarios=scenarios, solver=solver, **settings)
    least = least_by_enumeration(case, scenarios)
    assert result.replications[0].status is Status.OPTIMAL
    assert (result.cost.total, result.bound.value) == pytest.approx((least, least), rel=2e-6)
    assert all(4 * each.share == round(4 * each.share) for each in result.plan.allocations)
    assert result.run.solver.startswith(solver or "HiGHS")
    assert not result.bound.proven, "a share off the grid might do better"


def test_a_time_limit_gives_a_plan_on_the_grid_and_says_so():
    case = sp.example("thesis-2").replace(months=3)
    result = sp.optimize(case, scenarios=sp.sample(case, 3), method="milp", time_limit=0.01, jobs=1)
    assert result.replications[0].status is Status.TIME_LIMIT
    assert Status.TIME_LIMIT in warning_of(result, "samples-stopped")
    steps = np.array([each.share for each in result.plan.allocations]) / 0.05
    assert steps == pytest.approx(steps.round())


def test_the_gap_is_proven_only_while_no_sample_fails(tmp_path, monkeypatch):
    rows = [supplier("Part", "Only", 12, 10, capacity_cv=0.3), plant("Plant", 20, 5, 60)]
    case = sp.Case(demand=10, months=2, suppliers=rows)
    settings = {
        "method": "milp",
        "replications": 3,
        "validation": 2_000,
        "refine": False,
        "jobs": 1,
        "time_limit": 600,
    }
    assert sp.optimize(case, **settings).bound.proven

    run, failures = highs.run, ["solve error"]
    monkeypatch.setattr(highs, "run", lambda *given: failures.pop() if failures else run(*given))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = sp.optimize(case, **settings)
    assert [each.status for each in result.replications] == [Status.FAILED, Status.OPTIMAL, Status.OPTIMAL]
    assert not result.bound.proven
    assert "1 of 3" in warning_of(result, "samples-failed")


def test_a_failed_solve_saves_its_subproblem_and_exits_with_1(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(highs, "run", lambda *_: "solve error")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    flags = "--method milp --months 1 --samples 1 --replications 2 --sampling plain --jobs 1 --quiet"
    with pytest.raises(SystemExit) as exit_:
        main(["solve", "thesis-1", *flags.split()])
    out, error = capsys.readouterr()
    assert (exit_.value.code, out) == (1, "")
    assert "Likely causes:" in error
    assert "ENDATA" in Path(re.search(r"saved as (.*)", error)[1]).read_text()
