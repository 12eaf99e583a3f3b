"""Warnings about what the rules do to a plan that its user would not expect. Each rests on the plan's shares."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key
from sourceplan.data.phrases import some
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import rows_by_item
from sourceplan.data.types.chain import Item, chain_of
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Supplier
from sourceplan.model.levers import without_levers
from sourceplan.model.problem import Problem
from sourceplan.model.rules import compiled_with
from sourceplan.model.space import changed
from sourceplan.results.rows import PlanRow

_NO_SHARE = 0.0005
"""A share below this is shown as 0.0%."""
_LOST_TO_THE_STEP = 0.01
"""The fraction of a product's demand that the monthly step may lose without a warning."""
_LOST_PER_CV = 0.2
"""The same for each unit of the demand's CV, if that allows more.

With no stock, random demand loses about twice this, and the stock that is held against it covers the step too.
"""
_OVERVALUED = 1.25
"""Suppliers with no share may raise a product's value by this factor without a warning.

Most cases have a dearer supplier that goes unused, and a quarter more holding cost moves a stock little.
"""
_HOLLOW = 0.1
"""What a source really gets may miss its terms, or pass its limit, by this fraction without a warning."""


def side_effects(problem: Problem, x: Array) -> Iterator[Caution]:
    """Warn where the rules, and not the suppliers, make the plan `x` dearer."""
    case = problem.case
    used = (x[problem.space.shares][problem.sources.in_case_order] >= _NO_SHARE).tolist()
    if supports(case).lead_times:
        yield from _monthly_step(problem, x)
        yield from _slow_plants(case, used)
    if supports(case).accountings and case.accounting == "balanced":
        yield from _dear_suppliers(case, used)


def hollow_shares(case: Case, rows: Sequence[PlanRow]) -> Iterator[Caution]:
    """Name the sources whose terms or limits are kept on paper only, as re-routing undoes their shares."""
    tiers: dict[Key, list[float]] = defaultdict(list)
    for tier in case.discounts:
        tiers[tier.key].append(tier.min_order)
    hollow = []
    for own in rows_by_item(case, case.rows).values() if supports(case).backups else ():
        total = sum(rows[n].bought or 0.0 for n in own)
        for row, given in ((rows[n], case.rows[n]) for n in own if total):
            gets, name = row.bought or 0.0, f"{row.component} / {row.supplier}"
            earned = (order for order in tiers[given.key] if order <= row.order * (1 + 1e-6))
            promised = max(given.min_order, given.min_share * total, *earned)
            if row.order > row.capacity_mean and gets < (1 - _HOLLOW) * promised:
                hollow.append(f"{name} gets {gets:,.4g} a month, where its terms rest on {promised:,.4g}")
            elif gets / total > max(given.max_share, row.share) + _HOLLOW:
                hollow.append(f"{name} gets {gets / total:.0%}, where its max_share is {given.max_share:.0%}")
    if hollow:
        finding = f"Prices and limits go by the shares, but what is really bought differs: {some(hollow, 3)}."
        remedy = (
            "Remove a price break that is not earned, lower that source's max_share, or limit the backups."
        )
        yield Caution("hollow-share", Weight.DECISION, finding, remedy)


def _monthly_step(problem: Problem, x: Array) -> Iterator[Caution]:
    """Measure the demand that is lost only because lead times are not whole periods."""
    case, period, days = problem.case, problem.calendar.period, problem.calendar.period_days
    if problem.cycle == 1 or not any(row.lead_time_days % days for row in case.suppliers):
        return
    chain = chain_of(case)
    allowed = np.array([max(_LOST_TO_THE_STEP, _LOST_PER_CV * _cv(item)) for item in chain.product_items])
    lost = _unmet_when_nothing_fails(problem, x)
    if np.any(lost > allowed):
        # Splitting a seasonal order between a quick source and a slow one loses some too, at any step.
        rows = [
            row.replace(lead_time_days=_rounded(row, days), lead_time_sd_days=0) for row in case.suppliers
        ]
        lost -= _unmet_when_nothing_fails(*compiled_with(case.replace(suppliers=rows), problem.space.plan(x)))
    if worst := [n for n in np.argsort(-lost) if lost[n] > allowed[n]]:
        amounts = some([f"{lost[n]:.1%} of the demand for {shown(problem.products[n])}" for n in worst], 3)
        steps = "The model steps by the month"
        remedy = f"If you order more often than that, solve with {flag('period', 'week')}."
        if period == "week":
            steps = "The model steps by the week"
            remedy = f"To see how much, solve with lead times rounded to multiples of {days} days."
        finding = (
            f"{steps}, and some lead times are not whole {period}s. With no safety stock, that "
            f"alone leaves {amounts} unmet as the seasons turn, so the plan may hold more stock than you need."
        )
        yield Caution("monthly-step", Weight.DECISION, finding, remedy)


def _cv(product: Item) -> float:
    return float(product.mean_use**-0.5) if product.demand_distribution == "poisson" else product.demand_cv


def _unmet_when_nothing_fails(problem: Problem, x: Array) -> Array:
    """Give the fraction of each product's demand that is short with no stock, no surprise and no limit."""
    names = tuple((row.component, row.supplier) for row in problem.case.rows)
    ample = Scenarios(names, np.full((len(names), problem.calendar.horizon, 1), UNLIMITED))
    bare = changed(without_levers(problem.space, x), problem.space.stocks, 0.0)
    outcome = problem.rules.simulate(problem.rules.sample(ample), bare)
    # From today, a shortage before any order can land is the opening's doing.
    reached = np.arange(problem.case.months) >= (problem.lead_periods if problem.calendar.outset else 0)
    unmet: Array = (outcome.shortage[..., 0] * reached).mean(axis=1) / outcome.mean_demand
    return unmet


def _rounded(row: Supplier, period_days: float) -> float:
    """Give a source's lead time to the nearest period, in days, as the timing of its parts takes it."""
    return int(row.lead_time_days / period_days + 0.5) * period_days


def _slow_plants(case: Case, used: Sequence[bool]) -> Iterator[Caution]:
    """Name the plants that have no share, and yet decide when an item is built or when its parts are bought."""
    rows, found, days = case.rows, [], calendar_of(case).period_days
    for item in chain_of(case).items:
        if not item.parts or not (sharing := [rows[n] for n in item.open_rows if used[n]]):
            continue
        slowest = max((rows[n] for n in item.open_rows), key=lambda row: row.lead_time_days)
        in_use = max(sharing, key=lambda row: row.lead_time_days)
        if item.is_product and in_use.lead_time_days == 0 < slowest.lead_time_days:
            found.append(f"{shown(slowest.supplier)} keeps {shown(item.name)} from being built to order")
        elif _rounded(slowest, days) > _rounded(in_use, days) and np.ptp(item.forecast):
            found.append(f"{shown(slowest.supplier)} has the parts of {shown(item.name)} bought too early")
    if found:
        finding = f"An item's slowest plant sets its timing even with no share: {some(found, 3)}."
        remedy = "Solve without that plant's row to see what keeping it costs."
        yield Caution("slow-unused-plant", Weight.DECISION, finding, remedy)


def _dear_suppliers(case: Case, used: Sequence[bool]) -> Iterator[Caution]:
    """Name the suppliers that have no share, and yet set the value at which the plants hold their stock."""
    rows = case.rows
    if all(row.max_stock == 0 for row in rows if row.is_plant):
        return
    price = [row.landed_cost * row.quantity for row in rows]
    fair, excess = 0.0, {}
    for own in rows_by_item(case, rows).values():
        paid = max(price[n] for n in [n for n in own if used[n]] or own)
        fair += paid
        if price[dearest := max(own, key=price.__getitem__)] > paid and not rows[dearest].is_plant:
            excess[f"{rows[dearest].component} / {rows[dearest].supplier}"] = price[dearest] - paid
    if (value := fair + sum(excess.values())) > _OVERVALUED * fair:
        names = some([shown(name) for name in sorted(excess, key=lambda name: -excess[name])], 3)
        finding = (
            "The thesis's rules value finished stock at each part's highest price, even of a supplier with no share. "
            f"That of {names} raises it from {fair:,.6g} to {value:,.6g}, so the plants may hold too little."
        )
        yield Caution("dear-unused-supplier", Weight.DECISION, finding, "Solve again without such rows.")
