"""A result in plain words. The terminal, the page and the workbook all say the same."""

import math
import re

from sourceplan.data.display import Column
from sourceplan.data.errors import flag
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted, nonzero, some
from sourceplan.data.tables.writing import looks_like_formula
from sourceplan.data.types.calendar import calendar_of, forecast_cycle
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today, levers_of, supplier_rows
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.rules import supports
from sourceplan.model.standby import can_take_over
from sourceplan.report.labels import month_name, with_currency
from sourceplan.report.numbers import amount, chance, in_words, rounded, service, tenths
from sourceplan.report.tables import numeric
from sourceplan.results.bridge import YEAR
from sourceplan.results.comparisons import CURRENT, OTHER, Change, Comparison
from sourceplan.results.result import Result
from sourceplan.results.rows import PlanRow, ProductRow, misses
from sourceplan.results.status import Status
from sourceplan.results.stress import Exposure
from sourceplan.solve.warnings import LEVER_SEARCH

MOST_BREACHES, MOST_BACKUPS = 3, 4
MOST_DEFAULTS = 4
ERP_FOR_EXCEL = "erp-for-excel.csv"
_NEUTRAL = re.compile(r"\w+ = [01] \(.*\)")
"""This matches a default of 0 or 1, which only says that the case does without something."""
BASELINES = {
    "cheapest": "ordering all from the cheapest with no stock",
    "equal": "an equal split with no stock",
    "mean_capacity": "planning on mean capacities",
    "cheapest_stocked": "ordering all from the cheapest with its best stocks",
    "equal_stocked": "an equal split with its best stocks",
    "textbook": "ordering from the cheapest with textbook safety stocks",
}
STRESS_METHOD = (
    "Each stops at once, with its stock and the goods on order still usable, while the others deliver their mean "
    "capacity and demand is as forecast. Once it is back, its goods still take their lead time, so its return "
    "can lose sales that a faster backup would have kept. An item's only plant is not listed. Figures are totals "
    "over the outage and the recovery. A loss that is absorbed can show a negative cost, since stock runs down "
    "or a cheaper supplier takes over."
)


def money(result: Result, value: float, brief: bool = False) -> str:
    number = rounded(value) if brief else in_words(value, result.cost.total, 5)
    return f"{number} {result.case.currency}".strip()


def shows_as_zero(result: Result, value: float) -> bool:
    """Tell whether an amount of money is too small to show in the digits that `money` prints."""
    return amount(value, result.cost.total, 5) == amount(0, result.cost.total, 5)


def more_or_less(result: Result, extra: float, per: str = "", brief: bool = False) -> str:
    """Word a change in money, which is "the same" if it is too small to show. `per` follows the amount."""
    if shows_as_zero(result, extra):
        return "the same"
    return f"{money(result, abs(extra), brief)}{per} {'more' if extra > 0 else 'less'}"


def percentage(share: float) -> str:
    """Write a share in at most three digits, with no zeros added: 80%, 33.3% or 0.25%."""
    return f"{100 * share:.3g}%" if share >= 1e-4 else nonzero(share, ".2%")


def money_column(result: Result, heading: str) -> Column:
    return numeric(with_currency(heading, result.case), result.cost.total)


def margin(change: Change) -> float | None:
    """Give half the width of a change's 95% interval, if it has one."""
    return None if change.high is None else change.high - change.value


def is_negligible(result: Result, change: Change) -> bool:
    """Tell whether a change in cost is within its sampling error, or too small to show."""
    return abs(change.value) <= (margin(change) or 0.0) or shows_as_zero(result, change.value)


def rival(result: Result) -> Comparison | None:
    """Give the plan that the result's saving is stated against, if there is one."""
    return result.comparisons.rival if result.comparisons else None


def called(other: Comparison) -> str:
    """Name a compared plan, as the words would stand in a sentence."""
    if other.kind != "given":
        return BASELINES[other.kind]
    return f"the {other.name.lower()}" if other.name in (CURRENT, OTHER) else f"the plan {other.name}"


def direction(other: Comparison) -> int:
    """Give 1 if the plan is cheaper than `other` beyond sampling error, -1 if it is dearer, or else 0."""
    saving, rounding = other.saving, 1e-9 * other.cost
    low, high = (saving.value if end is None else end for end in (saving.low, saving.high))
    return (low > rounding) - (high < -rounding)


def headline(result: Result) -> str:
    offered = [result.rows[n] for n in supplier_rows(result.case)]
    chosen = sorted((row for row in offered if row.share), key=lambda row: -row.share)
    used, firms = (len({fold(row.supplier) for row in each}) for each in (chosen, offered))
    one_component = len({fold(row.component) for row in offered}) == 1
    if one_component and len(chosen) <= 3 and all(len(row.supplier) <= 30 for row in chosen):
        orders = listed([f"{percentage(row.share)} from {row.supplier}" for row in chosen])
    else:
        orders = f"from {used:,} of {counted(firms, 'supplier')}"
    kept = {fold(result.rows[n].supplier) for n in supplier_rows(result.case) if is_used(result, n)}
    if backups := len(kept) - used:
        orders += f", with {counted(backups, 'backup')}"
    if result.has_levers:
        orders += f"{' and' if backups else ', with'} levers"
    orders = f"{'This plan orders' if result.replications is None else 'Order'} {orders}"
    other, saved = rival(result), saved_in_a_year(result)
    if other is None or saved is None:
        return f"{orders}, at {money(result, result.cost.total, brief=True)} a month"
    cash, losses = (more_or_less(result, -each, brief=True) for each in saved)
    breaks = other.breaks if other.kind == "given" else ()
    broken = f", which breaks {counted(len(breaks), 'limit')}" if breaks else ""
    return f"{orders}. Against {called(other)}{broken}, a year costs {cash} in cash, and {losses} in expected losses"


def saved_in_a_year(result: Result) -> tuple[float, float] | None:
    """Give the cash that is saved, and the losses that are expected to be avoided, if there is a saving to split."""
    if result.bridge:
        return result.bridge.cash, result.bridge.losses
    other = rival(result)
    if (
        other is None
        or (parts := other.saving_parts) is None
        or not direction(other)
        or _lacks_margin(result, other)
    ):
        return None
    return YEAR * (parts.spending + parts.holding), YEAR * parts.lost_sales


def _lacks_margin(result: Result, other: Comparison) -> bool:
    """Tell whether a simple plan is no dearer only as it was fitted at the limits' prices, and not held to them."""
    return other.kind != "given" and direction(other) <= 0 and any(row.binds for row in result.limits)


def saving(result: Result) -> list[str]:
    """State the saving a month, what the rival breaks if that explains a dearer plan, and the cash that stock takes."""
    other = rival(result)
    if other is None or result.comparisons is None:
        return []
    name, change = called(other), other.saving
    if other.kind not in ("given", "textbook"):
        name += f", the best of {len(result.comparisons.others)} simple plans"
    size = f"{money(result, abs(change.value))} a month"
    size += f", or {nonzero(abs(change.value) / other.cost, '.1%')}," if other.cost else ""
    sentence = f"It saves {size} against {name}" if change.value > 0 else f"It costs {size} more than {name}"
    sentence += _error_of(result, change)
    if direction(other) == 0:
        sentence = f"It costs the same as {name}" + ", within sampling error" * (change.low != change.high)
    sentences = [f"{sentence}."]
    if other.breaks and direction(other) <= 0:
        sentences.append(f'But that plan does not keep every limit: "{other.breaks[0]}"')
    elif _lacks_margin(result, other):
        sentences.append("That plan has no margin on the limits.")
    stock = result.bridge.tied_up if result.bridge else other.extra_stock_value
    if stock and not shows_as_zero(result, stock):
        once = "It ties up {} more cash in stock, once." if stock > 0 else "It frees {} from stock, once."
        sentences.append(once.format(money(result, abs(stock))))
    return sentences


def _error_of(result: Result, change: Change) -> str:
    error = margin(change)
    if not error or shows_as_zero(result, error):
        return ""
    return f" (± {amount(error, result.cost.total, 5)} at 95% confidence)"


def beside_textbook(result: Result) -> list[str]:
    """State the saving over the textbook plan or, if that is the rival, over the best simple plan."""
    other, others = rival(result), result.comparisons.others if result.comparisons else ()

    def against(name: str, plan: Comparison) -> str:
        if is_negligible(result, plan.saving):
            return f"This plan costs about the same as {name}."
        verb = "saves" if plan.saving.value >= 0 else "loses"
        return f"Against {name}, this plan {verb} {money(result, abs(plan.saving.value))} a month."

    if other is None or other.service_factor is None:
        return [against(called(each), each) for each in others if each.kind == "textbook"]
    factor = nonzero(other.service_factor, ".2f")
    sentences = [f"The textbook's stocks are at their best service factor, {factor}."]
    best = min(others, key=lambda each: each.cost)
    if best is not other:
        sentences.append(against(f"the best simple plan, {called(best)}", best))
    return sentences


def demand_for(result: Result, product: ProductRow) -> float:
    """Give a product's mean demand a month. That is its forecast, unless the scenarios were given."""
    replayed = product.simulated_demand if result.run.settings.get("given_scenarios") else None
    return product.demand if replayed is None else replayed


def demand_of(result: Result) -> float:
    """Give the mean demand a month for all products together."""
    if not supports(result.case).chains:
        return result.case.monthly_demand
    return math.fsum(demand_for(result, product) for product in result.products)


def fill_rate(result: Result) -> float | None:
    """Give the fraction of all demand that is met on time, or None under rules whose demand never varies."""
    if not supports(result.case).chains:
        return None
    if result.deployment.fill_rate is not None:
        return result.deployment.fill_rate
    # A result that an earlier release stored has the figure among its comparisons, or only by product.
    if result.comparisons and result.comparisons.own.fill_rate is not None:
        return result.comparisons.own.fill_rate
    return sum(product.demand * product.fill_rate for product in result.products) / demand_of(result)


def delivery(result: Result) -> list[str]:
    demand, delivered = result.case.monthly_demand, result.deployment
    if (filled := fill_rate(result)) is not None:
        return [
            f"It meets {service(filled)} of demand on time, and all of a product's demand in "
            f"{service(delivered.service_level)} of months."
        ]
    return [
        f"It delivers {in_words(delivered.mean, demand, 5)} of {counted(demand, 'product')} a month on average, "
        f"and all of them in {service(delivered.service_level)} of months."
    ]


def long_run(result: Result) -> list[str]:
    if result.long_run is None:
        return []
    cost = money(result, result.long_run.cost)
    delivered = in_words(result.long_run.deployment, result.case.monthly_demand, 5)
    seasons = (
        ", through all of the forecast's months" if result.case.months % forecast_cycle(result.case) else ""
    )
    return [f"Kept for 30 years{seasons}, it costs {cost} a month and delivers {delivered} products."]


def formula_names(result: Result) -> list[str]:
    """List the names in the plan that a spreadsheet would run as formulas."""
    names = (name for row in result.rows for name in (row.component, row.supplier))
    return list(dict.fromkeys(filter(looks_like_formula, names)))


def rounding(result: Result) -> list[str]:
    """Say what there is to know about `erp.csv`: what its rounding costs, and which names need care."""
    sentences = _rounding_cost(result)
    if names := formula_names(result):
        sentences.append(
            f"erp.csv has every name as given, but a spreadsheet would run {some(names, 3)} as a formula. "
            f"To look at it in one, open {ERP_FOR_EXCEL}, where an apostrophe comes first."
        )
    return sentences


def _rounding_cost(result: Result) -> list[str]:
    if result.rounding is None:
        return []
    extra, gain = result.rounding.extra_cost, result.rounding.service_gain.value
    outcome = more_or_less(result, extra.value, " a month")
    if (error := margin(extra)) and not shows_as_zero(result, error):
        outcome += f" (± {money(result, error)})"
    if abs(gain) >= 5e-4:
        outcome += (
            f", and its months fully served {'rise' if gain > 0 else 'fall'} by {100 * abs(gain):.1f} points"
        )
    sentences = [f"Rounded as in erp.csv, the plan costs {outcome}."]
    if breaks := result.rounding.breaks:
        sentences.append(f"That breaks {counted(len(breaks), 'limit')}, such as this. {breaks[0]}")
    return sentences


def aims(result: Result) -> list[str]:
    """Say what the plan was chosen for, where that is not simply the least expected cost."""
    sentences = []
    if aim := result.objective:
        sentences.append(
            f"The risk-weighted cost is {100 * (1 - aim.cvar_weight):.4g}% of the expected cost plus "
            f"{100 * aim.cvar_weight:.4g}% of the mean monthly cost in the dearest "
            f"{100 * (1 - aim.cvar_level):.4g}% of scenarios: {money(result, aim.value)}."
        )
        if result.bound:
            sentences[-1] += " The bound and the gap are about that, not the expected cost."
    if level := result.run.settings.get("min_service"):
        sentences.append(f"The plan was asked to reach a service level of {100 * level:.5g}%.")
    return sentences + locks(result)


def locks(result: Result) -> list[str]:
    """Say how many cells were locked, and what that costs against the best plan found with no locks."""
    if result.hold is None:
        return []
    extra, cells = result.hold.extra_cost, sum(lock.cells for lock in result.hold.locks)
    subject, size = f"Holding {counted(cells, 'cell')}", money(result, abs(extra.value))
    if is_negligible(result, extra):
        return [f"{subject} costs nothing that shows against the best plan found with no locks."]
    error = _error_of(result, extra)
    free = result.hold.free_cost
    fraction = f", or {nonzero(abs(extra.value) / free, '.2%')}," if free else ""
    verb = "costs" if extra.value > 0 else "saves"
    return [f"{subject} {verb} {size} a month{fraction} against the best plan found with no locks{error}."]


def risk(result: Result) -> list[str]:
    found = result.risk
    if found is None:
        return []
    sentences = [
        f"The dearest {1 - found.level:.0%} of months cost {money(result, found.cost.cvar)} on average (CVaR)."
    ]
    if len({entry.demand for entry in result.case.forecast}) > len(result.case.products):
        sentences.append(
            "With seasons those are mostly the busiest months, so the whole horizon says more: at its dearest "
            f"{1 - found.level:.0%}, it costs {money(result, found.horizon.cost.cvar / result.case.months)} a month."
        )
    periods = (("a month costs", found), ("the whole horizon costs", found.horizon))
    return sentences + [
        f"The chance that {period} more than {money(result, spread.aspiration)} is {chance(spread.exceedance)}."
        for period, spread in periods
        if spread.aspiration is not None and spread.exceedance is not None
    ]


def sample(result: Result, count: int) -> str:
    """Say how many scenarios an analysis used. In a large run they are fewer than the costs rest on."""
    every = result.run.settings.get("validation", count)
    some = count < every and not result.run.settings.get("given_scenarios")
    return f"{count:,} of the run's {every:,} scenarios" if some else counted(count, "scenario")


def lasting(lost: Exposure, horizon: int) -> str:
    """Say how long stock lasts once a supplier or region is lost."""
    months = lost.stock_lasts
    if months is None and any(outage.lost_deployment > 0 for outage in lost.outages):
        return "sales are lost only after it is back"
    if months is None:
        return f"no sales are lost while it stays out, for {horizon} months"
    return f"stock lasts {counted(tenths(months), 'month')}" if tenths(months) else "sales are lost at once"


def exposed(lost: Exposure) -> str:
    """Name a lost supplier or region, with the others that it stands for."""
    return f"{lost.name} (also {listed(list(lost.also))})" if lost.also else lost.name


def exposure(result: Result) -> list[str]:
    if result.stress is None or not (findings := result.stress.findings):
        return []
    worst = findings[0]
    outage = worst.outages[-1]
    length = counted(outage.months, "month")
    if outage.cost <= 0 and all(each.stock_lasts is None for each in findings):
        return [f"Losing any one supplier for {length} loses no sale and adds no cost."]
    season = f", from {month_name(result.case, outage.start_month)}," if outage.start_month else ""
    sentences = [
        f"The costliest outage would be at {exposed(worst)}: {lasting(worst, result.stress.horizon)}, "
        f"and {length} without it{season} cost {more_or_less(result, outage.cost)}."
    ]
    if outage.products and len(result.case.products) > 1:
        hardest = max(outage.products, key=lambda loss: loss.cost)
        sentences.append(f"{hardest.product} is hit hardest, with {in_words(hardest.lost)} lost or late.")
    return sentences


def breaches(result: Result) -> list[str]:
    """Write footnotes for the compared plans that break limits. Plans that break the same limits share one."""
    breakers: dict[tuple[str, ...], list[str]] = {}
    for other in result.comparisons.others if result.comparisons else ():
        if other.breaks:
            breakers.setdefault(other.breaks, []).append(f'"{other.name}"')
    notes = []
    for breaks, names in breakers.items():
        more = len(breaks) - MOST_BREACHES
        first = " ".join(breaks[:MOST_BREACHES]) + (f" And {more:,} more." if more > 0 else "")
        limits = "The case's limits or the held cells" if result.hold else "The case's limits"
        notes.append(f"* {limits} are broken by {listed(names)}. {first}")
    return notes


def scope(result: Result) -> str:
    """Say which case the plan is for, and under which rules."""
    case = result.case
    demand = counted(float(f"{demand_of(result):.4g}") if case.products else demand_of(result), "product")
    return f"{case.name}: {demand} a month, {horizon(case)}, by the {result.rules} rules"


def horizon(case: Case) -> str:
    """Say for how long a case runs and, if it says so, from when and in which steps."""
    day = first_day(case)
    start = f" from {day.day} {day:%B %Y}" if day else ""
    if from_today(case):
        start = f" from the stock and open orders of {day.day} {day:%B %Y}" if day else " from today"
    weekly = ", ordering weekly" if calendar_of(case).period == "week" else ""
    return f"over {counted(case.months, 'month')}{start}{weekly}"


def stands_by(result: Result, n: int) -> bool:
    """Tell whether row `n` takes re-routed orders: the plan says that it does, and its terms allow some."""
    case, row = result.case, result.rows[n]
    return supports(case).backups and row.backup and can_take_over(case.rows[n], row.share)


def is_used(result: Result, n: int) -> bool:
    row = result.rows[n]
    return bool(row.share or row.base_stock or row.rerouted or row.offer) or stands_by(result, n)


def has_regular_only(result: Result) -> bool:
    """Tell whether any source shares an item's regular orders, but takes none that the others refuse."""
    sharing = (n for n, row in enumerate(result.rows) if 0 < row.share < 1)
    return supports(result.case).backups and not all(stands_by(result, n) for n in sharing)


def plan_notes(result: Result) -> list[str]:
    reroutes = supports(result.case).backups
    served = "in which it takes its whole regular order" if reroutes else "with no shortage"
    notes = [f"Service is the percentage of {calendar_of(result.case).period}s {served}."]
    used = [row for n, row in enumerate(result.rows) if is_used(result, n)]
    if any(not row.share for row in used):
        notes.append(
            "A backup has no regular order, and takes what the others cannot."
            if reroutes
            else "A supplier with stock and no share is a backup for the others."
        )
    if from_today(result.case):
        notes.append("These are an average month's orders. sourceplan orders gives today's, from this plan.")
    if any(row.expedited for row in result.rows):
        notes.append("What a source really gets includes its fast orders.")
    if has_regular_only(result):
        notes.append('With "no" under Backup, a source gets its regular orders but no re-routed ones.')
    if unused := len(result.rows) - len(used):
        notes.append(f"Not used: {unused:,} of {len(result.rows):,}.")
    return notes


def leaning(result: Result) -> list[str]:
    """Say who is asked for too much, and who is counted on at short notice, with most money at stake first."""
    backups = sorted(
        (row for row in result.rows if row.rerouted), key=lambda r: -(r.rerouted or 0) * (r.unit_cost or 0)
    )
    sentences = [
        f"{row.supplier} takes up to {in_words(row.most_rerouted or 0, digits=3)} more of {row.component} a month at "
        f"short notice, in {chance(row.rerouted_months or 0)} of months."
        for row in backups[:MOST_BACKUPS]
    ]
    if more := len(backups[MOST_BACKUPS:]):
        sentences.append(f"The plan leans on {counted(more, 'other source')} in the same way.")
    return _overasked(result) + sentences


def _overasked(result: Result) -> list[str]:
    """Name the sources whose regular order is above their mean capacity, by more than sampling could explain."""

    def asked(row: PlanRow) -> float:
        return row.order if row.max_order is None else min(row.order, row.max_order)

    rows = result.rows if supports(result.case).backups else ()
    over = [row for row in rows if asked(row) > 1.01 * row.capacity_mean]
    over.sort(key=lambda row: (row.capacity_mean - asked(row)) * (row.unit_cost or 0))
    sentences = [
        f"{row.supplier} is asked for {in_words(asked(row), digits=3)} of {row.component} a month, but can make "
        f"only {in_words(row.capacity_mean, digits=3)} on average."
        for row in over[:MOST_BACKUPS]
    ]
    if more := len(over[MOST_BACKUPS:]):
        sentences.append(f"The plan asks too much of {counted(more, 'other source')} too.")
    if over:
        sentences[-1] += (
            f" What is refused goes to a backup, or is ordered again the next {calendar_of(result.case).period}."
        )
    return sentences


def claim(result: Result, brief: bool = False) -> list[str]:
    """Say all that is claimed: the gap, which is a plain plan's, and then what levers save against that plan."""
    return [*gap(result), *gap_causes(result), *lever_saving(result, brief=brief)]


def lever_saving(result: Result, brief: bool = False) -> list[str]:
    """Say what the levers save against the best plain plan or, after a solve that sought none, that they exist."""
    plain, case = result.plain, result.case
    if plain is None:
        unasked = supports(case).levers and case.levers is None and not levers_of(case)
        hint = "A plain plan never expedites, caps orders or builds ahead. "
        hint += f"To try those levers, add {flag('levers', 'all')}."
        return [hint] if unasked and result.replications is not None and not result.has_levers else []
    if not result.has_levers and any(LEVER_SEARCH in warning for warning in result.warnings):
        return ["There was too little time to show that any lever pays."]
    if not result.has_levers:
        return ["Levers were tried, and none saved enough to be worth a buyer's while."]
    error, basis = 1.96 * plain.saving_se, "these" if result.run.settings.get("given_scenarios") else "fresh"
    saving = Change(value=plain.saving, low=plain.saving - error, high=plain.saving + error)
    size = f"{'save' if plain.saving >= 0 else 'cost an extra'} {money(result, abs(plain.saving))} a month"
    size += _error_of(result, saving)
    if brief or plain.breaks:
        rival = "nearest plain plan" if plain.breaks else "best plain plan"
        return [f"The levers {size} against the {rival}, and are not proven near the best."]
    part = ""
    if abs(plain.saving) < (avoidable := plain.cost.room):
        part = f", or {nonzero(abs(plain.saving) / avoidable, '.1%')} of its avoidable cost"
    sentences = [
        f"The best plain plan has no levers, and costs {money(result, plain.cost.total)} a month.",
        f"Against it the levers {size}{part}.",
        f"That is measured on {basis} scenarios, and the plan with levers is not proven near the best.",
    ]
    if (lasts := plain.lasting_saving) is not None:
        sentences[1] += (
            f" In the long run they {'save' if lasts >= 0 else 'add'} {money(result, abs(lasts))}."
        )
    return sentences


def gap(result: Result) -> list[str]:
    if result.gap_sentence:
        return [result.gap_sentence, *_avoidable_gap(result)]
    if result.replications is None:
        return []
    if result.plain and result.plain.breaks:
        return [
            "No gap is proven: a proof covers plans with no levers, and none was found that keeps every limit."
        ]
    if misses(result.limits):
        return ["No gap is proven, as the plan misses a limit."]
    if not result.replications:
        return ["This plan is unproven: no sample was solved, so no gap is stated."]
    late = sum(each.status == Status.TIME_LIMIT and each.bound is None for each in result.replications)
    if late and result.run.settings.get("method") not in ("search", "heuristic"):
        return [
            f"This plan is unproven: time ran out on {late:,} of {counted(len(result.replications), 'sample')} "
            "before they gave a bound, so no gap is stated."
        ]
    return ["No gap is stated: that takes two or more solved samples, or a method that gives a bound."]


def _avoidable_gap(result: Result) -> list[str]:
    if result.bound is None or result.bound.avoidable_gap is None:
        return []
    fraction = max(math.ceil(round(1e3 * result.bound.avoidable_gap, 6)), 1) / 1e3
    whose = "its" if result.has_levers else "the"
    prices = "cheapest list prices" if result.cost.room == result.cost.avoidable else "lowest prices on offer"
    if fraction > 1:
        return [
            f"That is more than all that is paid above the {prices}, so the proof is too loose to judge the plan by."
        ]
    return [f"That is {fraction:.1%} of {whose} avoidable cost: what is paid above the {prices}."]


def gap_causes(result: Result) -> list[str]:
    bound = result.bound
    if bound is None or not bound.proven or bound.confidence == 1:
        return []
    sampling, slack = (nonzero(part, ".2%") for part in (bound.sampling, bound.relaxation))
    remedies = {
        "budget": f"A longer {flag('budget')} narrows it.",
        "gap": f"A smaller {flag('gap')} asks for larger samples.",
    }
    causes = f"Of the gap, {sampling} is sampling error and {slack} is slack in the proof."
    return [causes, remedies[bound.narrowed_by]] if bound.narrowed_by else [causes]


def defaults(result: Result) -> list[str]:
    """Say what stood in for missing inputs, and which inputs were not used."""
    telling = [each for each in result.defaults if not _NEUTRAL.fullmatch(each)][:MOST_DEFAULTS]
    if more := len(result.defaults) - len(telling):
        telling.append(f"{'and ' * bool(telling)}{more:,} that the report and sourceplan check list")
    return [f"Defaults applied: {'; '.join(telling)}."] * bool(telling) + result.case.ignored_notes


def decision(result: Result) -> list[str]:
    """Say what a reader needs in order to decide: the cost, the saving and the service."""
    cost = f"The plan is expected to cost {money(result, result.cost.total)} a month."
    return [cost, *saving(result), *delivery(result), *aims(result)]


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
