"""A plan in the round numbers that an ERP takes, and what that rounding costs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sourceplan.analysis.contents import contents_of
from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.phrases import nonzero
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import stock_limit
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.choices import options_of
from sourceplan.model.levers import set_levers
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.model.standby import can_take_over, without_empty_backups
from sourceplan.results.comparisons import Rounding
from sourceplan.results.result import Cost
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.scorer import score

WHOLE = 100
"""What an item's quotas add up to."""
SLIGHT = 1e-4
"""A fraction of a stock's last digit, or of a point of quota, that is only a solver's rounding."""
MANY = 10
"""Beside an amount of fewer units than this, one unit is large."""
COSTLY = 0.05
"""Rounding that adds more than this fraction of the avoidable cost gets a warning."""


class ErpRow(NamedTuple):
    """A line of `erp.csv`. What belongs to a whole item stands on the line of its first source."""

    component: str
    supplier: str
    quota_percent: int
    rank: int | None
    lead_time_days: float
    lot_size: float | None
    safety_stock: float | None
    order_up_to: float | None
    backup: str | None


def rounded(problem: Problem, x: Array) -> Array:
    """Round shares to whole percent, and stocks up to their `_precision` unless that would break their limit.

    An item's levers have the precision of its stock.
    """
    space, wanted = problem.space, WHOLE * x[problem.space.shares]

    def threshold(i: int) -> float:
        """Find the greatest threshold that a share has reached: its limit, a minimum order, a count or a price tier."""
        thresholds = (option.least_share for option in options_of(problem, i))
        return max((each for each in thresholds if WHOLE * each <= wanted[i] + SLIGHT), default=0)

    earned = [threshold(i) for i in range(len(wanted))]
    least, most = np.ceil(WHOLE * np.array(earned) - SLIGHT), np.floor(WHOLE * space.max_share + SLIGHT)
    levers = dict(_each_lever(problem, x))
    for i in (space.owner[n] for n, lever in levers.items() if lever is Lever.EXPEDITE):
        # A fast lane whose room is a part of the source's own order would close with a quota of 0.
        if wanted[i] > 0 and not can_take_over(problem.case.rows[problem.sources.case_row[i]], 0):
            least[i] = max(least[i], 1)
    most = np.where(wanted > WHOLE * space.max_share + SLIGHT, WHOLE, most) * (wanted > 0)
    quotas = np.concatenate([_quotas(wanted[own], least[own], most[own]) for own in problem.sources.items])

    places, limits = _precision(problem, x)
    steps = 10.0**places
    units = problem.sources.quantity[space.owner[space.stocks]]
    amount, room = x[space.stocks] * units * steps, limits * steps + SLIGHT
    stocks = np.minimum(np.ceil(amount - SLIGHT), np.where(amount <= room, np.floor(room), np.inf))
    whole = changed(changed(x, space.shares, np.abs(quotas) / WHOLE), space.stocks, stocks / steps / units)
    for n, lever in levers.items():
        whole[n] = _rounded_lever(problem, x, whole, lever, n, steps * units)
    return without_empty_backups(problem, whole)


def _each_lever(problem: Problem, x: Array) -> Iterator[tuple[int, Lever]]:
    """Yield each entry of the plan `x` at which a lever is set, with that lever."""
    for block, at in problem.space.blocks.items():
        if block.lever:
            found = at.start + np.flatnonzero(block.is_set(x[at], problem.space.unit[at]))
            yield from ((n, block.lever) for n in found.tolist())


def _rounded_lever(problem: Problem, x: Array, whole: Array, lever: Lever, n: int, steps: Array) -> float:
    """Round entry `n` of `x`, given the shares and stocks of `whole` and the `steps` in one unit of each item.

    A cap goes up, and covers the source's rounded order if it covered its order. The others go to the nearest
    step, unless that would break the stock's limit.
    """
    space, i = problem.space, problem.space.owner[n]
    j, limit = problem.sources.item_of[i], space.stated[n]
    if lever is Lever.CAP:
        order = whole[i] * space.unit[n] if x[n] >= (x[i] - SLIGHT / WHOLE) * space.unit[n] else 0.0
        return float(np.ceil(max(x[n], order) * steps[j] - SLIGHT) / steps[j])
    stock, whole_stock = (plan[space.stocks][j] * (lever is Lever.AHEAD) for plan in (x, whole))
    keeps_limit = (stock + x[n] - limit) * steps[j] <= SLIGHT
    room = np.floor((limit - whole_stock) * steps[j] + SLIGHT) if keeps_limit else np.inf
    return float(min(round(x[n] * steps[j]), room) / steps[j])


def _precision(problem: Problem, x: Array) -> tuple[Array, Array]:
    """Give the decimals that each stock keeps, and the limit in the case's units that rounding must not pass.

    A stock is in whole units unless one unit is large: beside the monthly use of an item that can be divided, or
    beside a limit that the next whole unit would break. It then keeps three digits of that use or limit.
    """
    space, sources, case = problem.space, problem.sources, problem.case
    in_pieces, own_stock = _comes_in_pieces(case), supports(case).stock_by_source
    places, limits = [], []
    for i, stock, upper in zip(space.owner[space.stocks], x[space.stocks], space.max_stock, strict=True):
        stock, limit, use = sources.quantity[i] * np.array([stock, upper, sources.whole_order[i]])
        if limit < MANY:  # Only a limit that the user stated is worth a fraction of a unit.
            holders = [i] if own_stock else sources.items[sources.item_of[i]]
            limit = stock_limit([case.rows[sources.case_row[each]] for each in holders])
            limit = limit if own_stock else min(limit, chain_of(case).items[sources.item_of[i]].storage_limit)
        sizes = [] if in_pieces[sources.case_row[i]] else [use]
        if stock - SLIGHT <= limit < math.ceil(stock - SLIGHT):
            sizes.append(limit)
        places.append(max((2 - math.floor(math.log10(size)) for size in sizes if 0 < size < MANY), default=0))
        limits.append(limit)
    return np.array(places), np.array(limits)


def _comes_in_pieces(case: Case) -> Mask:
    """Mark the rows whose item is only ever wanted in whole units, as far as the demand and the quantities tell."""
    products, contents = chain_of(case).product_items, contents_of(case)
    counted = [each.demand_distribution == "poisson" or not np.any(each.forecast % 1) for each in products]
    whole: Mask = np.all((contents == 0) | (np.array(counted) & (contents % 1 == 0)), axis=1)
    return whole


def _quotas(wanted: Array, least: Array, most: Array) -> Array:
    """Round an item's quotas by largest remainder. If no whole numbers keep the limits, upper ones give way first."""
    if np.any(least > most) or most.sum() < WHOLE:
        most = np.maximum(most, np.ceil(wanted))
    if least.sum() > WHOLE:
        least = np.minimum(least, np.floor(wanted))
    quotas: Array = np.clip(np.floor(wanted + SLIGHT), least, most)
    while step := np.sign(WHOLE - quotas.sum()):
        movable = quotas < most if step > 0 else quotas > least
        quotas[np.argmax(np.where(movable, step * (wanted - quotas), -np.inf))] += step
    return quotas


def decimals_by_item(problem: Problem, x: Array) -> Indices:
    """Give the decimals with which each item's stock is written."""
    space, places = problem.space, np.zeros(len(problem.sources.items), int)
    np.maximum.at(places, problem.sources.item_of[space.owner[space.stocks]], _precision(problem, x)[0])
    return places


def erp_rows(problem: Problem, x: Array, shares_ranks: bool = True) -> list[ErpRow]:
    """List the rounded plan by item. All sources with a quota have rank 1, and backups follow by price."""
    space, sources, case = problem.space, problem.sources, problem.case
    given, owners = case.rows, space.owner[space.stocks]
    places, x = decimals_by_item(problem, x), rounded(problem, x)
    used, targets = space.used(x), problem.rules.stock_figures(x).order_up_to
    stocks = dict(zip(owners.tolist(), x[space.stocks] * sources.quantity[owners], strict=True))
    backups = x[space.blocks[BACKUPS]] if BACKUPS in space.blocks else None
    rows, levered = [], {j for _, j in set_levers(space, x)}
    for j in sources.items_in_case_order:
        ranked = sorted(sources.items[j], key=lambda i: (-x[i], not used[i]))
        owner = ranked if len(stocks) == len(sources) else sources.items[j]
        for rank, i in enumerate(ranked, 1):
            row, stock = given[sources.case_row[i]], stocks.get(owner[rank - 1])
            if sources.case_row[i] >= len(case.suppliers) and not stock and j not in levered:
                continue  # A plant that the case only implies is in nobody's ERP.
            rows.append(
                ErpRow(
                    row.component,
                    row.supplier,
                    quota_percent=round(WHOLE * x[i]),
                    rank=1 if x[i] and shares_ranks else rank if used[i] else None,
                    lead_time_days=row.lead_time_days,
                    lot_size=row.lot_size or None,
                    safety_stock=None if stock is None else written(stock, places[j]),
                    order_up_to=written(targets[j] * sources.quantity[i], places[j]) if rank == 1 else None,
                    backup=None if backups is None else "yes" if backups[i] else "no",
                )
            )
    return rows


def erp_levers(problem: Problem, whole: Array) -> dict[tuple[str, str], dict[str, Any]]:
    """Give the levers of a rounded plan by source and column. An item's `ahead` is at its first source."""
    space, sources = problem.space, problem.sources
    amounts = np.round(whole * sources.quantity[space.owner], 9).tolist()
    amounts = [int(each) if each.is_integer() else each for each in amounts]
    cells: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for n, lever in _each_lever(problem, whole):
        if lever is not Lever.AHEAD:
            cells[sources.names[space.owner[n]]][lever.column] = amounts[n]
    for (lever, j), entries in set_levers(space, whole).items():
        if lever is Lever.AHEAD:
            first = max(sources.items[j], key=lambda i: whole[i])
            cells[sources.names[first]][lever.column] = [amounts[n] for n in entries]
    return cells


def written(amount: float, places: int) -> float:
    """Round an amount to so many decimals, but never down to 0. A whole number becomes an `int`."""
    value = round(float(max(amount, 10.0**-places)), int(places)) if amount else 0.0
    return int(value) if value.is_integer() else value


def rounding_of(
    problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Rounding:
    """Score the rounded plan against the plan, on the same scenarios."""
    whole = rounded(problem, x)
    _, scored = score([(problem, x), (problem, whole)], scenarios, "Scoring the rounded plan", progress)
    return Rounding(
        scenarios=len(scenarios),
        extra_cost=scored.change(COST),
        service_gain=scored.change(SERVICE),
        breaks=() if plan_breaches(problem, x) else plan_breaches(problem, whole),
    )


def costly_rounding(rounding: Rounding, cost: Cost) -> Iterator[Caution]:
    """Warn if rounding adds more than `COSTLY` of the avoidable cost, even at the low end of its interval."""
    extra, avoidable = rounding.extra_cost, abs(cost.room)
    if (extra.value if extra.low is None else extra.low) > max(COSTLY * avoidable, 1e-9 * cost.total):
        finding = (
            f"Rounded as in erp.csv, the plan costs {nonzero(extra.value, ',.2f')} a month more, which is over "
            f"{COSTLY:.0%} of its avoidable cost."
        )
        remedy = "If your ERP takes decimals, load the figures of plan.csv instead."
        yield Caution("costly-rounding", Weight.DECISION, finding, remedy)
