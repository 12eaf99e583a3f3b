"""Sample average approximation (thesis 6.1), with a refine step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.errors import SolveError
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.network import Decision, Network
from sourceplan.model.sample import draw_sample, sample_of
from sourceplan.model.simulation import expected_cost
from sourceplan.scenarios.streams import Stream
from sourceplan.solve import cautions
from sourceplan.solve.evidence import CONFIDENCE, Bound, Replication, bound_between, interval
from sourceplan.solve.methods import METHODS
from sourceplan.solve.methods.search import search
from sourceplan.solve.progress import Progress
from sourceplan.solve.replicate import Attempt, Job, attempt, replicate
from sourceplan.solve.scoring import Fresh, Score, mean_costs, score, validation_sample
from sourceplan.solve.settings import Settings
from sourceplan.solve.task import Solved
from sourceplan.solve.workers import Workers

PILOT_SCENARIOS = 1024


@dataclass(frozen=True, eq=False)
class Answer:
    """A plan, in the units of the case's own network, with its score and the evidence for it."""

    decision: Decision
    score: Score
    bound: Bound | None
    replications: tuple[Replication, ...]
    solver: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Driver:
    """What every step of one solve shares."""

    case: Case
    network: Network
    workers: Workers
    progress: Progress

    def solve(self, settings: Settings, round_: int = 0, risk: float = 1 - CONFIDENCE) -> Answer:
        """One pass of SAA. Each round has scenarios of its own, and its interval fails with chance `risk`."""
        case, scaled, seed = self.case, self.network.scaled(), settings.seed
        attempts = self._replicate(scaled, settings, round_)
        solved = _successes(attempts)
        candidates = [answer.decision for answer in solved]
        if settings.refine:
            candidates.append(self._refine(scaled, candidates, settings, round_))
        common = Fresh(case, Stream(seed, "selection", round_), settings.validation)
        costs = mean_costs(scaled, candidates, common, "Comparing the candidates", self.progress)
        decision = self._unscaled(scaled, candidates[int(np.argmin(costs))])
        scored = score(
            self.network, decision, validation_sample(case, seed, len(common), round_), self.progress
        )

        validated = iter(costs * scaled.money)
        records = tuple(
            each.record.replace(validation_cost=next(validated)) if each.solved else each.record
            for each in attempts
        )
        proven = all(each.solved and each.solved.proves for each in attempts)
        unbounded = METHODS[settings.method].bounds and sum(answer.bound is not None for answer in solved) < 2
        cost = scored.cost()
        bound = None if unbounded else interval(records, cost.total, cost.total_se, proven=proven, risk=risk)
        warnings = cautions.about_replications(
            records, [each.failure for each in attempts if not each.solved]
        )
        return Answer(decision, scored, bound, records, solved[0].solver, tuple(warnings))

    def solve_given(self, settings: Settings, scenarios: Scenarios) -> Answer:
        """Solve and score one given sample, with no statistics about any other."""
        scaled = self.network.scaled()
        self.progress("Solving the scenarios", 0, 1)
        only = attempt(scaled, sample_of(scaled, scenarios), settings)
        (solved,) = _successes([only])
        decision = self._unscaled(scaled, solved.decision)
        scored = score(self.network, decision, scenarios)
        total, lower = scored.cost().total, only.record.bound
        bound = None if lower is None else bound_between(lower, total, total - lower, 1.0, solved.proves)
        records = (only.record.replace(validation_cost=total),)
        warnings = cautions.about_replications(records, [])
        return Answer(decision, scored, bound, records, solved.solver, tuple(warnings))

    def _replicate(self, scaled: Network, settings: Settings, round_: int) -> list[Attempt]:
        pilot, total = None, settings.replications
        if settings.sampling == "stratified":
            self.progress("Finding a first plan", 0, 1)
            sample = draw_sample(
                self.case, scaled, Stream(settings.seed, "first plan", round_), PILOT_SCENARIOS
            )
            pilot = search(scaled, sample).decision
        streams = [Stream(settings.seed, f"replication {round_}", m) for m in range(total)]
        jobs = [Job(self.case, scaled, settings, stream, pilot) for stream in streams]
        done: dict[int, Attempt] = {}
        self.progress("Solving the samples", 0, total)
        for index, outcome in self.workers(replicate, jobs):
            done[index] = outcome
            self.progress("Solving the samples", len(done), total)
        return [done[m] for m in range(total)]

    def _refine(
        self, scaled: Network, candidates: Sequence[Decision], settings: Settings, round_: int
    ) -> Decision:
        """Small samples miss rare outages, so polish the best of their plans on a large one."""
        self.progress("Refining the best plan", 0, 1)
        sample = draw_sample(
            self.case, scaled, Stream(settings.seed, "refine", round_), settings.refine_samples
        )
        best = min(candidates, key=lambda decision: expected_cost(scaled, sample, decision))
        return search(scaled, sample, best, math.inf).decision

    def _unscaled(self, scaled: Network, decision: Decision) -> Decision:
        """By way of the plan that the user gets, so that scoring that plan again gives the same cost."""
        return self.network.decision(scaled.plan(decision), self.case)


def _successes(attempts: Sequence[Attempt]) -> list[Solved]:
    solved = [each.solved for each in attempts if each.solved]
    if not solved:
        raise SolveError(f"No sample could be solved. {attempts[0].failure}")
    return solved
