"""The cheapest plain plan that keeps some targets, over the choices of suppliers, price tiers and backups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.model.choices import choice_of
from sourceplan.model.drawing import draw_sample
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.model.targets import Target, targets_of, tolls_for
from sourceplan.results.rows import LimitRow
from sourceplan.runtime.budget import affordable, is_past, time_share
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Descent, Rounds, Search, Targets, TimeShare
from sourceplan.solve.search.lasting import in_the_long_run, lasts
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.settling import STEP, Judge, Tried, kept_or_nearest, settled, usual_forces
from sourceplan.solve.search.smoothing import polish, polish_cheap_items
from sourceplan.solve.settings import Settings


def first_prices(problem: Problem, targets: Sequence[Target]) -> Array:
    """Guess the prices that a search sets out with. A cap is taken not to bind until it does."""
    allowed = np.array([np.inf if target.is_cap else max(target.allowed, 1e-4) for target in targets])
    prices: Array = usual_forces(problem, targets) / allowed
    return prices


def priced(problem: Problem, targets: Sequence[Target], prices: Array) -> Problem:
    """Restate the problem with tolls in place of the targets."""
    mean_demand = np.array([item.mean_use for item in chain_of(problem.case).product_items])
    return problem.rules.with_tolls(tolls_for(targets, prices, mean_demand))


def prices_of(limits: Sequence[LimitRow], problem: Problem) -> Array:
    """Read the prices of a result's limits. Where it states none, they are guessed."""
    guesses = first_prices(problem, targets_of(problem.case))
    return np.array(
        [guess if row.price is None else abs(row.price) for row, guess in zip(limits, guesses, strict=True)]
    )


def priced_as(limits: Sequence[LimitRow], problem: Problem) -> Problem:
    """Restate the problem so that plans compare as they would if each kept the limits of a solve."""
    if all(row.binds is None for row in limits):
        return problem
    return priced(problem, targets_of(problem.case), prices_of(limits, problem))


@dataclass(frozen=True, eq=False)
class TargetSearch:
    """The search never sees the validation scenarios. Score its plans on those to learn what they really reach."""

    judge: Judge
    sample: Sample
    """The scenarios that plans are fitted on."""

    @classmethod
    def under(cls, judge: Judge, settings: Settings) -> "TargetSearch":
        if not judge.margin:
            return cls(judge, judge.sample)
        count = affordable(settings.refine_samples, TimeShare.TARGET_SAMPLE, STEP)
        case, stream = with_look_ahead(judge.problem.case), Stream(settings.seed, "refine")
        return cls(judge, draw_sample(case, judge.problem, stream, count))

    def best(self, start: Array, prices: Array) -> Tried:
        """Give the cheapest plan found that keeps the judge's targets or, if none does, one that comes nearest."""
        first = self.judge.tried(nearest_allowed(self.judge.problem, start), prices)
        return kept_or_nearest(self.judge, first, self._improved)

    def _improved(self, judge: Judge, start: Tried) -> Tried:
        """Choose the suppliers, and settle the plan on the whole sample. Months are counted ever more sharply."""
        with time_share(TimeShare.TARGET_CHOICES, STEP):
            last = self._chosen(judge, start)
        if last.miss and last.pull and np.any(last.pull.force >= last.pull.most_force):
            return last
        counts_months, found = any(target.counts_months for target in judge.targets), []
        for rounds in (Targets.FINE_ROUNDS, *Targets.SHARPER * counts_months):
            *_, last = path = _lasting(judge, self.sample, last, rounds)
            found.append(_just_kept(judge, path) if last.miss or counts_months or is_past() else last)
        return min(found, key=Tried.rank)

    def _chosen(self, judge: Judge, start: Tried) -> Tried:
        """Find the prices for one choice, and then the best choice at those prices, until a choice comes back."""
        problem, found = judge.problem, dict[object, Tried]()
        sample = replace(self.sample.thinned(Targets.ROUGH_SCENARIOS), longer=self.sample.longer)
        while (choice := (*choice_of(problem, start.x), *start.x[problem.space.flags])) not in found:
            found[choice] = last = _lasting(judge, sample, start, Targets.ROUGH_ROUNDS)[-1]
            if len(found) == Targets.MOST_CHOICES or is_past():
                break
            guide, x = priced(problem, judge.targets, last.prices), None
            # Among few sources each choice moves a usage far, and its price with it, which tolls would not show.
            if len(problem.sources) <= Search.WHOLE_SOURCES:
                x = search(replace(problem, pull=last.pull), sample, last.x, quick=True).x
            if x is None or not lasts(guide, sample.longer, x):
                x = search(guide, sample, last.x, quick=True).x
            start = judge.tried(x, last.prices)
        return min(found.values(), key=lambda each: each.cost + _charge(judge, each))


def _lasting(judge: Judge, sample: Sample, start: Tried, rounds: Rounds) -> list[Tried]:
    """Settle a plan on the sample or, if it would then live off its opening stock, on the long run."""
    problem = judge.problem
    path = settled(judge, problem, sample, start, _fitted, rounds)
    last = path[-1]
    if (
        len(path) == 1
        or is_past()
        or lasts(priced(problem, judge.targets, last.prices), sample.longer, last.x)
    ):
        return path
    return settled(judge, *in_the_long_run(problem, sample), start, _fitted, rounds)


def _charge(judge: Judge, tried: Tried) -> float:
    """Give what it would cost, at the plan's prices, to bring it to its targets exactly."""
    return float(np.sum(tried.prices * judge.allowed * tried.over))


def _fitted(problem: Problem, sample: Sample, x: Array, descents: Sequence[Descent]) -> Array:
    found = polish(problem, sample, x, descents=descents)
    return polish_cheap_items(problem, sample, found, np.inf, descents).x


def _just_kept(judge: Judge, path: Sequence[Tried]) -> Tried:
    """Find the cheapest plan that keeps the targets, on the lines from a few plans that do to a few that do not."""
    last, stocks = path[-1], judge.problem.space.stocks
    scaled = (
        nearest_allowed(judge.problem, changed(last.x, stocks, last.x[stocks] * times)) for times in (0.5, 2)
    )
    plans = [*path, *(judge.tried(x, last.prices) for x in scaled)]
    best = min(plans, key=Tried.rank)
    cheaper = [each for each in plans if each.cost < best.cost and not best.miss]
    ends = sorted(cheaper, key=Tried.rank)[: Targets.LINES]
    found = min([best, *(_first_between(judge, end.x, best) for end in ends)], key=Tried.rank)
    return replace(last, x=found.x, cost=found.cost, over=found.over)


def _first_between(judge: Judge, short: Array, enough: Tried) -> Tried:
    for _ in range(Targets.HALVINGS):
        middle = judge.tried((short + enough.x) / 2, enough.prices)
        short, enough = (middle.x, enough) if middle.miss else (short, middle)
    return enough
