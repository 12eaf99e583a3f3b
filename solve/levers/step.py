"""The step that follows the proof: add levers to the best plain plan, if what they save is real."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case_tables import levers_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.cvar import NEUTRAL
from sourceplan.model.levers import lever_entries, set_levers
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.results.result import Plain, Result
from sourceplan.runtime.budget import is_past, ledger, seconds_left, time_share
from sourceplan.solve.effort import Levers, Service, TimeShare
from sourceplan.solve.levers.fitting import fitted
from sourceplan.solve.levers.horizons import Horizons
from sourceplan.solve.levers.search import LeverSearch, is_clear, saving
from sourceplan.solve.saa.answer import Answer, Solve
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.moments import estimate
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.lasting import lasts
from sourceplan.solve.settings import Settings
from sourceplan.solve.warnings import LEVER_SEARCH, about_fading


def levered_answer(
    solve: Solve, plain: Result, proof: Answer, settings: Settings, given: Scenarios | None
) -> tuple[Answer, Plain]:
    """Give the plan with levers in place of the plain one in `proof`, and what it saves on the scenarios reported on.

    The problem of `solve` has the levers' blocks. Its given plan, if it has one, is the plan with levers.
    """
    problem, case, plan = solve.problem, solve.problem.case, solve.given_plan
    if plan is None:
        solve.progress("Looking for levers", 0, 1)
        horizons = Horizons(solve.scaled, solve.bounding_case, settings.seed, given)
        # Given scenarios may hold seasons that the case knows nothing of.
        has_seasons = given is not None or problem_of(case).cycle > 1
        levers = [lever for lever in levers_of(case) if has_seasons or lever is not Lever.AHEAD]
        with time_share(TimeShare.LEVERS):
            found = _best(horizons, solve.scaled.vector(plain.plan), levers, settings.min_service)
        plan = solve.scaled.space.plan(found) if set_levers(solve.scaled.space, found) else plain.plan
    x, bare = problem.vector(plan), problem.vector(plain.plan)
    scenarios = (
        validation_sample(case, settings.seed, plain.run.settings["validation"]) if given is None else given
    )
    scored, other = score([(problem, x), (problem, bare)], scenarios, progress=solve.progress)
    saved, cost = other.changes[COST], other.cost()
    record = Plain(
        rows=plain.rows,
        cost=cost.replace(avoidable=cost.total - problem.rules.unavoidable_cost()),
        deployment=other.deployed(),
        objective=proof.objective,
        saving=float(saved.mean),
        saving_se=float(saved.error),
    )
    if given is None and set_levers(problem.space, x) and not (is_past() or problem.calendar.outset):
        neutral = Horizons(replace(problem, aversion=NEUTRAL), case, settings.seed, None)
        lasting = saving(*neutral.settled("lasting saving", Levers.CHOOSING_CELLS, Levers.LONG_RUN), bare, x)
        record = record.replace(lasting_saving=float(lasting.mean), lasting_saving_se=float(lasting.error))
    averse = solve.averse_objective(x, scenarios)[0] if proof.objective else None
    warnings = (*proof.warnings, *about_fading(record))
    return replace(proof, x=x, score=scored, objective=averse, warnings=warnings), record


def _best(horizons: Horizons, plain: Array, levers: Collection[Lever], min_service: float | None) -> Array:
    """Give the plan with the levers that are held, and with new ones if they save both now and years from now."""
    problem, space = horizons.problem, horizons.problem.space
    haste = min(seconds_left() / Levers.USUAL_SECONDS, 1)
    cells, choosing = int(haste * Levers.CELLS), int(haste * Levers.CHOOSING_CELLS)
    if haste < 1:
        ledger().hurried.append(LEVER_SEARCH)
    settled, sample = horizons.for_fitting("levers", cells)
    held = np.array([n for own in lever_entries(space).values() for n in own if n in problem.locked], int)
    if len(held):
        plain = fitted(settled, sample, changed(plain, held, space.lower[held]), Levers.FINE)
    check = horizons.for_fitting("lever check", cells)[1]
    x = LeverSearch(settled, sample, check, plain).best(levers)
    if x is plain:
        return plain
    choice = horizons.counted("lever choice", choosing)

    def serves(plan: Array) -> bool:
        level = estimate(problem.rules.simulate(choice, plan).figures[SERVICE], choice.weights)
        return bool(level.mean - Levers.ERRORS * level.error * (horizons.given is None) >= (min_service or 0))

    if min_service:
        x = _raised_until(serves, settled, sample, x)
    is_real = (
        (not min_service or serves(x))
        and is_clear(saving(problem, choice, plain, x))
        and lasts(problem, choice.longer, x)
        and is_clear(saving(*horizons.settled("lever long run", choosing, Levers.LONG_RUN), plain, x))
    )
    return x if is_real else plain


def _raised_until(serves: Callable[[Array], bool], problem: Problem, sample: Sample, x: Array) -> Array:
    """Make shortages dearer until the plan serves well enough, and then go back as far as that allows."""
    short = x
    for rung in range(1, Service.RUNGS + 1):
        if serves(x):
            break
        dearer = problem.rules.with_dearer_shortage(Service.PENALTY_FACTOR**rung)
        short, x = x, fitted(dearer, sample, x, Levers.MIDDLE)
    for _ in range(Service.HALVINGS if short is not x else 0):
        between = (short + x) / 2
        short, x = (short, between) if serves(between) else (between, x)
    return x
