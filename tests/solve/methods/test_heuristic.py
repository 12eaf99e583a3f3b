"""Tables 10 and 11, and the path through Figures 23 and 25, of Luna Coronado (2007)."""

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.model.rules import problem_of
from sourceplan.solve.methods.heuristic import capacity_moments, starting_point
from support.cases import plan_of, plant, scenarios_of, supplier
from support.cautions import codes

TABLE_10 = [
    ([10.00, 9.98, 9.99], [33.3, 26.8, 39.9]),
    ([9.97, 10.05, 9.98], [32.8, 27.8, 40.0]),  # printed with 0.98 for 9.98
    ([10.01, 9.99, 9.98], [33.4, 26.6, 39.9]),
    ([10.01, 9.99, 10.00], [32.7, 27.4, 39.9]),
    ([10.00, 9.99, 9.98], [33.4, 26.6, 40.0]),
    ([9.99, 10.00, 10.01], [32.9, 26.9, 40.2]),
]
TABLE_11 = [
    ([200, 100, 250], [0.20, 0.30, 0.10], [120, 90, 75]),
    ([300, 100, 45], [0.05, 0.10, 0.00], [45, 30, 0]),
    ([100, 150, 150], [0.40, 0.10, 0.00], [120, 45, 0]),
    ([100, 100, 100], [0.23, 0.10, 0.30], [69, 30, 90]),
    ([200, 270, 300], [0.01, 0.20, 0.10], [6, 162, 90]),
]


def start(demand, means, cvs):
    """One component's starting shares and stocks, from two months that have these means and CVs."""
    rows = [supplier("Part", f"S{n}", mean, 1 + n) for n, mean in enumerate(means)]
    case = sp.Case(
        demand=demand, months=2, accounting="published", suppliers=[*rows, plant("Plant", demand, 1, 100)]
    )
    months = [[mean * (1 - cv), mean * (1 + cv)] for mean, cv in zip(means, cvs, strict=True)]
    problem = problem_of(case)
    sample = problem.rules.sample(scenarios_of(case, [*months, [demand, demand]]))
    point = starting_point(problem, *capacity_moments(sample))
    return point[problem.space.shares][:-1], point[problem.space.stocks][:-1]


@pytest.mark.parametrize(("means", "percentages"), TABLE_10)
def test_starting_shares_match_table_10(means, percentages):
    share, _ = start(15, means, [0.10, 0.12, 0.08])
    assert 100 * share == pytest.approx(percentages, abs=1)


@pytest.mark.parametrize(("means", "cvs", "stocks"), TABLE_11)
def test_starting_stocks_match_table_11(means, cvs, stocks):
    assert start(100, means, cvs)[1] == pytest.approx(stocks, abs=1e-9)


def test_a_negative_share_is_projected():
    # The formula gives -0.5, 0.9 and 0.6. Lifting the first to 0 takes 0.25 from each of the others.
    assert start(100, [100, 90, 60], [0.3, 0, 0])[0] == pytest.approx([0, 0.65, 0.35])


def test_the_split_is_equal_where_nothing_varies():
    assert start(100, [200, 90, 60], [0, 0, 0])[0] == pytest.approx(np.full(3, 1 / 3))


def test_example_1_takes_the_path_of_the_thesis():
    case = sp.example("thesis-1").replace(accounting="published")
    result = sp.optimize(case, method="heuristic", replications=2, jobs=1)
    assert "heuristic-gap" in codes(result)
    rows = result.plan.allocations
    for component in ("Component 1", "Component 4"):
        assert sum(r.share for r in rows if r.component == component and r.supplier != "Supplier 3") >= 0.9
    stockless = sp.evaluate(case, plan_of(case, [r.share for r in rows], [0] * len(rows)), jobs=1)
    assert stockless.deployment.mean < 99 < 99.8 < result.deployment.mean
    assert (result.run.settings["samples"], result.run.settings["refine"]) == (500, False)
    assert not result.bound.proven
    assert "published-accounting" not in codes(result)
