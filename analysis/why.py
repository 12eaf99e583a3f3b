"""Why this plan? Other splits are scored beside it, and its stocks are fitted anew in calmer worlds.

Each alternative is a run of the whole chain, so only the dearest items get theirs scored. The calmer worlds
take three searches, however many items there are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sourceplan.analysis.baselines import with_best_stocks
from sourceplan.analysis.comparisons import fitting_sample
from sourceplan.analysis.effort import Effort, effort_for
from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.blocks import Kind
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.choices import options_of, without_shares
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
from sourceplan.results.comparisons import Change
from sourceplan.results.rows import LimitRow
from sourceplan.results.why import Move, Reason, StockCauses, Why
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import FreshScenarios, at_most
from sourceplan.solve.scoring.scorer import score
from sourceplan.solve.search.simple_plans import cheapest_along
from sourceplan.solve.search.targeting import priced_as

STEP = "Finding the reasons"
NUDGE, ENTRY = 0.05, 0.10
"""The share that is moved between two sources in use, and to one that has none."""
SAME_STOCK = 0.25
"""A stock within this fraction of the one that is fitted here differs from it only as samples do."""
SLIGHT = 1e-4
"""A share no larger than this counts as none."""


class _Alternative(NamedTuple):
    """The plan `x` that comes of moving `share` from the source `giver` to the source `taker`."""

    giver: int
    taker: int
    share: float
    x: Array


@dataclass(frozen=True, eq=False)
class _Item:
    """One item of a plan in a scaled problem, and the scenarios that its alternatives are picked on."""

    problem: Problem
    sample: Sample
    x: Array
    index: int

    @cached_property
    def entries(self) -> Indices:
        """The positions of the item's stocks in a plan."""
        space = self.problem.space
        stocks = np.arange(len(space))[space.stocks]
        own: Indices = stocks[self.problem.sources.item_of[space.owner[stocks]] == self.index]
        return own

    def stock(self, x: Array) -> float:
        """Add up the item's stock under plan `x`, in the case's units."""
        return float(x[self.entries].sum() * self.problem.sources.item_quantity[self.index])

    def alternatives(self) -> dict[str, _Alternative]:
        """Find the next-best allowed split, with other sources if possible, and the best move that is barred."""
        problem = self.problem
        moves = sorted(self._moves(), key=lambda move: problem.objective(self.sample, move.x))
        barred = [move for move in moves if self.breaks(move.x)]
        allowed = [move for move in moves if not any(move is other for other in barred)]
        apart = [move for move in allowed if move.x[move.giver] == 0 or self.x[move.taker] <= SLIGHT]
        leaders = (apart or allowed)[: Effort.refitted_moves]
        refitted = [move._replace(x=self._refitted(move.x)) for move in leaders]
        refitted.sort(key=lambda move: problem.objective(self.sample, move.x))
        return {name: found[0] for name, found in (("next_best", refitted), ("barred", barred)) if found}

    def breaks(self, x: Array) -> list[str]:
        """List the limits that `x` breaks at the sources where the plan itself breaks none."""
        return [text for text in plan_breaches(self.problem, x) if _subject(text) not in self._broken]

    @cached_property
    def _broken(self) -> set[str]:
        return set(map(_subject, plan_breaches(self.problem, self.x)))

    def _moves(self) -> Iterator[_Alternative]:
        problem, sources, x = self.problem, self.problem.sources, self.x
        usable = (sources.mean_capacity > 0) & problem.space.used(problem.space.stated)
        able = [i for i in sources.items[self.index] if usable[i] or x[i] > SLIGHT]
        for giver, taker in permutations(sorted(able, key=lambda i: -x[i])[: Effort.move_sources], 2):
            options = options_of(problem, taker)
            least = min((option.least_share for option in options if option.used), default=0.0)
            step = NUDGE if x[taker] > SLIGHT else max(ENTRY, least)
            if x[giver] > SLIGHT:
                for share in sorted({min(step, x[giver]), x[giver]}):
                    yield _Alternative(giver, taker, share, self._moved(giver, taker, share))

    def _moved(self, giver: int, taker: int, share: float) -> Array:
        """Move share between two sources. A source's own stock follows its share.

        A source that gives up its whole share goes on standing by only if that has no price.
        """
        space, x = self.problem.space, self.x.copy()
        fraction, idle = share / x[giver], without_shares(self.problem)
        x[[giver, taker]] += -share, share
        for block, entries in space.source_blocks.items():
            own = x[entries]
            if block.kind is Kind.FLAG:
                own[giver] = own[giver] if fraction < 1 else min(own[giver], idle[entries][giver])
                own[taker] = own[taker] if self.x[taker] else space.upper[entries][taker]
            else:
                own[[giver, taker]] += fraction * own[giver] * np.array([-1, 1])
        return changed(x, self.entries, np.minimum(x, np.maximum(space.upper, self.x))[self.entries])

    def _refitted(self, x: Array) -> Array:
        """Scale this item's stock in plan `x` to what costs least."""
        problem, entries = self.problem, self.entries
        spread = x[entries] if x[entries].any() or len(entries) == 1 else x[problem.space.owner[entries]]
        spread = spread / spread.sum() if spread.any() else spread + 1

        def plan_at(total: float) -> Array:
            return changed(x, entries, np.minimum(total * spread, problem.space.upper[entries]))

        most = 3 * x[entries].sum() + 2 * problem.sources.use[self.index]
        fitted = plan_at(cheapest_along(problem, self.sample, plan_at, most))
        return min(x, fitted, key=lambda plan: problem.objective(self.sample, plan))


def why_of(
    problem: Problem,
    plan: Plan,
    scenarios: FreshScenarios | Scenarios,
    progress: Progress,
    is_cheapest: bool = False,
    limits: Sequence[LimitRow] = (),
) -> Why:
    """Explain each item's split and stock.

    If a solve found that the plan `is_cheapest`, the smaller sample here does not call its stock a surplus.
    Shortages and stock are charged at the prices of that solve's `limits`.
    """
    problem = priced_as(limits, problem)
    scaled, effort = problem.rules.scaled(), effort_for(problem.cells)
    space, sources, count = scaled.space, scaled.sources, effort.move_scenarios
    x, sample = scaled.vector(plan), fitting_sample(scaled, scenarios, count).thinned(count)
    worth = sources.item_totals(x[space.shares] * sources.whole_order * scaled.pricing.prices(space, x))
    items = [_Item(scaled, sample, x, j) for j in np.argsort(-worth, kind="stable").tolist()]
    items = [item for item in items if len(sources.items[item.index]) > 1 or x[item.entries].any()]
    priced = items[: effort.explained_items]

    moves: dict[tuple[int, str], _Alternative] = {}
    for done, item in enumerate(priced):
        progress(STEP, done, len(priced))
        moves |= {(item.index, name): move for name, move in item.alternatives().items()}
    others = {key: move.x for key, move in moves.items()}
    others |= {(item.index, "stock"): changed(x, item.entries, 0) for item in priced if item.stock(x)}
    fewest, most = effort.alternative_scenarios
    affordable = max(effort.alternative_runs // (len(others) + 1), fewest)
    scenarios = at_most(scenarios, min(affordable, most))
    entries = [(problem, problem.vector(space.plan(each))) for each in (x, *others.values())]
    scores = score(entries, scenarios, STEP, progress)[1:]
    extra = {key: scored.change(COST) for key, scored in zip(others, scores, strict=True)}
    needs = _stocks_by_world(problem, scaled, sample, x, limits)

    def move_of(item: _Item, name: str) -> Move | None:
        tried = moves.get((item.index, name))
        if tried is None or (name == "barred" and not _saves(extra[item.index, name])):
            return None
        return Move(
            giver=sources.names[tried.giver][1],
            taker=sources.names[tried.taker][1],
            share=tried.share,
            is_all=bool(tried.x[tried.giver] == 0),
            safety_stock=item.stock(tried.x),
            extra_cost=extra[item.index, name],
            breaks=item.breaks(tried.x),
        )

    reasons = [
        Reason(
            item=sources.item_name(item.index),
            next_best=move_of(item, "next_best"),
            barred=move_of(item, "barred"),
            safety_stock=item.stock(x),
            stock_saves=extra.get((item.index, "stock")),
            causes=_causes(item.stock(x), [item.stock(each) for each in needs], is_cheapest),
        )
        for item in items
    ]
    return Why(scenarios=len(scenarios), reasons=reasons, priced=len(priced))


def _subject(breach: str) -> str:
    return breach.rpartition(": ")[0]


def _saves(extra: Change) -> bool:
    return (extra.value if extra.high is None else extra.high) < 0


def _stocks_by_world(
    problem: Problem, scaled: Problem, sample: Sample, x: Array, limits: Sequence[LimitRow]
) -> list[Array]:
    """Fit the plan's stocks in three worlds: where only demand varies, with lead times too, and as things are."""
    noise = {name: draws for name, draws in sample.draws.items() if name in ("demand", "lead")}
    if not noise and problem.cycle == 1:
        return [np.zeros_like(x), np.zeros_like(x), x]
    mean = np.einsum("bmil,bl->i", sample.capacity, sample.by_lane(sample.weights).reshape(-1, LANES))
    steady = np.zeros_like(sample.capacity) + mean[:, None] / sample.capacity.shape[1]
    calm = Sample({**noise, "capacity": steady}, sample.weights)
    actual = with_best_stocks(scaled, sample, x, quick=True)
    delayed = with_best_stocks(scaled, calm, actual, quick=True)
    if not problem.lead_periods and "lead" not in noise:
        return [delayed, delayed, actual]
    case = problem.case
    at_once = {"lead_time_days": 0.0, "lead_time_sd_days": 0.0, "expedite_days": None}
    case = case.replace(
        suppliers=[row.replace(**at_once) for row in case.suppliers], warm_up=case.warm_up_months
    )
    plan = scaled.space.plan(delayed)
    instant = priced_as(limits, problem_of(case, plans=[plan])).rules.scaled()
    prompt = Sample({name: draws for name, draws in calm.draws.items() if name != "lead"}, sample.weights)
    return [with_best_stocks(instant, prompt, instant.vector(plan), quick=True), delayed, actual]


def _causes(held: float, needs: list[float], is_cheapest: bool) -> StockCauses:
    """Split the stock by what each world adds to the one before, after setting aside any plain surplus."""
    prompt, delayed, actual = needs
    needed = held if actual and (is_cheapest or held <= actual * (1 + SAME_STOCK)) else actual
    totals = np.minimum([0, prompt, max(prompt, delayed), actual], actual)
    demand, lead_time, outages = np.diff(totals) * (needed / actual if actual else 0)
    return StockCauses(demand=demand, lead_time=lead_time, outages=outages, surplus=held - needed)
