"""Settling a plan on its targets, with the suppliers and price tiers held.

A plan is fitted on one sample under a `Pull`, and judged on another. Each round moves the pull's aims by what the
judge finds, so that the fitting sample's luck cancels, and takes the force at which the plan came to rest.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.targets import Pull, Target, floors, usage
from sourceplan.runtime.budget import affordable, is_past
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.effort import Descent, Rounds, Targets, TimeShare, scenarios_in
from sourceplan.solve.scoring.moments import estimate
from sourceplan.solve.settings import Settings

STEP = "the search for a plan that keeps the limits"

Fit = Callable[[Problem, Sample, Array, Sequence[Descent]], Array]
"""A function that finds a local optimum from a start."""


@dataclass(frozen=True, eq=False)
class Tried:
    """A plan of the scaled problem, as a `Judge` finds it. Each array has an entry for each target."""

    x: Array
    cost: float
    over: Array
    """By how much the usage, with its margin, passes what the judge allows, as a logarithm."""
    prices: Array
    pull: Pull | None = None
    """The pull under which the plan came to rest."""
    is_settled: bool = False
    """Whether the last rounds came to rest, so that the prices hold."""
    conflict: Mask | None = None
    """The targets that could not be kept together, if the judge had to give way."""

    @property
    def miss(self) -> float:
        return float(np.sum(self.over[self.over > 1e-12]))

    def rank(self) -> tuple[float, float]:
        return self.miss, self.cost


@dataclass(frozen=True, eq=False)
class Judge:
    """A plan must keep its targets on this sample by `margin` standard errors, so that it still does on others."""

    problem: Problem
    sample: Sample
    margin: float
    targets: Sequence[Target]
    leeway: Array | float = 0.0
    """What each usage may pass its target by, as a logarithm."""

    @property
    def allowed(self) -> Array:
        allowed: Array = floors(self.targets) + [target.allowed for target in self.targets]
        return allowed

    def tried(self, x: Array, prices: Array, pull: Pull | None = None) -> Tried:
        problem, chances, money = self.problem, self.sample.weights, self.problem.pricing.money
        outcome = problem.rules.simulate(self.sample, x)
        used = estimate(usage(self.targets, outcome, money), chances)
        most = Targets.MOST_MARGIN * np.array(
            [np.inf if t.product is None else t.allowed for t in self.targets]
        )
        assured = used.mean + np.minimum(self.margin * used.error, most)
        over = np.log((assured + floors(self.targets)) / self.allowed)
        cost = problem.aversion.value(outcome.figures[COST], chances) * money
        return Tried(x, cost, over - self.leeway, prices, pull)


def judge_of(
    problem: Problem, targets: Sequence[Target], settings: Settings, given: Scenarios | None = None
) -> Judge:
    """Draw the judge's own scenarios. On `given` ones the targets are kept with no margin."""
    if given is not None:
        return Judge(problem, problem.rules.sample(align(given, problem.case)), 0.0, targets)
    most = max(scenarios_in(Targets.CHECKING_CELLS, problem), Targets.FEWEST_CHECKING)
    count = min(max(settings.validation, Targets.USUAL_CHECKING), most)
    count = affordable(count, TimeShare.TARGET_SAMPLE, STEP)
    sample = draw_sample(problem.case, problem, Stream(settings.seed, "service"), count)
    # The scenarios that the result is reported on have their own luck, and the margin covers that too.
    return Judge(problem, sample, Targets.ERRORS * math.sqrt(1 + count / settings.validation), targets)


def settled(
    judge: Judge, problem: Problem, sample: Sample, start: Tried, fit: Fit, rounds: Rounds
) -> list[Tried]:
    """Fit the plan until each target that has a price is just kept, and list every plan on the way."""
    targets, money, path = judge.targets, problem.pricing.money, [start]
    sharper = np.array([Targets.CAP_RATIO if target.is_cap else 1.0 for target in targets])
    near, stiffer = rounds.near / sharper, np.ones(len(targets))
    least, most = usual_forces(problem, targets), Targets.MOST_FORCE * (abs(start.cost) or 1.0)
    force, outcome = np.minimum(start.prices * judge.allowed, most), problem.rules.simulate(sample, start.x)
    while len(path) <= rounds.most and not is_past():
        last, used = path[-1], usage(targets, outcome, money, rounds.width) @ sample.weights + floors(targets)
        # The judge may feel a step more than the sample does, so one that overshot is taken back by half.
        overshot = (last.over + near) * (path[-2].over + near) < 0 if len(path) > 2 else False
        aims = np.log(used) - (last.over + near) / (1 + overshot)
        stiffness = Targets.STIFFNESS * sharper * stiffer * np.maximum(force, least)
        pull = Pull(targets, aims, force, stiffness, most, rounds.width)

        x = fit(replace(problem, pull=pull), sample, last.x, rounds.descents)
        outcome = problem.rules.simulate(sample, x)
        _, resting, prices = pull.at(outcome, sample.weights, money)
        path.append(now := judge.tried(x, prices, replace(pull, force=resting)))

        # A fit that stalls under a stiff pull seems to need no force, so a great force is let go of by steps.
        force = np.maximum(resting, force / Targets.STIFFENING * (force > least))
        is_off = np.where(now.over > 1e-12, force < most, (now.over < -2 * near) & (force > 0))
        if not is_off.any():
            path[-1] = replace(now, is_settled=rounds.near < Targets.ROUGH_ROUNDS.near and not is_past())
            break
        if np.any(np.minimum(resting, pull.force) >= most):  # Twice running, a target was out of reach.
            break
        is_slow = is_off & (now.over * last.over > last.over**2 / 2)
        stiffer = np.where(is_slow, np.minimum(stiffer * Targets.STIFFENING, Targets.MOST_STIFFENING), 1.0)
    return path


def usual_forces(problem: Problem, targets: Sequence[Target]) -> Array:
    """Guess each target's force: about what it costs to hold the stock that it is about."""
    spending = np.array([item.value * item.mean_use for item in chain_of(problem.case).product_items])
    sizes = [target.level if target.is_cap else spending[target.products].sum() or 1.0 for target in targets]
    return np.array([Targets.USUAL_FORCE * size for size in sizes])


def kept_or_nearest(judge: Judge, start: Tried, improve: Callable[[Judge, Tried], Tried]) -> Tried:
    """Improve a plan until it keeps its targets. If it cannot, find the cheapest that comes almost as near."""
    found = improve(judge, start)
    if not found.miss or is_past():
        return found
    force = found.prices * judge.allowed
    conflict = (found.over > 0) | (force > Targets.CONFLICTING * force.max())
    eased = replace(judge, leeway=np.where(found.over > 0, found.over + Targets.LEEWAY, 0))
    nearest = improve(eased, eased.tried(found.x, found.prices / np.where(conflict, Targets.EASING, 1)))
    nearest = found if nearest.miss else replace(nearest, over=nearest.over + eased.leeway)
    return replace(nearest, conflict=conflict) if nearest.miss else nearest
