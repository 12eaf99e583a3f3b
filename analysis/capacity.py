"""What a supplier can really promise (thesis 5.6), and the capacity to put in its contract."""

import math
from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING, Unpack

import numpy as np
from pydantic import Field

from sourceplan.analysis.effort import Effort
from sourceplan.analysis.findings import Findings
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.edits.selection import chosen_rows
from sourceplan.data.errors import InputError, flag
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Supplier
from sourceplan.model.outcome import Record
from sourceplan.model.rules import compiled_with
from sourceplan.runtime.budget import time_budget, while_time_lasts
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import in_threads, thread_limit
from sourceplan.scenarios.capacity.effective import mean_capacities
from sourceplan.scenarios.sampler import draw_row
from sourceplan.solve.inputs import AnyPlan, TimedKeywords, plan_from, takes_settings
from sourceplan.solve.levels import percent, service_level
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import risk_scenarios
from sourceplan.solve.settings import settings_of
from sourceplan.solve.warnings import HURRIED

if TYPE_CHECKING:
    import pandas as pd

PRECISION = 1e-3
"""The relative precision of a nominal capacity that is searched for."""
FEWEST_SHORT_MONTHS = 100
"""A service level that fewer sampled months than this fall short of is poorly measured."""
_ROUNDING = 1e-9


class SupplierCapacity(Frozen):
    """One supplier's capacity, in the item's own units a month. The losses add up to `nominal - effective`."""

    component: str = Field(description="The item that it supplies.")
    supplier: str = Field(description="The name of the supplier or plant.")
    nominal: float = Field(description="Its `capacity_mean`.")
    lost_to_failures: float = Field(description="What failures take from that.")
    lost_to_hazards: float = Field(
        description="What hazards take from the rest, regional ones included, at their severity."
    )
    lost_to_calendar: float = Field(
        default=0.0, description="What the calendar's closures take from the rest."
    )
    lost_to_yield: float = Field(description="What scrap then takes.")
    effective: float = Field(description="The mean that is left.")
    effective_cv: float = Field(description="The standard deviation of what is left, over its mean.")
    largest_order: float = Field(
        description="The largest order that it fills in the stated fraction of months, with no stock."
    )
    order: float | None = Field(default=None, description="Given a plan, its monthly order.")
    fill_rate: float | None = Field(
        default=None, description="The fraction of months in which it fills that order, with no stock."
    )
    nominal_needed: float | None = Field(
        default=None,
        description="The `capacity_mean` at which it fills its order in the stated fraction of months. None beside an "
        "order: no capacity is enough, as it stands still too often.",
    )
    nominal_needed_with_stock: float | None = Field(
        default=None, description="The same if it also holds the plan's base stock."
    )


class Capacity(Findings):
    """Each supplier's nominal and effective capacity and, given a plan, the capacity that it needs."""

    service: float = Field(description="The fraction of months in which orders are to be filled.")
    suppliers: tuple[SupplierCapacity, ...] = Field(
        description="Each supplier and plant whose capacity has a limit."
    )

    @property
    def has_plan(self) -> bool:
        return self.suppliers[0].order is not None

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the capacities.

        Returns
        -------
        DataFrame
            A row for each supplier. The columns about orders appear only if a plan was given.
        """
        import pandas as pd

        frame = pd.DataFrame([row.model_dump() for row in self.suppliers])
        frame = frame.astype(dict.fromkeys(frame.columns[2:], float))
        return frame if self.has_plan else frame.dropna(axis="columns", how="all")

    def _repr_html_(self) -> str:
        lead = f"Units a month. Orders are filled in {percent(self.service)} of months."
        return self._html([lead, self.to_frame()])


@takes_settings(before="progress")
def capacity(
    case: AnyCase,
    service: float | str = 0.95,
    *,
    plan: "AnyPlan | None" = None,
    only: str | None = None,
    progress: Progress = silent,
    **keywords: Unpack[TimedKeywords],
) -> Capacity:
    """Compare each supplier's nominal and effective capacity, and find the largest order that it can fill.

    Parameters
    ----------
    case : Case, path or str
        The case, the path of its folder or workbook, or the name of a bundled case.
    service : float or str, default 0.95
        The fraction of months in which an order must be filled.
    plan : Plan, Result, DataFrame or path, optional
        Also find the nominal capacity at which each supplier fills its order under this plan that often,
        with its CV, outages and yield as they are.
    only : str, optional
        The suppliers to assess, as `Component/Supplier` with `*` for any name.
    {settings}
    progress : callable, optional
        Called with what is being done, how much of it is done, and how much there is.

    Returns
    -------
    Capacity
        A row of figures for each supplier, in the component's own unit.
    """
    settings, case, level = settings_of(**keywords), case_from(case), service_level(service, "service")
    scenarios = validation_sample(case, settings.seed, risk_scenarios(settings.validation, case.months))
    if plan is not None:
        orders, stocks = _loads(case, plan_from(plan, case))
    named = chosen_rows(case, only)
    chosen = [index for index in named if case.suppliers[index].capacity_mean is not None]
    if not chosen:
        raise InputError("None of these suppliers has a limit on its capacity. Give one a capacity_mean.")
    perfect = case.replace(suppliers=tuple(row.replace(yield_=1.0) for row in case.suppliers))
    steps = perfect.replace(hazards=(), calendar=()), perfect.replace(calendar=()), perfect, case
    means = np.array([mean_capacities(step) for step in steps]).T

    def assess(index: int) -> SupplierCapacity:
        row = case.suppliers[index]

        def draw(nominal: float) -> Array:
            resized = row.model_copy(update={"capacity_mean": nominal})
            return draw_row(case, resized, scenarios.stream, len(scenarios))

        assert row.capacity_mean is not None
        made = draw(row.capacity_mean)
        lost = np.maximum(-np.diff([row.capacity_mean, *means[index]]), 0)
        found = SupplierCapacity(
            component=row.component,
            supplier=row.supplier,
            nominal=row.capacity_mean,
            lost_to_failures=lost[0],
            lost_to_hazards=lost[1],
            lost_to_calendar=lost[2],
            lost_to_yield=lost[3],
            effective=means[index, -1],
            effective_cv=round(made.std() / (made.mean() or 1.0), 12),
            largest_order=_largest_order(made, level),
        )
        if plan is None:
            return found
        order, stock = orders[index], float(stocks[index])
        needed = with_stock = _nominal_needed(row, draw, order, 0.0, level)
        if order.any() and stock:
            both = (needed, _nominal_needed(row, draw, order, stock, level))
            with_stock = min((nominal for nominal in both if nominal is not None), default=None)
        return found.replace(
            order=order.mean(),
            fill_rate=_fill_rate(made, order, 0.0),
            nominal_needed=needed,
            nominal_needed_with_stock=with_stock,
        )

    rows: list[SupplierCapacity] = []
    with time_budget(settings.budget), thread_limit(settings.jobs):
        for row in while_time_lasts(in_threads(assess, chosen), "the list of suppliers"):
            rows.append(row)
            progress("Sampling capacities", len(rows), len(chosen))
    warnings = list(case.warnings)
    if len(rows) < len(chosen):
        finding = f"The time budget allowed for only the first {len(rows):,} of {len(chosen):,} suppliers."
        remedy = f"Raise {flag('budget')}, or lower {flag('validation')}."
        warnings.append(Caution(HURRIED, Weight.DOUBT, finding, remedy))
    if unlimited := len(named) - len(chosen):
        finding = f"Rows with no limit on their capacity are left out: {unlimited:,} of {len(named):,}."
        warnings.append(Caution("unlimited-rows-left-out", Weight.NOTE, finding))
    if (1 - level) * len(scenarios) * case.months < FEWEST_SHORT_MONTHS:
        finding = (
            f"{len(scenarios) * case.months:,} sampled months hold too few bad ones to place a service level of "
            f"{percent(level)} well."
        )
        remedy = f"Lower {flag('service')}, or raise {flag('validation')} if you lowered it."
        warnings.append(Caution("too-few-short-months", Weight.DOUBT, finding, remedy))
    recorded = {"validation": len(scenarios), "seed": settings.seed}
    return Capacity(service=level, suppliers=rows, warnings=warnings, settings=recorded, case=case)


def _loads(case: Case, plan: Plan) -> tuple[Array, Array]:
    """Give each row's regular orders as `[row, month, 1]`, and its stock. Rows on one line each bear its whole load."""
    problem, x = compiled_with(case, plan)
    order = problem.sources.in_case_order
    orders = problem.sources.orders(x[problem.space.shares])[:, None, None]
    if problem.cycle > 1 or plan.has_levers:
        names = tuple(problem.sources.names[i] for i in order)
        ample = Scenarios(names, np.full((len(names), problem.calendar.horizon, 1), UNLIMITED))
        flows = problem.rules.simulate(problem.rules.sample(ample), x, Record.FLOWS)
        orders = flows.regular + flows.expedited
    orders, stocks = orders[order], np.array([row.base_stock for row in plan.allocations])
    if supports(case).shared_lines:
        lines = np.array([fold(row.line) for row in case.rows])
        for line in set(lines) - {""}:
            on_line = lines == line
            orders[on_line], stocks[on_line] = orders[on_line].sum(axis=0), stocks[on_line].sum()
    return orders, stocks


def _largest_order(made: Array, level: float) -> float:
    short = min(math.floor(round(made.size * (1 - level), 6)), made.size - 1)
    return float(np.partition(made, short, axis=None)[short])


def _fill_rate(made: Array, order: Array, base_stock: float) -> float:
    """Give the fraction of months in which a lone supplier, with a stock that it refills, covers its orders."""
    stock, filled = np.full(made.shape[1], base_stock), 0
    for month, asked in zip(made, cycle(order)):
        left = np.minimum(stock + month - asked, base_stock)
        filled += int(np.count_nonzero(left >= -_ROUNDING * asked))
        stock = np.maximum(left, 0)
    return filled / made.size


def _growth_needed(made: Array, order: Array, base_stock: float, level: float) -> float:
    """Find the least factor on these capacities that fills the order often enough, or infinity if none does."""
    mean = float(order.mean())
    if not base_stock:
        cover = np.divide(made, order / mean, out=np.full_like(made, np.inf), where=order > 0)
        return mean / largest if (largest := _largest_order(cover, level)) else math.inf
    if not made.any():
        return math.inf
    # With a mean below the order, the supplier would only be living off its opening stock.
    low = high = mean / float(made.mean())
    while _fill_rate(made * high, order, base_stock) < level:
        low, high = high, high * (high / low * 2)
        if high * made.mean() > mean / _ROUNDING:
            return math.inf
    while high > low * (1 + PRECISION / 10):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _fill_rate(made * middle, order, base_stock) >= level else (middle, high)
    return high


def _nominal_needed(
    row: Supplier, draw: Callable[[float], Array], order: Array, base_stock: float, level: float
) -> float | None:
    """Find the nominal capacity that fills the order often enough, if any does. `draw` samples the output at one."""
    if not order.any():
        return 0.0
    nominal, lacking, enough = float(order.mean()), 0.0, math.inf
    for _ in range(Effort.capacity_guesses):
        growth = _growth_needed(draw(nominal), order, base_stock, level)
        if row.yield_ in (0, 1):
            return nominal * growth if growth < math.inf else None
        # Scrap varies less in a larger output, so capacities do not simply scale: each guess is drawn anew.
        lacking, enough = (lacking, nominal) if growth <= 1 else (nominal, enough)
        if 1 - PRECISION <= growth <= 1 or enough <= lacking * (1 + PRECISION):
            break
        if growth == math.inf and enough == math.inf and nominal * row.yield_ > 1e3:
            break
        nominal *= min(growth, 10) * (1 + PRECISION / 2)
        if not lacking < nominal < enough:
            nominal = (lacking + enough) / 2
    return enough if enough < math.inf else None
