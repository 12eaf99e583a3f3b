"""A plan in the whole numbers that an ERP takes, and what that rounding costs."""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.blocks import BACKUPS, Kind
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.choices import options_of
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.space import changed
from sourceplan.results.comparisons import Rounding
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.scorer import score

WHOLE = 100
"""What an item's quotas add up to."""
SLIGHT = 1e-4
"""A fraction of a unit, or of a point of quota, that is small enough to be only a solver's rounding."""


class ErpRow(NamedTuple):
    """A line of `erp.csv`. What belongs to a whole item stands on the line of its first source."""

    component: str
    supplier: str
    quota_percent: int
    rank: int | None
    lead_time_days: float
    lot_size: float | None
    safety_stock: int | None
    order_up_to: int | None
    backup: str | None


def rounded(problem: Problem, x: Array) -> Array:
    """Round shares to whole percent, and amounts up to whole units unless that would break their limit."""
    space, wanted = problem.space, WHOLE * x[problem.space.shares]

    def threshold(i: int) -> float:
        """Find the greatest threshold that a share has reached: its limit, a minimum order, a count or a price tier."""
        thresholds = (option.least_share for option in options_of(problem, i))
        return max((each for each in thresholds if WHOLE * each <= wanted[i] + SLIGHT), default=0)

    earned = [threshold(i) for i in range(len(wanted))]
    least, most = np.ceil(WHOLE * np.array(earned) - SLIGHT), np.floor(WHOLE * space.max_share + SLIGHT)
    most = np.where(wanted > WHOLE * space.max_share + SLIGHT, WHOLE, most) * (wanted > 0)
    quotas = np.concatenate([_quotas(wanted[own], least[own], most[own]) for own in problem.sources.items])

    whole = changed(x, space.shares, quotas / WHOLE)
    for entries in space.entries(Kind.BOX):
        units = problem.sources.quantity[space.owner[entries]]
        amount, room = x[entries] * units, space.upper[entries] * units + SLIGHT
        most_whole = np.where(amount <= room, np.floor(room), np.inf)
        whole[entries] = np.minimum(np.ceil(amount - SLIGHT), most_whole) / units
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


def erp_rows(problem: Problem, x: Array) -> list[ErpRow]:
    """List the rounded plan by item. Sources rank by quota, then by price, and an unused one has no rank."""
    space, sources, case = problem.space, problem.sources, problem.case
    x, given, owners = rounded(problem, x), case.rows, space.owner[space.stocks]
    used, targets = space.used(x), problem.rules.stock_figures(x).order_up_to
    stocks = dict(zip(owners.tolist(), x[space.stocks] * sources.quantity[owners], strict=True))
    backups = x[space.blocks[BACKUPS]] if BACKUPS in space.blocks else None
    rows = []
    for j in sources.items_in_case_order:
        ranked = sorted(sources.items[j], key=lambda i: (-x[i], not used[i]))
        owner = ranked if len(stocks) == len(sources) else sources.items[j]
        for rank, i in enumerate(ranked, 1):
            row, stock = given[sources.case_row[i]], stocks.get(owner[rank - 1])
            if sources.case_row[i] >= len(case.suppliers) and not stock:
                continue  # A plant that the case only implies is in nobody's ERP.
            rows.append(
                ErpRow(
                    row.component,
                    row.supplier,
                    quota_percent=round(WHOLE * x[i]),
                    rank=rank if used[i] else None,
                    lead_time_days=row.lead_time_days,
                    lot_size=row.lot_size or None,
                    safety_stock=None if stock is None else round(stock),
                    order_up_to=round(targets[j] * sources.quantity[i]) if rank == 1 else None,
                    backup=None if backups is None else "yes" if backups[i] else "no",
                )
            )
    return rows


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
