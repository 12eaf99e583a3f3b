"""The step that follows the proof: add levers to the best plain plan, if what they save is real."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import NEUTRAL
from sourceplan.model.levers import lever_entries, set_levers
from sourceplan.model.outcome import COST
from sourceplan.model.rules import problem_of
from sourceplan.model.space import changed
from sourceplan.model.targets import targets_of
from sourceplan.results.result import Plain, Result
from sourceplan.results.rows import misses
from sourceplan.runtime.budget import in_time, is_past, keeping_back, ledger, seconds_left, time_share
from sourceplan.solve.effort import Levers, Targets, TimeShare
from sourceplan.solve.levers.fitting import finished, fitted, in_shape
from sourceplan.solve.levers.horizons import Horizons
from sourceplan.solve.levers.search import LeverSearch, is_clear, saving
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.rows import with_avoidable
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.lasting import lasts, piles_up
from sourceplan.solve.search.settling import Judge, Tried, judge_of, kept_or_nearest, settled
from sourceplan.solve.search.targeting import priced
from sourceplan.solve.settings import Settings
from sourceplan.solve.warnings import LEVER_SEARCH, about_fading


def levered_answer(
    solve: Solve, plain: Result, proof: Answer, settings: Settings, given: Scenarios | None
) -> tuple[Answer, Plain]:
    """Give the plan with levers in place of the plain one in `proof`, and what it saves on the scenarios reported on.

    The problem of `solve` has the levers' blocks. Its given plan, if it has one, is the plan with levers.
    """
    problem, case, plan = solve.problem, solve.problem.case, solve.given_plan
    targeted = proof.targeted
    if plan is None:
        solve.progress("Looking for levers", 0, 1)
        start, space = solve.scaled.vector(plain.plan), solve.scaled.space
        seek = partial(_sought, solve, start, targeted, settings, given)
        # Levers that are held must be in the plan, however late that is.
        with keeping_back(2 * ledger().least_pass):
            sought = seek() if set_levers(space, space.lower) else in_time(seek)
        if sought is None:
            ledger().hurried.append(LEVER_SEARCH)
        found, targeted = sought or (start, targeted)
        plan = space.plan(found) if set_levers(space, found) else plain.plan
    x, bare = problem.vector(plan), problem.vector(plain.plan)
    scenarios = (
        validation_sample(case, settings.seed, plain.run.settings["validation"]) if given is None else given
    )
    scored, other = score([(problem, x), (problem, bare)], scenarios, progress=solve.progress)
    saved, cost = other.changes[COST], other.cost()
    record = Plain(
        rows=plain.rows,
        cost=with_avoidable(cost, problem),
        deployment=other.deployed(),
        objective=proof.objective,
        breaks=misses(plain.limits),
        saving=float(saved.mean),
        saving_se=float(saved.error),
    )
    if given is None and set_levers(problem.space, x) and not (is_past() or problem.calendar.outset):
        neutral = Horizons(replace(problem, aversion=NEUTRAL), case, settings.seed, None)
        lasting = saving(*neutral.settled("lasting saving", Levers.CHOOSING_CELLS, Levers.LONG_RUN), bare, x)
        record = record.replace(lasting_saving=float(lasting.mean), lasting_saving_se=float(lasting.error))
    averse = solve.averse_objective(x, scenarios)[0] if proof.objective else None
    warnings = (*proof.warnings, *about_fading(record))
    return replace(proof, x=x, score=scored, objective=averse, warnings=warnings, targeted=targeted), record


def _sought(
    solve: Solve, start: Array, targeted: Tried | None, settings: Settings, given: Scenarios | None
) -> tuple[Array, Tried | None]:
    """Give the best plan with levers that is found from a plain one, and how it keeps any targets."""
    case = solve.problem.case
    horizons = Horizons(solve.scaled, solve.bounding_case, settings.seed, given)
    # Given scenarios may hold seasons that the case knows nothing of.
    has_seasons = given is not None or problem_of(case).cycle > 1
    levers = [lever for lever in levers_of(case) if has_seasons or lever is not Lever.AHEAD]
    targets = targets_of(case, settings.min_service)
    with time_share(TimeShare.LEVERS):
        if targets:
            judge = judge_of(solve.scaled, targets, settings, given)
            known = targeted or judge.tried(start, np.zeros(len(targets)))
            targeted = _best_within(judge, horizons, replace(known, x=start), levers)
        return targeted.x if targeted else best_levers(horizons, start, levers), targeted


def best_levers(horizons: Horizons, plain: Array, levers: Collection[Lever]) -> Array:
    """Give the plan with the levers that are held, and with new ones if they save both now and years from now."""
    problem, space = horizons.problem, horizons.problem.space
    haste = min(seconds_left() / Levers.USUAL_SECONDS, 1)
    cells, choosing = int(haste * Levers.CELLS), int(haste * Levers.CHOOSING_CELLS)
    if haste < 1:
        ledger().hurried.append(LEVER_SEARCH)
    years, sample = horizons.for_fitting("levers", cells)
    held = np.array([n for own in lever_entries(space).values() for n in own if n in problem.locked], int)
    if len(held):
        plain = fitted(years, sample, changed(plain, held, space.lower[held]), Levers.FINE)
    check = horizons.for_fitting("lever check", cells)[1]
    x = LeverSearch(years, sample, check, plain).best(levers)
    if x is plain:
        return plain
    choice = horizons.counted("lever choice", choosing)
    is_real = (
        is_clear(saving(problem, choice, plain, x))
        and lasts(problem, choice.longer, x)
        and not piles_up(problem, choice.longer, x)
        and is_clear(saving(*horizons.settled("lever long run", choosing, Levers.LONG_RUN), plain, x))
    )
    return x if is_real else plain


def _best_within(judge: Judge, horizons: Horizons, plain: Tried, levers: Collection[Lever]) -> Tried:
    """Seek levers at the plain plan's prices, and keep them if they still pay once the targets are met again."""
    with time_share(TimeShare.LEVERS_BEFORE_TARGETS):
        tolled = replace(horizons, problem=priced(horizons.problem, judge.targets, plain.prices))
        x = best_levers(tolled, plain.x, levers)
    if x is plain.x:
        return plain
    found, before = with_targets_kept(judge, horizons, x, plain.prices), judge.tried(plain.x, plain.prices)
    # Levers that are held stay, whatever they cost.
    is_held = set_levers(judge.problem.space, judge.problem.space.lower)
    return found if is_held or found.rank() < before.rank() else plain


def with_targets_kept(judge: Judge, horizons: Horizons, x: Array, prices: Array) -> Tried:
    """Settle a plan that has levers on the judge's targets."""
    haste = min(seconds_left() / Levers.USUAL_SECONDS, 1)
    problem, sample = horizons.for_fitting("levers", int(haste * Levers.CELLS))

    def improve(judge: Judge, start: Tried) -> Tried:
        with time_share(TimeShare.TARGET_CHOICES):
            last = settled(judge, problem, sample, start, fitted, Targets.ROUGH_ROUNDS)[-1]
            x = finished(priced(problem, judge.targets, last.prices), sample, last.x, Levers.FINE)
        path = settled(judge, problem, sample, judge.tried(x, last.prices), in_shape, Targets.FINE_ROUNDS)
        return min([last, *path], key=Tried.rank) if path[-1].miss else path[-1]

    return kept_or_nearest(judge, judge.tried(x, prices), improve)
