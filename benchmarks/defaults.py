"""Default solves on two cores: the thesis's cases, and cases that are hard in one way each."""

import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import sourceplan as sp
from benchmarks.cases import hard
from benchmarks.harness import SOURCEPLAN, Figure, run
from sourceplan.model.drawing import draw_sample
from sourceplan.model.rules import problem_of
from sourceplan.model.thesis import tightening
from sourceplan.runtime.workers import local_workers
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Bounds
from sourceplan.solve.search.local_search import search

BEST_KNOWN = {"thesis-1": 35.355e6, "thesis-2": 35.986e6}
STARTS, LARGE_SAMPLE, FRESH = 10, 10_000, 200_000
WIDE_GAP = 0.02
"""A gap of textbook SAA from this size up is to be halved."""
HALVED = ("unreliable plants", "disasters", "disasters and unreliable plants")


def _plainly(function: Callable[[Any], Any], job: Any) -> Any:
    with (
        patch.object(tightening, "MOST_CELLS", 0),
        patch.multiple(Bounds, WHOLE_CELLS=math.inf, WHOLE_SCENARIOS=10),
    ):
        return function(job)


def _plain_workers(function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
    return local_workers(partial(_plainly, function), jobs)


def textbook(case: sp.Case) -> sp.Result:
    """Ten plain samples of ten scenarios, each one extensive form with none of the further rows."""
    return sp.optimize(case, samples=10, sampling="plain", workers=_plain_workers, jobs=2, analyses=False)


def best_of_many_starts(case: sp.Case) -> sp.Plan:
    problem, rng = problem_of(case).rules.scaled(), np.random.default_rng(0)
    sample, rows = draw_sample(case, problem, Stream(1, "many starts"), LARGE_SAMPLE), len(problem.sources)
    starts = [
        problem.space.point(rng.random(rows), problem.network.demand * rng.exponential(0.5, rows))
        for _ in range(STARTS)
    ]
    plans = [search(problem, sample, start).x for start in starts]
    return problem.space.plan(min(plans, key=partial(problem.objective, sample)))


def thesis(name: str) -> list[Figure]:
    usage = run(SOURCEPLAN, "solve", name, "--jobs", 2, "--json", "--quiet")
    found = json.loads(usage.output)
    cost, bound = found["cost"]["total"], found["bound"]
    case, seconds = sp.example(name), []
    for solve in (partial(sp.optimize, jobs=2, analyses=False), textbook):
        began = time.perf_counter()
        result = solve(case)
        seconds.append(time.perf_counter() - began)
    detail = (
        f"{bound['relaxation']:.2%} of it the relaxation's; costs {cost:,.0f}, "
        f"{cost / BEST_KNOWN[name] - 1:+.3%} from the best known; whole command {usage.seconds:.0f} s"
    )
    against = f"{seconds[0]:.1f} s and {seconds[1]:.1f} s; textbook SAA proves {result.bound.gap:.2%}"
    return [
        Figure(f"`{name}`: gap", 100 * bound["gap"], detail, at_most=0.3, peak_mb=usage.peak_mb, unit="%"),
        Figure(f"`{name}`: time against textbook SAA", seconds[0] / seconds[1], against, at_most=1),
    ]


def away_from_the_thesis(name: str, case: sp.Case) -> Iterator[Figure]:
    result = sp.optimize(case, jobs=2, analyses=False)
    ours, best = (
        sp.evaluate(case, plan, validation=FRESH, seed=1, analyses=False).cost.total
        for plan in (result.plan, best_of_many_starts(case))
    )
    gap = result.bound.gap
    detail = f"proves {gap:.2%} in {result.run.seconds:.0f} s"
    yield Figure(
        f"{name.capitalize()}: cost above many starts",
        100 * (ours / best - 1),
        detail,
        at_most=0.25,
        unit="%",
    )
    if name in HALVED:
        before = textbook(case).bound.gap
        target = 0.5 if before >= WIDE_GAP else None
        detail = f"{gap:.2%}, of which the relaxation's is {result.bound.relaxation:.2%}, and {before:.2%}"
        yield Figure(f"{name.capitalize()}: gap against textbook SAA", gap / before, detail, at_most=target)


def measure() -> Iterator[Figure]:
    sp.optimize(sp.example("thesis-1"), samples=3, replications=2, jobs=2)
    for name in BEST_KNOWN:
        yield from thesis(name)
    for name, case in hard().items():
        yield from away_from_the_thesis(name, case)
