"""Sample average approximation (thesis 6.1), with a refine step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.errors import SolveError
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.cvar import cvar, quantile
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.runtime.progress import Progress
from sourceplan.runtime.workers import Workers
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import warnings as cautions
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.methods.task import Solved
from sourceplan.solve.results.proof import CONFIDENCE, Bound, Replication
from sourceplan.solve.results.result import Objective
from sourceplan.solve.saa.interval import bound_between, interval
from sourceplan.solve.saa.replication import Attempt, Job, attempt, replicate
from sourceplan.solve.saa.thin_tails import about_thin_tails
from sourceplan.solve.scoring.blocks import Fresh, validation_sample
from sourceplan.solve.scoring.moments import Moments, estimate, spread
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import all_costs, mean_costs, score
from sourceplan.solve.search.local_search import search
from sourceplan.solve.settings import Settings

PILOT_SCENARIOS = 1024


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan, in the units of the case's own problem, with its score and the evidence for it."""

    x: Array
    score: Score
    objective: Objective | None
    bound: Bound | None
    replications: tuple[Replication, ...]
    solver: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Driver:
    """What every step of one solve shares."""

    problem: Problem
    workers: Workers
    progress: Progress
    judged: Plan | None = None
    """A plan to state the gap of, in place of the best that the samples give."""

    @cached_property
    def plain_case(self) -> Case:
        """What plans are fitted and chosen on. Price noise has a mean of 1, so only CVaR can feel it."""
        case = self.problem.case
        if self.problem.aversion.weight or not any(row.price_cv for row in case.suppliers):
            return case
        return case.replace(suppliers=tuple(row.replace(price_cv=0) for row in case.suppliers))

    def solve(self, settings: Settings, round_: int = 0, risk: float = 1 - CONFIDENCE) -> Answer:
        """One pass of SAA. Each round has scenarios of its own, and its interval fails with chance `risk`."""
        case, scaled, seed = self.problem.case, self.problem.scaled(), settings.seed
        pilot = self._pilot(scaled, settings, round_)
        attempts = self._replicate(scaled, settings, pilot, round_)
        solved = _successes(attempts)
        candidates = [answer.x for answer in solved]
        if self.judged is not None:
            candidates.append(scaled.vector(self.judged))
        elif settings.refine:
            starts = candidates if pilot is None else [*candidates, pilot]
            candidates.append(self._refine(scaled, starts, settings, round_))
        common = Fresh(self.plain_case, Stream(seed, "selection", round_), settings.validation)
        costs, thresholds = self._compare(scaled, candidates, common)
        best = int(np.argmin(costs)) if self.judged is None else -1
        x = self.problem.vector(self.judged) if self.judged else self._unscaled(scaled, candidates[best])
        fresh = validation_sample(case, seed, len(common), round_)
        (scored,) = score([(self.problem, x)], fresh, progress=self.progress)
        averse, cost = None, scored.figures[COST]
        if scaled.aversion.weight:
            averse, cost = self.averse(x, fresh, thresholds[best] * scaled.money)

        validated = iter(costs * scaled.money)
        records = tuple(
            each.record.replace(validation_cost=next(validated)) if each.solved else each.record
            for each in attempts
        )
        proven = all(each.solved and each.solved.proves for each in attempts)
        unbounded = METHODS[settings.method].bounds and sum(answer.bound is not None for answer in solved) < 2
        bound = None if unbounded else interval(records, cost, proven=proven, risk=risk)
        if bound and bound.crossed:
            # Samples that all miss a rare, cheap scenario agree closely on a bound that is a little too high.
            deviation = self._deviation(x, fresh) / math.sqrt(settings.samples or 1)
            bound = interval(records, cost, proven=proven, risk=risk, least_deviation=deviation)
        warnings = cautions.about_replications(
            records, [each.failure for each in attempts if not each.solved]
        )
        if thin := about_thin_tails(self.problem, x, fresh, cost, bound.gap if bound else 0.0):
            bound, warnings = bound and bound.replace(proven=False), warnings + thin
        return Answer(x, scored, averse, bound, records, solved[0].solver, tuple(warnings))

    def solve_given(self, settings: Settings, scenarios: Scenarios) -> Answer:
        """Solve and score one given sample, with no statistics about any other."""
        scaled = self.problem.scaled()
        self.progress("Solving the scenarios", 0, 1)
        only = attempt(scaled, scaled.sample(scenarios), settings)
        (solved,) = _successes([only])
        x = self._unscaled(scaled, solved.x)
        (scored,) = score([(self.problem, x)], scenarios)
        averse = self.averse(x, scenarios)[0] if scaled.aversion.weight else None
        total, lower = averse.value if averse else scored.cost().total, only.record.bound
        bound = None if lower is None else bound_between(lower, total, total - lower, 1.0, solved.proves)
        records = (only.record.replace(validation_cost=total),)
        warnings = cautions.about_replications(records, [])
        return Answer(x, scored, averse, bound, records, solved.solver, tuple(warnings))

    def _pilot(self, scaled: Problem, settings: Settings, round_: int) -> Array | None:
        """A first plan, by whose costs the samples are stratified and from which their solves start."""
        if settings.sampling != "stratified":
            return None
        self.progress("Finding a first plan", 0, 1)
        stream = Stream(settings.seed, "first plan", round_)
        return search(scaled, draw_sample(self.plain_case, scaled, stream, PILOT_SCENARIOS)).x

    def _replicate(
        self, scaled: Problem, settings: Settings, pilot: Array | None, round_: int
    ) -> list[Attempt]:
        total = settings.replications
        streams = [Stream(settings.seed, f"replication {round_}", m) for m in range(total)]
        jobs = [Job(self.plain_case, scaled, settings, stream, pilot) for stream in streams]
        done: dict[int, Attempt] = {}
        self.progress("Solving the samples", 0, total)
        for index, outcome in self.workers(replicate, jobs):
            done[index] = outcome
            self.progress("Solving the samples", len(done), total)
        return [done[m] for m in range(total)]

    def _refine(self, scaled: Problem, candidates: Sequence[Array], settings: Settings, round_: int) -> Array:
        """Small samples miss rare outages, so polish the best of their plans on a large one."""
        self.progress("Refining the best plan", 0, 1)
        sample = draw_sample(
            self.plain_case, scaled, Stream(settings.seed, "refine", round_), settings.refine_samples
        )
        best = min(candidates, key=lambda x: scaled.objective(sample, x))
        return search(scaled, sample, best, math.inf).x

    def _compare(self, scaled: Problem, candidates: Sequence[Array], common: Fresh) -> tuple[Array, Array]:
        """Each candidate's objective and, under risk aversion, the quantile at which its CVaR begins."""
        step, aversion = "Comparing the candidates", scaled.aversion
        if not aversion.weight:
            return mean_costs(scaled, candidates, common, step, self.progress), np.empty(0)
        costs, chances = all_costs(scaled, candidates, common, step, self.progress)
        thresholds = [quantile(each, chances, aversion.level) for each in costs]
        return np.array([aversion.value(each, chances) for each in costs]), np.array(thresholds)

    def _deviation(self, x: Array, source: Fresh) -> float:
        """The standard deviation of one scenario's cost."""
        costs, chances = all_costs(self.problem, [x], source, "Checking the bound", self.progress)
        return float(spread(costs, chances).deviation)

    def averse(
        self, x: Array, source: Fresh | Scenarios, threshold: float | None = None
    ) -> tuple[Objective, Moments]:
        """The objective on `source`, and an estimate of it that is never too low on average.

        A sample's own CVaR is biased downwards. With a threshold from other scenarios it is a plain mean.
        """
        aversion = self.problem.aversion
        (costs,), chances = all_costs(self.problem, [x], source, "Measuring the risk", self.progress)
        start = quantile(costs, chances, aversion.level) if threshold is None else threshold
        terms = estimate(aversion.at_threshold(costs, start), chances)
        averse = Objective(
            cvar_weight=aversion.weight,
            cvar_level=aversion.level,
            cvar=cvar(costs, chances, aversion.level),
            value=aversion.value(costs, chances),
            value_se=float(terms.error),
        )
        return averse, terms

    def _unscaled(self, scaled: Problem, x: Array) -> Array:
        """By way of the plan that the user gets, so that scoring that plan again gives the same cost."""
        space = self.problem.space
        return np.where(space.lower == space.upper, space.lower, self.problem.vector(scaled.plan(x)))


def _successes(attempts: Sequence[Attempt]) -> list[Solved]:
    solved = [each.solved for each in attempts if each.solved]
    if not solved:
        raise SolveError(f"No sample could be solved. {attempts[0].failure}")
    return solved
