"""Why this plan? Other splits are scored beside it, and its stocks are fitted anew in calmer worlds.

Each alternative is a run of the whole chain, so only the dearest items get theirs scored. The calmer worlds
take three searches, however many items there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sourceplan.analysis.baselines import cheapest_along, with_best_stocks
from sourceplan.analysis.comparisons import fitting_sample
from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.outcome import COST
from sourceplan.model.problem import Problem
from sourceplan.model.rules import problem_of
from sourceplan.model.sample import LANES, Sample
from sourceplan.model.space import changed
from sourceplan.results.comparisons import Change
from sourceplan.results.why import Move, Reason, StockCauses, Why
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.blocks import Fresh
from sourceplan.solve.scoring.scorer import score

STEP = "Finding the reasons"
NUDGE, ENTRY = 0.05, 0.10
"""The share that is moved between two sources in use, and to one that has none."""
MOST_SOURCES, MOST_REFITTED = 5, 2
"""Of one item: the sources that share is moved among, and the moves whose stock is fitted anew."""
FEWEST_ITEMS, MOST_ITEMS, ITEM_CELLS = 3, 20, 20_000
FEWEST_FITTED, MOST_FITTED, FITTED_CELLS = 256, 1_024, 1_000_000
FEWEST_SCORED, MOST_SCORED, SCORED_CELLS = 512, 10_000, 100_000_000
SAME_STOCK = 0.25
"""A stock within this fraction of the one that is fitted here differs from it only as samples do."""
SLIGHT = 1e-4


class _Tried(NamedTuple):
    giver: int
    taker: int
    share: float
    x: Array


@dataclass(frozen=True, eq=False)
class _Item:
    """One stage of a plan in a scaled problem, and the scenarios that its alternatives are picked on."""

    problem: Problem
    sample: Sample
    x: Array
    stage: int

    @cached_property
    def entries(self) -> Indices:
        """Where its stocks stand in a plan."""
        space = self.problem.space
        stocks = np.arange(len(space))[space.stocks]
        own: Indices = stocks[self.problem.stage_of[space.source[stocks]] == self.stage]
        return own

    def stock(self, x: Array) -> float:
        """In the case's units."""
        return float(x[self.entries].sum() * self.problem.item_quantity[self.stage])

    def alternatives(self) -> dict[str, _Tried]:
        """The next-best split, with other sources if any such is allowed, and the best move that is not allowed."""
        problem = self.problem
        moves = sorted(self._moves(), key=lambda move: problem.objective(self.sample, move.x))
        barred = [move for move in moves if self.breaks(move.x)]
        allowed = [move for move in moves if not any(move is other for other in barred)]
        apart = [move for move in allowed if move.x[move.giver] == 0 or self.x[move.taker] <= SLIGHT]
        refitted = [move._replace(x=self._refitted(move.x)) for move in (apart or allowed)[:MOST_REFITTED]]
        refitted.sort(key=lambda move: problem.objective(self.sample, move.x))
        return {name: found[0] for name, found in (("next_best", refitted), ("barred", barred)) if found}

    def breaks(self, x: Array) -> list[str]:
        """What it breaks at the sources where the plan itself breaks nothing."""
        return [text for text in plan_breaches(self.problem, x) if _subject(text) not in self._broken]

    @cached_property
    def _broken(self) -> set[str]:
        return set(map(_subject, plan_breaches(self.problem, self.x)))

    def _moves(self) -> Iterator[_Tried]:
        problem, x = self.problem, self.x
        able = [i for i in problem.stages[self.stage] if problem.mean_capacity[i] > 0 or x[i] > SLIGHT]
        for giver, taker in permutations(sorted(able, key=lambda i: -x[i])[:MOST_SOURCES], 2):
            least = min((level.least_share for level in problem.levels(taker) if level.used), default=0.0)
            step = NUDGE if x[taker] > SLIGHT else max(ENTRY, least)
            if x[giver] > SLIGHT:
                for share in sorted({min(step, x[giver]), x[giver]}):
                    yield _Tried(giver, taker, share, self._moved(giver, taker, share))

    def _moved(self, giver: int, taker: int, share: float) -> Array:
        """A source's own stock follows its share. One that gives up all stands by only where that is no choice."""
        space, x = self.problem.space, self.x.copy()
        tied, part = x[space.tied], share / x[giver]
        x[[giver, taker]] += -share, share
        if not space.tied_are_flags:
            tied[[giver, taker]] += part * tied[giver] * np.array([-1, 1])
        else:
            tied[[giver, taker]] = tied[giver] if part < 1 else space.lower[space.tied][giver], 1
        return changed(x, self.entries, np.minimum(x, np.maximum(space.upper, self.x))[self.entries])

    def _refitted(self, x: Array) -> Array:
        """The same plan with this item's stock scaled to what costs least."""
        problem, entries = self.problem, self.entries
        spread = x[entries] if x[entries].any() or len(entries) == 1 else x[problem.space.source[entries]]
        spread = spread / spread.sum() if spread.any() else spread + 1

        def plan_at(total: float) -> Array:
            return changed(x, entries, np.minimum(total * spread, problem.space.upper[entries]))

        most = 3 * x[entries].sum() + 2 * problem.use[self.stage]
        fitted = plan_at(cheapest_along(problem, self.sample, plan_at, most))
        return min(x, fitted, key=lambda plan: problem.objective(self.sample, plan))


def why_of(
    problem: Problem, plan: Plan, source: Fresh | Scenarios, progress: Progress, is_cheapest: bool = False
) -> Why:
    """If a solve found that the plan `is_cheapest`, the smaller sample here does not call its stock a surplus."""
    scaled = problem.scaled()
    count = min(max(FITTED_CELLS // problem.cells, FEWEST_FITTED), MOST_FITTED)
    x, sample = scaled.vector(plan), fitting_sample(scaled, source, count).thinned(count)
    worth = scaled.stage_totals(scaled.shares(x) * scaled.whole_order * scaled.prices(x))
    items = [_Item(scaled, sample, x, j) for j in np.argsort(-worth, kind="stable").tolist()]
    items = [item for item in items if len(scaled.stages[item.stage]) > 1 or x[item.entries].any()]
    priced = items[: min(max(ITEM_CELLS // problem.cells, FEWEST_ITEMS), MOST_ITEMS)]

    moves: dict[tuple[int, str], _Tried] = {}
    for done, item in enumerate(priced):
        progress(STEP, done, len(priced))
        moves |= {(item.stage, name): move for name, move in item.alternatives().items()}
    others = {key: move.x for key, move in moves.items()}
    others |= {(item.stage, "stock"): changed(x, item.entries, 0) for item in priced if item.stock(x)}
    if isinstance(source, Fresh):
        affordable = SCORED_CELLS // (problem.cells * (len(others) + 1))
        source = replace(source, count=min(max(affordable, FEWEST_SCORED), MOST_SCORED, len(source)))
    entries = [(problem, problem.vector(scaled.plan(each))) for each in (x, *others.values())]
    scores = score(entries, source, STEP, progress)[1:]
    extra = {key: scored.change(COST) for key, scored in zip(others, scores, strict=True)}
    needs = _stocks_by_world(problem, scaled, sample, x)

    def move_of(item: _Item, name: str) -> Move | None:
        tried = moves.get((item.stage, name))
        if tried is None or (name == "barred" and not _saves(extra[item.stage, name])):
            return None
        return Move(
            giver=problem.names[tried.giver][1],
            taker=problem.names[tried.taker][1],
            share=tried.share,
            is_all=bool(tried.x[tried.giver] == 0),
            safety_stock=item.stock(tried.x),
            extra_cost=extra[item.stage, name],
            breaks=item.breaks(tried.x),
        )

    reasons = [
        Reason(
            item=problem.names[problem.stage_start[item.stage]][0],
            next_best=move_of(item, "next_best"),
            barred=move_of(item, "barred"),
            safety_stock=item.stock(x),
            stock_saves=extra.get((item.stage, "stock")),
            causes=_causes(item.stock(x), [item.stock(each) for each in needs], is_cheapest),
        )
        for item in items
    ]
    return Why(scenarios=len(source), reasons=reasons, priced=len(priced))


def _subject(breach: str) -> str:
    return breach.rpartition(": ")[0]


def _saves(extra: Change) -> bool:
    return (extra.value if extra.high is None else extra.high) < 0


def _stocks_by_world(problem: Problem, scaled: Problem, sample: Sample, x: Array) -> list[Array]:
    """The plan with its best stocks if only demand varies, if there are lead times too, and as things are."""
    noise = {name: draws for name, draws in sample.draws.items() if name in ("demand", "lead")}
    if not noise and problem.cycle == 1:
        return [np.zeros_like(x), np.zeros_like(x), x]
    mean = np.einsum("bmil,bl->i", sample.capacity, sample.by_lane(sample.weights).reshape(-1, LANES))
    steady = np.zeros_like(sample.capacity) + mean[:, None] / sample.capacity.shape[1]
    calm = Sample({**noise, "capacity": steady}, sample.weights)
    actual = with_best_stocks(scaled, sample, x, quick=True)
    delayed = with_best_stocks(scaled, calm, actual, quick=True)
    if not problem.lead_months and "lead" not in noise:
        return [delayed, delayed, actual]
    case = problem.case
    rows = tuple(row.replace(lead_time_days=0.0, lead_time_sd_days=0.0) for row in case.suppliers)
    instant = problem_of(case.replace(suppliers=rows, warm_up=case.warm_up_months)).scaled()
    prompt = Sample({name: draws for name, draws in calm.draws.items() if name != "lead"}, sample.weights)
    return [with_best_stocks(instant, prompt, delayed, quick=True), delayed, actual]


def _causes(held: float, needs: list[float], is_cheapest: bool) -> StockCauses:
    """What each world adds to the one before, scaled to the stock that is held, less any plain surplus."""
    prompt, delayed, actual = needs
    needed = held if actual and (is_cheapest or held <= actual * (1 + SAME_STOCK)) else actual
    levels = np.minimum([0, prompt, max(prompt, delayed), actual], actual)
    demand, lead_time, outages = np.diff(levels) * (needed / actual if actual else 0)
    return StockCauses(demand=demand, lead_time=lead_time, outages=outages, surplus=held - needed)
