"""Warnings about a run."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.phrases import nonzero, some
from sourceplan.data.types.case import Case
from sourceplan.results.proof import Replication
from sourceplan.results.result import Cost, Deployment, LongRun, Plain, Result
from sourceplan.results.rows import LimitRow, PlanRow
from sourceplan.results.status import Status
from sourceplan.runtime.budget import ledger
from sourceplan.solve.levels import percent, sampled

HURRIED = "budget-cut-short"
"""The code of the warning that names the steps which a budget cut short."""
SEARCH_STEP = "the search for the plan"
"""One of those steps. If it is named, more time may give another plan."""
LEVER_SEARCH = "the search for levers"
"""Another. If it is named, a plan with no levers is no sign that none would pay."""
LONG_WAIT = 1_800
"""The seconds beyond which a user is told beforehand how long the samples will take."""
LONG_HORIZON = 120
"""The months beyond which `lp` is slow at any sample size."""
FADING = 0.25
"""The levers' saving may be smaller by this fraction in the long run without a warning."""


def about_published() -> Caution:
    finding = (
        "The published accounting gives opening stock away and lets stock cover shortfalls without being used "
        "up. An optimiser exploits both, so this plan may fail in real use."
    )
    return Caution("published-accounting", Weight.DECISION, finding, f"Use {flag('accounting', 'balanced')}.")


def about_heuristic() -> Caution:
    finding = (
        "The heuristic's gap compares its plan only with its own plans for other samples, so a much cheaper plan "
        "may exist."
    )
    return Caution("heuristic-gap", Weight.DOUBT, finding, f"Use {flag('method', 'lp')} for a proven gap.")


def about_crossed_bounds() -> Caution:
    finding = (
        "A lower bound came out above a plan's cost, so no gap is proven. Either the samples missed a rare, costly "
        "event or the solver was inexact."
    )
    remedy = (
        f"Raise {flag('validation')} and {flag('samples')}, and use the built-in solver. "
        "The plan's cost is simulated, and does not rest on the bound."
    )
    return Caution("crossed-bounds", Weight.DOUBT, finding, remedy)


def about_long_run(demand: float, cost: Cost, deployment: Deployment, long_run: LongRun) -> Iterator[Caution]:
    if long_run.cost > 1.02 * cost.total or long_run.deployment < deployment.mean - 0.01 * demand:
        finding = (
            f"The plan does worse in the long run: over 30 years it costs {long_run.cost:,.0f} a month against "
            f"{cost.total:,.0f}, and delivers {long_run.deployment:,.1f} against {deployment.mean:,.1f}. "
            "It leans on its opening stock;"
        )
        remedy = f"raise the case's {flag('months')} and solve again."
        yield Caution("worse-in-long-run", Weight.DECISION, finding, remedy)


def about_plans_that_lean(saving: float, months: int) -> Caution:
    finding = (
        f"The gap includes {saving:,.2f} a month that another plan saves only by using up a large opening stock "
        f"over these {months} months. That plan would not last, so it is not proposed."
    )
    return Caution("gap-includes-opening-stock", Weight.NOTE, finding)


def about_raised_stocks(factor: float) -> Caution:
    finding = (
        f"To be safe, the stocks are up to {factor - 1:.0%} above those that were best on the scenarios, "
        "judging by how fast shortages fall as stock grows."
    )
    return Caution("stocks-raised", Weight.NOTE, finding)


def about_backups(case: Case, rows: Sequence[PlanRow]) -> Iterator[Caution]:
    """Name the sources that the plan counts on for over twice their regular order more, with no stated limit."""
    stretched = [
        f"{row.component} / {row.supplier} (up to {nonzero(row.most_rerouted or 0, ',.0f')} on top of {row.order:,.0f})"
        for row, given in zip(rows, case.rows, strict=True)
        if given.flexibility is None
        and given.backup_capacity is None
        and (row.most_rerouted or 0) > 2 * row.order
    ]
    if stretched:
        finding = (
            f"The plan counts on far more than a regular month's order, at short notice, from {some(stretched, 3)}. "
            "The case sets no limit on that."
        )
        remedy = "Ask what they would really take, and give it as flexibility or backup_capacity."
        yield Caution("unlimited-backup", Weight.DECISION, finding, remedy)


def about_limits(limits: Sequence[LimitRow]) -> Iterator[Caution]:
    """Name the limits that a plan misses and, after a solve, those that stand in their way."""
    if not (missed := [row for row in limits if not row.met]):
        return
    misses = some([f"{row.asked}, at {row.reached}" for row in missed], 3)
    if missed[0].binds is None:
        code, finding, remedy = "limit-missed", f"The plan misses {misses}.", "Solve for one that does not."
    elif not any(row.conflicts for row in missed):
        code, finding = "limit-missed", f"On fresh scenarios the plan misses {misses}."
        remedy = f"The search had too few scenarios or too little time: raise {flag('validation')} or {flag('budget')}."
    else:
        others = some([row.asked for row in limits if row.met and row.conflicts], 3)
        code, finding = (
            "limits-conflict",
            f"No plan was found that keeps every limit. The nearest misses {misses}",
        )
        finding += f", in conflict with {others}." if others else "."
        remedy = "Ease one of these, or add capacity, a nearer supplier or smaller lots."
    yield Caution(code, Weight.DECISION, finding, remedy)


def about_service(reached: float, level: float | None) -> Iterator[Caution]:
    if level and reached < level:
        finding = (
            f"No plan was found that reaches a service level of {percent(level)}. This one reaches "
            f"{sampled(reached)}, the best found."
        )
        remedy = "More capacity, suppliers or room for stock may raise it."
        yield Caution("service-not-reached", Weight.DECISION, finding, remedy)


def about_budget(hurried: Sequence[str]) -> Iterator[Caution]:
    if hurried:
        finding = (
            f"The time budget cut short {', '.join(dict.fromkeys(hurried))}. The figures that are given still hold, "
            "but may differ on another run."
        )
        remedy = f"Raise {flag('budget')} for a better plan or a smaller gap."
        weight = Weight.DECISION if SEARCH_STEP in hurried else Weight.DOUBT
        yield Caution(HURRIED, weight, finding, remedy)


def with_budget_named(warnings: Iterable[Caution]) -> list[Caution]:
    """Replace an earlier step's warning about the budget by one that names every step so far."""
    return [*(each for each in warnings if each.code != HURRIED), *about_budget(ledger().hurried)]


def about_missing_proof(seconds: float, has_floor: bool) -> Caution:
    outcome = "The gap is wide and rests on prices alone" if has_floor else "There is no bound"
    finding = (
        f"{outcome}, as the budget left no time to solve the samples. They need about {duration(seconds)}:"
    )
    return Caution("no-time-for-proof", Weight.DOUBT, finding, f"raise {flag('budget')}.")


def about_interruption(result: Result) -> Caution:
    finding = "The run was interrupted, and this is the best plan so far."
    if result.deployment.service_level < (result.run.settings.get("min_service") or 0):
        finding += " It does not yet reach the service level."
    if not result.bound:
        finding += " It is unproven: a much cheaper plan may exist."
    return Caution("interrupted", Weight.DECISION, finding)


def about_replications(
    replications: Sequence[Replication], failures: Sequence[str], limit: str, bounds: bool
) -> Iterator[Caution]:
    """Warn of the samples that were stopped, had no bound or failed.

    `limit` is the setting that gave the samples their time, and `bounds` says whether their method gives bounds.
    """
    statuses, total = Counter(replication.status for replication in replications), len(replications)
    remedies = {
        Status.TIME_LIMIT: f"Raise {flag(limit)} for a better plan or a smaller gap.",
        Status.ITERATION_LIMIT: f"Give a {flag('time_limit')} to let them run longer.",
    }
    if (
        bounds
    ):  # A bound can nearly always be raised further, and what it leaves is stated as the gap's slack.
        del remedies[Status.ITERATION_LIMIT]
    for status, remedy in remedies.items():
        if statuses[status]:
            finding = f"{statuses[status]} of {total} samples stopped at the {status} and were not solved to the end."
            yield Caution("samples-stopped", Weight.NOTE, finding, remedy)
    unbounded = sum(each.bound is None and each.status is Status.TIME_LIMIT for each in replications)
    if unbounded and bounds:
        finding = f"{unbounded} of {total} samples had no bound by then, so the gap is not proven."
        yield Caution("samples-unbounded", Weight.DOUBT, finding)
    if failures:
        finding = f"{len(failures)} of {total} samples failed, so the gap is not proven. {failures[0]}"
        yield Caution("samples-failed", Weight.DOUBT, finding)


def about_long_wait(seconds: float, months: int) -> str | None:
    """Say, before they are begun, that the samples will take far longer than usual."""
    if seconds < LONG_WAIT:
        return None
    cause = "months" if months > LONG_HORIZON else "samples"
    return (
        f"These settings may take about {duration(seconds)}, so expect a long wait or lower {flag(cause)}. "
        f"Or set a {flag('budget')}."
    )


def duration(seconds: float) -> str:
    """Word an estimate of time, to the two figures that it may deserve."""
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.2g}'):,.0f} {name}"
    return f"{max(seconds, 2):.0f} seconds"


def about_fading(plain: Plain) -> Iterator[Caution]:
    """Warn if the levers save clearly less over many years than in the counted months."""
    if plain.lasting_saving is None:
        return
    noise = 3 * math.hypot(plain.saving_se, plain.lasting_saving_se or 0.0)
    if (lost := plain.saving - plain.lasting_saving) > max(noise, FADING * abs(plain.saving)):
        finding = (
            f"The levers save {plain.saving:,.6g} a month in the counted months, but {plain.lasting_saving:,.6g} "
            "over many years. The rest comes from the opening stock, or from counting only some of the seasons."
        )
        yield Caution("saving-fades", Weight.DECISION, finding, "Count on the lower figure.", lost)
