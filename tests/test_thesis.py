"""Figures from Luna Coronado (2007), and from a separate implementation of the same model."""

from functools import cache, reduce
from operator import add

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.data.bundled import example_folder
from sourceplan.data.types.calendar import calendar_of
from sourceplan.model.rules import problem_of
from sourceplan.scenarios.capacity.causes import stoppage_groups
from sourceplan.scenarios.capacity.outages import no_failure_probability
from sourceplan.scenarios.sampler import map_batches
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.scorer import score
from support.capacities import alone, assert_mean, capacities
from support.cases import plan_of, scenarios_of, supplier
from support.thesis_rules import source_flows

CASE_OF = {21: "thesis-1", 23: "thesis-1", 25: "thesis-1", 27: "thesis-2", 29: "thesis-2"}
THESIS = {
    21: (83.63, 0.2570),
    23: (98.54, 0.8282),
    25: (99.87, 0.9905),
    27: (92.37, 0.1587),
    29: (99.99, 0.9968),
}
"""Mean deployment and service level, by figure. The thesis drew 500 scenarios."""
REFERENCE = {
    21: (82.73, 0.188, 0.238, 36.546e6, 36.546e6),
    23: (98.34, 0.047, 0.800, 35.534e6, 35.534e6),
    25: (99.94, 0.008, 0.989, 35.433e6, 35.467e6),
    27: (92.36, 0.074, 0.155, 39.763e6, 39.763e6),
    29: (99.95, 0.007, 0.992, 37.216e6, 37.247e6),
}
"""Deployment's mean, CV and service level, then the `published` and `balanced` totals, of each figure's plan.

They come from a separate implementation of the rules in docs/explanation/model.md, which is not part of this project,
run on `REFERENCE_SCENARIOS` scenarios with `ageing` failures. The thesis does not print them.
"""
REFERENCE_ROUNDING = np.array([0.005, 0.0005, 0.0005, 500, 500])
REFERENCE_SCENARIOS = 100_000
SCENARIOS = 30_720
FIGURE_27 = {
    1: [(95.69, 0.21), (111.18, 0.30), (119.15, 0.02)],
    2: [(144.94, 0.21), (96.46, 0.20), (145.19, 0.10)],
    4: [(47.96, 0.22), (95.62, 0.26), (104.26, 0.16)],
    5: [(197.78, 0.15), (47.78, 0.13), (150.00, 0.01)],
}


def thesis_plan(figure):
    name = CASE_OF[figure]
    case = sp.example(name).replace(accounting="published")
    return case, sp.read_plan(example_folder(name) / f"plan-figure{figure}.csv", case)


@cache
def evaluated(figure):
    return sp.evaluate(*thesis_plan(figure), validation=20_000, jobs=1)


@pytest.mark.parametrize("figure", THESIS)
def test_deployment_is_the_thesis_own(figure):
    deployment, (mean, service_level) = evaluated(figure).deployment, THESIS[figure]
    assert deployment.mean == pytest.approx(mean, abs=1.2)
    assert deployment.service_level == pytest.approx(service_level, abs=0.035)


@pytest.mark.parametrize("figure", REFERENCE)
def test_the_separate_implementation_agrees_within_sampling_error(figure):
    case, plan = thesis_plan(figure)
    problems = [problem_of(case), problem_of(case.replace(accounting="balanced"))]

    def scores(scenarios):
        return [score([(problem, problem.vector(plan))], scenarios)[0] for problem in problems]

    def figures(published, balanced):
        deployed = published.deployed()
        return [
            deployed.mean,
            deployed.cv,
            deployed.service_level,
            published.cost().total,
            balanced.cost().total,
        ]

    batches = list(map_batches(scores, case, Stream(0, "test"), SCENARIOS))
    ours = np.array(figures(*(reduce(add, column) for column in zip(*batches, strict=True))))
    our_error = np.std([figures(*batch) for batch in batches], axis=0, ddof=1) / np.sqrt(len(batches))
    error = our_error * np.sqrt(1 + SCENARIOS / REFERENCE_SCENARIOS)
    np.testing.assert_array_less(np.abs(ours - REFERENCE[figure]), 4 * error + REFERENCE_ROUNDING)


def test_figure_27_effective_capacities():
    case = sp.example("thesis-2")
    problem = problem_of(case)
    means = dict(zip(problem.sources.names, problem.sources.mean_capacity, strict=True))
    rows = {(row.component, row.supplier): row for row in evaluated(27).rows}
    for component, suppliers in FIGURE_27.items():
        for number, (mean, cv) in enumerate(suppliers, 1):
            name = (f"Component {component}", f"Supplier {number}")
            assert means[name] == pytest.approx(mean, rel=0.003)
            error = mean * cv / np.sqrt(12 * 20_000)
            assert rows[name].capacity_mean == pytest.approx(means[name], abs=4 * error)
            assert rows[name].capacity_cv == pytest.approx(cv, abs=0.01)


def test_table_6_probabilities_of_no_failure():
    table = [0.7165, 0.5134, 0.3679, 0.2636, 0.1889, 0.1353, 0.0970, 0.0695, 0.0498, 0.0357, 0.0256, 0.0183]
    assert no_failure_probability(np.arange(1.0, 13), 3) == pytest.approx(table, abs=5e-5)
    case = alone(mtbf_months=3, mttr_days=2).replace(failure_model="ageing")
    never_failed = np.cumprod(capacities(case) == 100, axis=0)
    for month in range(5):
        assert_mean(never_failed[month : month + 1], np.prod(table[: month + 1]))


def test_table_7_hazard_rates():
    per_year, days = [0.5, 1, 2, 1, 2, 1, 2, 1, 1], [5, 4, 3, 2, 1, 0.5, 10, 1, 1]
    accumulated = [0.043, 0.130, 0.304, 0.391, 0.565, 0.652, 0.826, 0.913, 1.000]
    case = alone()
    hazards = tuple(
        sp.Hazard(component="Part", supplier="Only", category=str(n), per_year=rate, mean_days=length)
        for n, (rate, length) in enumerate(zip(per_year, days, strict=True))
    )
    (group,) = stoppage_groups(case.suppliers[0], hazards, calendar_of(case))
    rates = np.array([12 * cause.per_period for cause in group.causes])
    assert rates.sum() == pytest.approx(11.5)
    assert rates.cumsum() / 11.5 == pytest.approx(accumulated, abs=5e-4)
    assert_mean(capacities(case.replace(hazards=hazards, failure_model="ageing")) == 100, np.exp(-11.5 / 12))


def test_table_8_follows_the_stated_procedure():
    """The thesis prints 179.8, 0.187 and 55%, which its procedure does not give; these are the reference's."""
    hazards = [(1, 2), (0.5, 3), (1, 4), (0.3, 1)]
    case = alone(hazards, capacity_cv=0.15, mtbf_months=3, mttr_days=2, yield_=0.97)
    row = case.suppliers[0].replace(capacity_mean=200)
    drawn = capacities(case.replace(suppliers=[row], failure_model="ageing"))
    assert drawn.mean() == pytest.approx(184.2, abs=0.25)
    assert drawn.std() / drawn.mean() == pytest.approx(0.177, abs=0.0015)
    assert (drawn < 170).mean() == pytest.approx(0.32, abs=0.008)


def one_suppliers_flows(order, base_stock, capacity):
    """What it makes, keeps and is short of, as `[month, scenario]`, with a plant that can build the order."""
    row = supplier("Part", "Only", 200, 1)
    case = sp.Case(
        demand=order, months=len(capacity), accounting="published", product_penalty=9, suppliers=[row]
    )
    problem = problem_of(case)
    sample = problem.rules.sample(scenarios_of(case, [capacity, np.full_like(capacity, order)]))
    flows = source_flows(problem, sample, problem.vector(plan_of(case, [1, 1], [base_stock, 0])))
    return flows.made[0], flows.stock[0], flows.shortage[0]


def test_table_9_stock_outs_at_an_order_of_170():
    capacity, production, stock_out = np.array(
        [
            [142, 160, 146, 167, 239, 153, 159, 227, 231, 172, 173, 100,
             151, 236, 135, 120, 219, 172, 88, 176, 167, 186, 183, 141],
            [142, 160, 146, 167, 170, 153, 159, 170, 170, 170, 170, 100,
             151, 170, 135, 120, 170, 170, 88, 170, 167, 170, 170, 141],
            [28, 10, 24, 3, 0, 17, 11, 0, 0, 0, 0, 70, 19, 0, 35, 50, 0, 0, 82, 0, 3, 0, 0, 29],
        ]
    )[:, :, None]  # fmt: skip
    made, _, short = one_suppliers_flows(170, 0, capacity)
    np.testing.assert_array_equal(made, production)
    np.testing.assert_array_equal(short, stock_out)


def test_tables_13_and_14_production_and_stock():
    """The thesis does not print these capacities. Two months show them, as production below the order."""
    capacity, production, stock = np.full((12, 9), 50.0), np.full((12, 9), 29.2), np.full((12, 9), 5.0)
    capacity[6, 2], capacity[1, 4] = 19.9, 28.9
    production[6:8, 2], production[1:3, 4] = (19.9, 34.2), (28.9, 29.5)
    stock[6, 2], stock[1, 4] = 0.0, 4.7
    made, kept, _ = one_suppliers_flows(29.2, 5, capacity)
    np.testing.assert_allclose(made, production, atol=1e-12)
    np.testing.assert_allclose(kept, stock, atol=1e-12)
