"""The compiled simulation, its gradient, and the search that runs on them. All on one thread."""

import time

import numpy as np
from scipy.optimize import OptimizeResult, minimize

import sourceplan as sp
from benchmarks.harness import Figure, best_time
from sourceplan.data.arrays import Array
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.problem import ThesisProblem, as_thesis
from sourceplan.solve.run import cores
from sourceplan.solve.search.local_search import even_start, search
from sourceplan.solve.search.projection import nearest_allowed

SAME_COST, NEAR_COST = 1e-6, 1e-4
SCENARIOS = 5_000
START = 0.1
"""The months of stock that the search sets out from under the thesis's rules."""


def numpy_cost(problem: ThesisProblem, capacity: Array, share: Array, base: Array) -> float:
    """The balanced rules over all rows and scenarios at once. `capacity` is `[month, row, scenario]`."""
    network, unit_cost = problem.network, problem.pricing.unit_cost
    share, base, plants = share[:, None], base[:, None], slice(network.plants.start, None)
    order, stock, total = network.demand * share, np.repeat(base, capacity.shape[2], axis=1), 0.0
    components = [slice(rows.start, rows.stop) for rows in network.components]
    for month in capacity:
        made = np.minimum(month, order + base - stock)
        planned, available = made[plants].sum(axis=0), made + stock
        kits = np.min([available[rows].sum(axis=0) for rows in components], axis=0)
        made[plants] = np.minimum(made[plants], share[plants] * kits)
        net = available - share * planned
        net[plants] = made[plants] + stock[plants] - order[plants]
        stock, shortage = np.maximum(net, 0), np.maximum(-net, 0)
        unbuilt = planned - made[plants].sum(axis=0)
        for rows in components:
            need = np.maximum(shortage[rows].sum(axis=0) - unbuilt, 0)
            for i in range(rows.start, rows.stop):
                drawn = np.minimum(need, stock[i])
                stock[i] -= drawn
                need -= drawn
        total += unit_cost @ made + network.holding @ stock + network.penalty @ shortage
    return float(np.mean(total + network.closing @ np.maximum(base - stock, 0))) / len(capacity)


def slsqp(problem: ThesisProblem, capacity: Array, goal: float) -> list[tuple[float, float]]:
    """Seconds and cost after each step from the search's own start, until it reaches `goal` or gives up."""
    start, rows = nearest_allowed(problem, even_start(problem, START)), len(problem.sources)
    scale, steps = numpy_cost(problem, capacity, start[problem.space.shares], start[problem.space.stocks]), []
    began = time.perf_counter()

    def stop(intermediate_result: OptimizeResult) -> None:
        steps.append((time.perf_counter() - began, intermediate_result.fun * scale))
        if steps[-1][1] <= goal:
            raise StopIteration

    sums = np.hstack(
        [
            np.eye(len(problem.sources.items))[:, problem.sources.item_of],
            np.zeros((len(problem.sources.items), rows)),
        ]
    )
    minimize(
        lambda x: numpy_cost(problem, capacity, x[:rows], problem.network.demand * x[rows:]) / scale,
        start / problem.space.unit,
        method="SLSQP",
        bounds=[
            *zip(problem.space.min_share, problem.space.max_share, strict=True),
            *[(0, problem.calendar.counted)] * rows,
        ],
        constraints={"type": "eq", "fun": lambda x: sums @ x - 1, "jac": lambda _: sums},
        callback=stop,
        options={"maxiter": 500, "ftol": 1e-10},
    )
    return steps


def scoring(problem: Problem, sample: Sample, plan: Array, limit: float = 6) -> list[Figure]:
    adding, cost, gradient = (
        best_time(work, 500)
        for work in (
            lambda: [np.sum(draws) for draws in sample.draws.values()],
            lambda: problem.objective(sample, plan),
            lambda: problem.objective_and_gradient(sample, plan),
        )
    )
    used = problem.space.used(plan)
    which = f"a plan that uses {used.sum()} of the {len(used)} rows of {problem.case.name}"
    size = sum(draws.nbytes for draws in sample.draws.values())
    detail = f"{1e3 * cost:.2f} ms and {1e3 * adding:.2f} ms, for {size / 1e6:.0f} MB"
    return [
        Figure(f"Scoring {which}, against `numpy.sum`", cost / adding, detail, at_most=limit),
        Figure(
            "Its cost and gradient against its cost", gradient / cost, f"{1e3 * gradient:.2f} ms", at_most=4
        ),
    ]


def measure() -> list[Figure]:
    case = sp.example("thesis-2")
    problem, scenarios = as_thesis(problem_of(case).rules.scaled()), sp.sample(case, SCENARIOS)
    sample = problem.rules.sample(scenarios)
    capacity = np.ascontiguousarray(
        (scenarios.capacity[problem.sources.case_row] / problem.sources.quantity[:, None, None]).transpose(
            1, 0, 2
        )
    )
    with cores(1):
        best = search(problem, sample).x
        cost, ours = problem.objective(sample, best), best_time(lambda: search(problem, sample))
        if not np.isclose(
            numpy_cost(problem, capacity, best[problem.space.shares], best[problem.space.stocks]),
            cost,
            rtol=1e-10,
        ):
            raise AssertionError("The baseline does not state the same rules.")
        steps = slsqp(problem, capacity, cost * (1 + SAME_COST))
        figures = [
            figure for plan in (best, even_start(problem, START)) for figure in scoring(problem, sample, plan)
        ]
        chain = problem_of(sp.example("pumps")).rules.scaled()
        figures += scoring(
            chain, chain.rules.sample(sp.sample(chain.case, SCENARIOS)), even_start(chain, START), 10
        )
    theirs, reached = steps[-1]
    near = next((seconds for seconds, value in steps if value <= cost * (1 + NEAR_COST)), theirs)
    detail = (
        f"{ours:.2f} s and {theirs:.1f} s, where SLSQP is {reached / cost - 1:.4%} dearer; "
        f"it is within {NEAR_COST:.2%} after {near:.1f} s, or {near / ours:.0f}x"
    )
    return [
        *figures,
        Figure("Speed of `search` against NumPy under SLSQP", theirs / ours, detail, at_least=50),
    ]
