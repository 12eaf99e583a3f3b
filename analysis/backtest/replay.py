"""The replay: scenarios are drawn as usual, and real sales take the place of their demand."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sourceplan.analysis.backtest.past import Past
from sourceplan.analysis.backtest.record import Backtest, Kind, PeriodReplay, PolicyReplay
from sourceplan.analysis.comparisons import fitting_sample
from sourceplan.analysis.effort import Effort, TimeShare, effort_for
from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.plan import Plan, current_plan
from sourceplan.data.types.position import stock_on_hand
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.levers import ahead_by_month
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import Sample
from sourceplan.runtime.budget import affordable, time_share, while_time_lasts
from sourceplan.runtime.progress import Progress
from sourceplan.scenarios.sampler import map_batches
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import measure_pace
from sourceplan.solve.search.local_search import even_start
from sourceplan.solve.search.simple_plans import textbook
from sourceplan.solve.settings import Settings

STRETCHES = range(3, 9)
"""The numbers of stretches that a replay may be cut into, to see how a saving varies."""


class Run(NamedTuple):
    """What one policy does. The last axis is the period, and flows and costs are rates a month."""

    avoidable: Array
    goods: Array
    """What the demand costs at the lowest list prices."""
    holding: Array
    losses: Array
    demand: Array
    shortage: Array
    stock_value: Array
    on_hand_value: Array
    ordered: Array
    """What each source is given to deliver, as `[source, period]`."""

    def figures(self, periods: slice, months: float) -> dict[str, Any]:
        """Give the fields of `Replayed` for some periods, with costs for so many months."""
        demand, avoidable = self.demand[periods].sum(), self.avoidable[periods].mean()
        return {
            "cost": (avoidable + self.goods[periods].mean()) * months,
            "avoidable_cost": avoidable * months,
            "fill_rate": 1 - self.shortage[periods].sum() / demand if demand else 1.0,
            "stock_value": self.stock_value[periods].mean(),
        }


def replay(past: Past, plan: Plan, is_given: bool, settings: Settings, progress: Progress) -> Backtest:
    """Replay the past under a plan and its rivals. A plan that is not given is one for `past.known`."""
    case, forecast, months = _over_the_past(past)
    plans: dict[Kind, Plan] = {"plan": plan, **dict(_rivals(past.known.case, settings.seed, progress))}
    moved = [(past.timing if is_given else past.known).moved(each, case, months) for each in plans.values()]
    problem = problem_of(case, plans=moved)
    vectors, forecast = [problem.vector(each) for each in moved], forecast[:, : len(past.labels)]
    runs, count = _mean_runs(problem, vectors, past.sold, forecast, settings, progress)
    policies = (
        PolicyReplay(
            kind=kind,
            **run.figures(slice(None), months=1),
            holding_cost=run.holding.mean(),
            shortage_cost=run.losses.mean(),
            opening_stock=_opening_value(problem, x),
            closing_stock=run.on_hand_value[-1],
            **_saving(run.avoidable - runs[0].avoidable, problem),
            allocations=own.allocations,
        )
        for (kind, own), x, run in zip(plans.items(), vectors, runs, strict=True)
    )
    length, items = 1 / problem.calendar.periods_per_month, [item.name for item in chain_of(case).items]
    periods = (
        PeriodReplay(
            kind=kind,
            period=label,
            **run.figures(slice(t, t + 1), months=length),
            demand=run.demand[t] * length,
            forecast=forecast[:, t].sum(),
            ordered_value=problem.pricing.unit_cost @ run.ordered[:, t] * length,
            ordered=dict(zip(items, problem.sources.item_totals(run.ordered[:, t] * length), strict=True)),
        )
        for t, label in enumerate(past.labels)
        for kind, run in zip(plans, runs, strict=True)
    )
    return Backtest(
        policies=tuple(policies),
        periods=tuple(periods),
        own_forecast=np.mean(past.forecast[:, : len(past.labels)] >= 0),
        fitted_on=past.fitted_on,
        drawn=_drawn(case, past),
        settings={"validation": count, **settings.model_dump(include={"seed", "budget"})},
        case=past.known.case,
    )


def _over_the_past(past: Past) -> tuple[Case, Array, int]:
    """Restate the case over the replay. Give it with its forecast, and the months that this runs for.

    Those reach past all lead times, so that no order looks round the end of the forecast to its start.
    """
    known, calendar = past.known.case, calendar_of(past.known.case)
    counted = math.ceil(12 * past.forecast.shape[1] / calendar.periods_per_year)
    months = 12 * math.ceil((counted + chain_of(known).default_warm_up) / 12)
    calendar = replace(calendar, counted=calendar.periods_in(months))
    held = past.forecast.take(range(calendar.counted), axis=1, mode="clip")
    forecast = np.where(held >= 0, held, past.known.forecast(calendar))
    forecast[~forecast.any(axis=1), -1] = (
        1  # A case needs some demand for each product. This is out of reach.
    )
    case = past.timing.restated(forecast, calendar, products=known.products, months=counted, warm_up=0)
    return case, forecast, months


def _rivals(case: Case, seed: int, progress: Progress) -> Iterator[tuple[Kind, Plan]]:
    """Yield the current plan and the textbook's, whose service factor is fitted on the case's own scenarios."""
    with suppress(InputError):  # The case's warnings say why its tables give no whole plan.
        if current := current_plan(case):
            yield "current", current
    scaled = problem_of(case).rules.scaled()
    measure_pace(scaled, even_start(scaled, 1), seed, progress, Effort.backtest_passes)
    count = affordable(
        effort_for(scaled.cells).simple_plan_scenarios, TimeShare.TEXTBOOK, "the textbook's plan"
    )
    sample = fitting_sample(scaled, validation_sample(case, seed, count), count)
    with time_share(TimeShare.BEST_STOCKS, "the textbook's plan"):
        by_the_book = textbook(scaled, scaled.sources.mean_capacity, sample)
    if by_the_book:
        yield "textbook", scaled.space.plan(by_the_book[0])


def _mean_runs(
    problem: Problem, plans: list[Array], sold: Array, forecast: Array, settings: Settings, progress: Progress
) -> tuple[list[Run], int]:
    """Follow each plan through the same scenarios while time lasts. Give the means, and the count of scenarios."""
    periods = sold.shape[1]
    count = affordable(settings.validation, TimeShare.OUTLOOK / len(plans), "the replay")

    def work(drawn: Scenarios) -> tuple[int, list[Run]]:
        demand = np.zeros((len(sold), *drawn.capacity.shape[1:]))
        usual = forecast[..., None] if drawn.demand is None else drawn.demand[:, :periods]
        demand[:, :periods] = np.where(np.isnan(sold)[..., None], usual, sold[..., None])
        sample = problem.rules.sample(replace(drawn, demand=demand, products=problem.products))
        return len(drawn), [_summed_run(problem, sample.window(0, periods), x, forecast) for x in plans]

    batches, done = [], 0
    replays = map_batches(work, problem.case, Stream(settings.seed, "backtest"), count)
    for size, runs in while_time_lasts(replays, "the replay"):
        batches.append(runs)
        progress("Replaying the sales", done := done + size, count)
    by_plan = (zip(*runs, strict=True) for runs in zip(*batches, strict=True))
    return [Run(*(np.sum(parts, axis=0) / done for parts in fields)) for fields in by_plan], done


def _summed_run(problem: Problem, sample: Sample, x: Array, forecast: Array) -> Run:
    """Add one plan's figures up over a sample. The rules charge the goods at their forecast, which is taken out."""
    outcome = problem.rules.simulate(sample, x, Record.FLOWS | Record.LOSSES | Record.PERIODS)
    values, sold = _values(problem), list(chain_of(problem.case).products)
    closing = outcome.terms.get("closing", np.zeros(1))
    avoidable = (
        outcome.cost - closing - (values[sold] @ forecast)[:, None] * problem.calendar.periods_per_month
    )
    avoidable[-1] += sample.periods * closing[0]  # What is written off at the end falls in the last period.
    run = Run(
        avoidable=avoidable,
        goods=np.tensordot(values[sold], outcome.demand, 1),
        holding=outcome.terms["holding"],
        losses=outcome.shortage_costs.sum(axis=0),
        demand=outcome.demand.sum(axis=0),
        shortage=outcome.shortage.sum(axis=0),
        stock_value=outcome.stock_value,
        on_hand_value=np.tensordot(values, outcome.stock, 1),
        ordered=outcome.regular + outcome.rerouted + outcome.expedited,
    )
    return Run(*(each.sum(axis=-1) for each in run))


def _saving(by_period: Array, problem: Problem) -> dict[str, Any]:
    """Give a mean saving with its interval, from the means of stretches that each outlast the lead times."""
    from scipy.special import stdtrit

    mean = by_period.mean()
    count = min(len(by_period) // problem.calendar.periods_in(problem.lead_periods + 1), STRETCHES[-1])
    if count not in STRETCHES:
        return {"saving": mean}
    means = [stretch.mean() for stretch in np.array_split(by_period, count)]
    margin = stdtrit(count - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(count)
    return {"saving": mean, "saving_low": mean - margin, "saving_high": mean + margin}


def _values(problem: Problem) -> Array:
    return np.array([item.value for item in chain_of(problem.case).items])


def _opening_value(problem: Problem, x: Array) -> float:
    if problem.calendar.outset:
        return float(_values(problem) @ np.maximum(stock_on_hand(problem.case), 0))
    return float(_values(problem) @ (x[problem.space.stocks] + ahead_by_month(problem.space, x)[-1]))


def _drawn(case: Case, past: Past) -> tuple[str, ...]:
    rows = case.suppliers
    varies = {
        "outages": case.hazards or any(row.mtbf_months for row in rows),
        "capacities": any(row.capacity_cv or row.yield_ < 1 for row in rows if row.capacity_mean),
        "lead times": any(row.lead_time_sd_days for row in rows),
        "prices": any(row.price_cv for row in rows),
        "the demand that the file lacks": np.isnan(past.sold).any(),
    }
    return tuple(name for name, found in varies.items() if found)
