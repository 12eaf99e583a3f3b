"""Sample average approximation (thesis 6.1). The plan is found first, so that it is there if the proof is stopped."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import SolveError, flag
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import cvar, quantile
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.proof import CONFIDENCE, Bound, Replication
from sourceplan.results.result import Objective
from sourceplan.runtime.budget import affordable, deadline, ledger, seconds_left, time_budget, time_share
from sourceplan.runtime.progress import Notice, Progress, Step, silent
from sourceplan.runtime.threads import in_threads, thread_count
from sourceplan.runtime.workers import Workers, local_workers
from sourceplan.scenarios.streams import Stream, block_size
from sourceplan.solve import warnings as cautions
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.methods.search import SOLVER as SEARCH
from sourceplan.solve.methods.task import Solved
from sourceplan.solve.saa.interval import Control, bound_between, interval
from sourceplan.solve.saa.replication import Attempt, Job, attempt, replicate
from sourceplan.solve.saa.thin_tails import about_thin_tails
from sourceplan.solve.scoring.blocks import Fresh, validation_sample
from sourceplan.solve.scoring.moments import Moments, estimate, spread
from sourceplan.solve.scoring.score import Score
from sourceplan.solve.scoring.scorer import all_costs, mean_costs, score
from sourceplan.solve.search.local_search import averaged, refine, search
from sourceplan.solve.settings import Settings
from sourceplan.solve.sizes import (
    duration,
    is_split,
    is_stacked,
    sample_seconds,
    samples_within,
    scenarios_in,
    suits_threads,
)

PILOT_SCENARIOS, PILOT_CELLS = 1024, 12_000_000
CONTROL_RATIO = 20
"""A control variate pays if it is scored on so many times the scenarios that all the samples hold."""
SCORINGS, WITH_RIVALS = 2, 5
"""About how many passes over the validation scenarios follow the samples, and how many if each gives a plan."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan, in the units of the case's own problem, with its score and the evidence for it."""

    x: Array
    score: Score
    objective: Objective | None = None
    bound: Bound | None = None
    replications: tuple[Replication, ...] = ()
    solver: str = SEARCH
    warnings: tuple[str, ...] = ()


@dataclass(eq=False)
class Driver:
    """What every step of one solve shares."""

    problem: Problem
    workers: Workers
    progress: Progress
    judged: Plan | None = None
    """A plan to state the gap of, in place of the best that the samples give."""
    latest: Answer | None = None
    """The best answer so far, which is what an interrupted solve gives."""

    @cached_property
    def plain_case(self) -> Case:
        """What plans are fitted and chosen on. Price noise has a mean of 1, so only CVaR can feel it."""
        case = self.problem.case
        if self.problem.aversion.weight or not any(row.price_cv for row in case.suppliers):
            return case
        return case.replace(suppliers=tuple(row.replace(price_cv=0) for row in case.suppliers))

    def solve(self, settings: Settings, round_: int = 0, risk: float = 1 - CONFIDENCE) -> Answer:
        """One pass of SAA. Each round has scenarios of its own, and its interval fails with chance `risk`."""
        scaled, pilot = self.problem.scaled(), None
        if settings.refine or settings.sampling == "stratified" or deadline() < math.inf:
            pilot = self._pilot(scaled, settings, round_)
        settings = settings.replace(validation=affordable(settings.validation, 0.05, "the scoring"))
        fresh = validation_sample(self.problem.case, settings.seed, settings.validation, round_)
        planned = None
        if pilot is not None and settings.refine:
            provable = self._samples_in_time(settings, 0.6) is not None
            with time_share(0.3 if provable else 0.7, "the search for the plan"):
                pilot = self._refine(scaled, pilot, settings, round_)
            planned = self._announce(self._scored(scaled, pilot, fresh), "The plan costs", round_)
        fitted = self._samples_in_time(settings, 1.0)
        if pilot is not None and fitted is None:
            answer = planned or self._scored(scaled, pilot, fresh)
            return self._unproven(
                answer, fresh, sample_seconds(self.problem, settings) * settings.replications
            )
        if fitted != settings:
            ledger().hurried.append("the proof")
        return self._prove(scaled, fitted or settings, pilot, planned, fresh, round_, risk)

    def _prove(
        self,
        scaled: Problem,
        settings: Settings,
        pilot: Array | None,
        planned: Answer | None,
        fresh: Fresh,
        round_: int,
        risk: float,
    ) -> Answer:
        """Solve the samples, and set the best plan against their bounds. `planned` is the pilot, if it is refined."""
        enough = settings.validation >= CONTROL_RATIO * (settings.samples or 1) * settings.replications
        controls = enough and not scaled.aversion.weight
        steadies = planned.score.figures[COST] if planned and controls else None
        attempts = self._replicate(scaled, settings, pilot, planned, steadies, round_)
        if planned and any(each.hurried for each in attempts) and not any(each.solved for each in attempts):
            return self._unproven(
                planned, fresh, sample_seconds(self.problem, settings) * settings.replications
            )
        solved = _successes(attempts)
        candidates = [*([pilot] if planned and pilot is not None else []), *(answer.x for answer in solved)]
        if planned and pilot is not None and all(answer.cost is not None for answer in solved):  # No rival.
            chosen, threshold = pilot, None
            costs = np.full(len(candidates), planned.score.cost().total / scaled.money)
        else:
            chosen, costs, threshold = self._choose(scaled, candidates, settings, round_)
        if self.judged:
            x = self.problem.vector(self.judged)
            answer = Answer(x, score([(self.problem, x)], fresh, progress=self.progress)[0])
        else:
            answer = planned if planned and chosen is pilot else self._scored(scaled, chosen, fresh)
        x, averse, cost = answer.x, None, answer.score.figures[COST]
        if threshold is not None:
            averse, cost = self.averse(x, fresh, threshold * scaled.money)

        validated = iter(costs[-len(solved) :] * scaled.money)
        records = tuple(
            each.record.replace(validation_cost=next(validated)) if each.solved else each.record
            for each in attempts
        )
        proven = all(each.solved and each.solved.proves for each in attempts)
        unbounded = METHODS[settings.method].bounds and sum(answer.bound is not None for answer in solved) < 2
        control = _control(attempts, steadies)
        bound = None if unbounded else interval(records, cost, proven=proven, risk=risk, control=control)
        if bound and bound.crossed:
            # Samples that all miss a rare, cheap scenario agree closely on a bound that is a little too high.
            deviation = self._deviation(x, fresh) / math.sqrt(settings.samples or 1)
            bound = interval(records, cost, proven=proven, risk=risk, least_deviation=deviation)
        warnings = _about(attempts, settings)
        if thin := about_thin_tails(self.problem, x, fresh, cost, bound.gap if bound else 0.0):
            bound, warnings = bound and bound.replace(proven=False), warnings + thin
        return Answer(x, answer.score, averse, bound, records, solved[0].solver, tuple(warnings))

    def solve_given(self, settings: Settings, scenarios: Scenarios) -> Answer:
        """Solve and score one given sample, with no statistics about any other."""
        scaled, start = self.problem.scaled(), None
        sample, began = scaled.sample(scenarios), time.monotonic()
        self.progress("Solving the scenarios", 0, 1)
        with time_share(0.9):
            if settings.method == "lp":
                with time_budget(settings.time_limit), time_share(0.4):
                    start = search(scaled, sample).x
                self._announce(self._scored(scaled, start, scenarios), "The plan costs", 0)
                if settings.time_limit:
                    left = max(settings.time_limit - (time.monotonic() - began), 1e-9)
                    settings = settings.replace(time_limit=left)
            only = attempt(scaled, sample, settings, start)
        (solved,) = _successes([only])
        answer = self._scored(scaled, solved.x, scenarios)
        averse = self.averse(answer.x, scenarios)[0] if scaled.aversion.weight else None
        total, lower = averse.value if averse else answer.score.cost().total, only.record.bound
        bound = None if lower is None else bound_between(lower, total, total - lower, 1.0, solved.proves)
        records = (only.record.replace(validation_cost=total),)
        warnings = tuple(_about([only], settings))
        return Answer(answer.x, answer.score, averse, bound, records, solved.solver, warnings)

    def _pilot(self, scaled: Problem, settings: Settings, round_: int) -> Array:
        """A first plan, by whose costs the samples are stratified and from which their solves start.

        Scoring it shows how quick this machine is, which the budget needs to know.
        """
        self.progress("Finding a first plan", 0, 1)
        stream = Stream(settings.seed, "first plan", round_)
        count = min(PILOT_SCENARIOS, scenarios_in(PILOT_CELLS, scaled))
        with time_share(0.15, "the search for the plan"):
            pilot = search(scaled, draw_sample(self.plain_case, scaled, stream, count)).x
        case = self.problem.case
        probe = validation_sample(
            case, settings.seed, min(settings.validation, block_size(case.months)), round_
        )
        # The first call may have to compile the simulation, which says nothing of later ones.
        assert self.problem.month_costs
        began = time.monotonic()
        answer = self._scored(scaled, pilot, probe, silent)
        ledger().pace = (time.monotonic() - began) / block_size(case.months)
        self._announce(answer, "A first plan costs about", round_)
        return pilot

    def _refine(self, scaled: Problem, start: Array, settings: Settings, round_: int) -> Array:
        """Small samples miss rare outages, so polish a plan on a large one."""
        self.progress("Refining the plan", 0, 1)
        count = affordable(settings.refine_samples, 0.15, "the search for the plan")

        def sample(n: int) -> Sample:
            stream = Stream(settings.seed, f"refine {n}" if n else "refine", round_)
            return draw_sample(self.plain_case, scaled, stream, count)

        return averaged(scaled, refine(scaled, sample(0), start).x, count, sample)

    def _scored(
        self, scaled: Problem, x: Array, source: Fresh | Scenarios, progress: Progress | None = None
    ) -> Answer:
        x = self._unscaled(scaled, x)
        return Answer(x, score([(self.problem, x)], source, progress=progress or self.progress)[0])

    def _announce(self, answer: Answer, lead_in: str, round_: int) -> Answer:
        """Tell a plan's cost and keep the plan, unless an earlier round has one with a proof."""
        if not round_ and not self.judged:
            self.latest, cost = answer, answer.score.cost().total
            self.progress(Notice(f"{lead_in} {cost:,.{0 if cost >= 1e4 else 2}f} a month."), 0, 1)
        return answer

    def _unproven(self, answer: Answer, fresh: Fresh, work: float) -> Answer:
        """The answer that is left if there is no time for a proof, which takes one core `work` seconds."""
        averse = self.averse(answer.x, fresh)[0] if self.problem.aversion.weight else None
        warning = (
            f"There is no bound, as the budget left no time to solve the samples. They need about "
            f"{duration(work / thread_count())}: raise {flag('budget')}."
        )
        thin = about_thin_tails(self.problem, answer.x, fresh, answer.score.figures[COST], 0.0)
        return replace(answer, objective=averse, warnings=(warning, *thin))

    def _samples_in_time(self, settings: Settings, fraction: float) -> Settings | None:
        seconds = fraction * self._seconds_for_samples(settings)
        return samples_within(seconds, self.problem, settings, thread_count())

    def _seconds_for_samples(self, settings: Settings) -> float:
        bounds_alone = settings.refine and (is_split(self.problem, settings) or is_stacked(self.problem))
        passes = SCORINGS if bounds_alone else WITH_RIVALS
        return max(0.9 * seconds_left() - passes * settings.validation * ledger().pace, 0.0)

    def _replicate(
        self,
        scaled: Problem,
        settings: Settings,
        pilot: Array | None,
        planned: Answer | None,
        steadies: Moments | None,
        round_: int,
    ) -> list[Attempt]:
        total, until = settings.replications, time.time() + self._seconds_for_samples(settings)
        streams = [Stream(settings.seed, f"replication {round_}", m) for m in range(total)]
        jobs = [
            Job(
                self.plain_case,
                scaled,
                settings,
                stream,
                pilot,
                until,
                math.ceil((total - m) / thread_count()),
            )
            for m, stream in enumerate(streams)
        ]
        done: dict[int, Attempt] = {}
        self.progress("Solving the samples", 0, total)
        in_place = self.workers is local_workers and suits_threads(scaled, settings)
        for index, outcome in (in_threads if in_place else self.workers)(replicate, jobs):
            done[index], so_far = outcome, None
            if planned and not scaled.aversion.weight and not self.judged:
                records, control = (
                    [each.record for each in done.values()],
                    _control([*done.values()], steadies),
                )
                so_far = interval(records, planned.score.figures[COST], proven=False, control=control)
            detail = f"gap so far {so_far.gap:.2%}" if so_far else ""
            self.progress(Step("Solving the samples", detail), len(done), total)
        return [done[m] for m in range(total)]

    def _choose(
        self, scaled: Problem, candidates: Sequence[Array], settings: Settings, round_: int
    ) -> tuple[Array, Array, float | None]:
        """The best plan, each candidate's objective and, under risk aversion, where the best plan's CVaR begins.

        With refining, the first candidate is the refined one. Another that beats it is refined in its turn.
        """
        common = Fresh(self.plain_case, Stream(settings.seed, "selection", round_), settings.validation)
        if self.judged:
            x = scaled.vector(self.judged)
            costs, thresholds = self._compare(scaled, [*candidates, x], common)
            return x, costs[:-1], float(thresholds[-1]) if len(thresholds) else None
        costs, thresholds = self._compare(scaled, candidates, common)
        best = int(np.argmin(costs))
        x = candidates[best]
        if settings.refine and best:
            with time_share(0.3, "the search for the plan"):
                refined = self._refine(scaled, x, settings, round_)
            (cost,), own = self._compare(scaled, [refined], common)
            if cost < costs[best]:
                x, thresholds, best = refined, own, 0
        return x, costs, float(thresholds[best]) if len(thresholds) else None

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


def _control(attempts: Sequence[Attempt], cost: Moments | None) -> Control | None:
    costs = [each.pilot_cost for each in attempts if each.pilot_cost is not None]
    return Control(costs, cost) if cost is not None and costs else None


def _about(attempts: Sequence[Attempt], settings: Settings) -> list[str]:
    limit = "time_limit"
    if any(each.hurried for each in attempts):
        limit = "budget"
        ledger().hurried.append("the proof")
    failures = [each.failure for each in attempts if not each.solved]
    records = [each.record for each in attempts]
    return cautions.about_replications(records, failures, limit, METHODS[settings.method].bounds)


def _successes(attempts: Sequence[Attempt]) -> list[Solved]:
    solved = [each.solved for each in attempts if each.solved]
    if not solved:
        raise SolveError(f"No sample could be solved. {attempts[0].failure}")
    return solved
