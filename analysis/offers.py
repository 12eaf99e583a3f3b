"""What is each offer worth? The plan is re-optimised with it signed, and with none of its source's signed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sourceplan.analysis.comparisons import fitting_sample
from sourceplan.analysis.effort import Effort, effort_for
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, SolveError
from sourceplan.data.types.case_tables import offers_by_source
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Commitment
from sourceplan.model.contracts import REACHED
from sourceplan.model.cvar import quantile
from sourceplan.model.drawing import longer_draws
from sourceplan.model.levers import plain_locks, without_levers
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.results.offers import Miss, OfferRow
from sourceplan.results.result import Result
from sourceplan.runtime.budget import is_past, time_share
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, at_most, each_batch
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.lasting import piles_up
from sourceplan.solve.search.local_search import search
from sourceplan.solve.search.targeting import priced_as

_STEP = "the search for what the offers are worth"


def offer_rows(
    problem: Problem, result: Result, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Iterator[OfferRow]:
    """Value the offers, a source at a time. If time runs out, those that are signed still get their volumes."""
    scenarios = at_most(scenarios, Effort.small_change_scenarios)
    x, priced = problem.vector(result.plan), priced_as(result.limits, problem)
    sample = fitting_sample(priced.rules.scaled(), scenarios, effort_for(problem.cells).simple_plan_scenarios)
    by_source, place = offers_by_source(result.case), {row.key: n for n, row in enumerate(result.case.rows)}
    for done, (key, offers) in enumerate(by_source.items()):
        progress("Valuing the offers", done, len(by_source))
        with time_share(1 / (len(by_source) - done), _STEP):
            plans = {} if is_past() else _best_plans(problem, result, sample, offers)
        worths, against = {}, ""
        if len(plans) > 1:
            if against not in plans:
                scores = score([(priced, each) for each in plans.values()], scenarios)
                against = list(plans)[np.argmax([each.figures.mean[COST] for each in scores])]
            for name in plans.keys() - {against}:
                worths[name] = score([(priced, plans[name]), (priced, plans[against])], scenarios)[1].change(
                    COST
                )
        signed, source = result.rows[place[key]], problem.sources.in_case_order[place[key]]
        plans[signed.offer] = x
        for name in (offer.offer for offer in offers if offer.offer in plans):
            yield OfferRow(
                component=signed.component,
                supplier=signed.supplier,
                offer=name,
                signed=name == signed.offer,
                worth=worths.get(name),
                against=against,
                **_first_year(problem, plans[name], source, scenarios),
            )


def _best_plans(
    problem: Problem, result: Result, sample: Sample, offers: Sequence[Commitment]
) -> dict[str, Array]:
    """Find the best plain plan with none of a source's offers, and with each, as far as there is such a plan."""
    held = {lock.key: lock for lock in plain_locks(result.hold.locks if result.hold else ())}
    own = held.pop(offers[0].key, Lock(component=offers[0].component, supplier=offers[0].supplier))
    start = problem.space.plan(without_levers(problem.space, problem.vector(result.plan)))
    names, plans = ["", *(offer.offer for offer in offers)], {}
    for done, name in enumerate(names):
        with suppress(InputError, SolveError), time_share(1 / (len(names) - done), _STEP):
            locked = problem_of(result.case, locks=[*held.values(), own.replace(offer=name)])
            scaled = priced_as(result.limits, locked).rules.scaled()
            plan = scaled.space.plan(search(scaled, sample, scaled.vector(start), quick=True).x)
            if any(row.key == own.key and row.offer == name for row in plan.allocations):
                plans[name] = problem.vector(plan)
    return plans


def _first_year(
    problem: Problem, x: Array, source: int, scenarios: FreshScenarios | Scenarios
) -> dict[str, Any]:
    """Work out the fields of an `OfferRow` that describe a year of the offer that `x` signs with this source."""

    def work(batch: Batch) -> Array:
        year = problem.rules.simulate(problem.rules.sample(batch.scenarios), x).settlement
        assert year is not None
        amounts = year.promised, year.threshold, year.volume, year.fees, year.rebates
        own = (each[year.source == source][0, 0] for each in amounts)
        return np.array(np.broadcast_arrays(batch.scenarios.probabilities * len(batch.scenarios), *own))

    weights, promised, threshold, volume, fees, rebates = np.hstack(
        list(each_batch(work, problem, scenarios, "", silent))
    )
    chances = weights / weights.sum()

    def miss(target: float) -> Miss | None:
        missed = chances * (volume < target * (1 - REACHED))
        by = missed @ (target - volume) / (missed.sum() or 1)
        return Miss(target=target, chance=round(missed.sum(), 12), by=by) if target else None

    low, high = (quantile(volume, chances, level) for level in (0.05, 0.95))
    found = {"volume": chances @ volume, "volume_low": low, "volume_high": high, "fees": chances @ fees}
    return found | {"rebates": chances @ rebates, "promise": miss(promised[0]), "rebate": miss(threshold[0])}


def about_piling(problem: Problem, x: Array, seed: int) -> Iterator[Caution]:
    """Warn of a plan that reaches an offer's volume only by ordering more than is used."""
    if piles_up(problem, longer_draws(problem.case, problem, Stream(seed, "piling")), x):
        finding = (
            "The plan ends its months with more stock than it began with, and that counts towards its offers' "
            "volumes. What it saves in fees and gains in rebates cannot last."
        )
        yield Caution("piling-up", Weight.DECISION, finding, "Build less ahead.")
