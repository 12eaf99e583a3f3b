"""Warnings about a run."""

from collections import Counter
from collections.abc import Sequence

from sourceplan.data.errors import flag
from sourceplan.data.types.case import Case
from sourceplan.results.proof import Replication
from sourceplan.results.result import Cost, Deployment, LongRun, Result
from sourceplan.results.rows import PlanRow


def about_published() -> str:
    return (
        "The published accounting gives opening stock away and lets stock cover shortfalls without being used "
        "up. An optimiser exploits both, so this plan may fail in real use. "
        f"Use {flag('accounting', 'balanced')}."
    )


def about_heuristic() -> str:
    return (
        "The heuristic's gap compares its plan only with its own plans for other samples, so a much cheaper plan "
        f"may exist. Use {flag('method', 'lp')} for a proven gap."
    )


def about_crossed_bounds() -> str:
    return (
        "A lower bound came out above a plan's cost, so no gap is proven. Either the samples missed a rare, costly "
        f"event or the solver was inexact. Raise {flag('validation')} and {flag('samples')}, and use the "
        "built-in solver. The plan's cost is simulated, and does not rest on the bound."
    )


def about_long_run(demand: float, cost: Cost, deployment: Deployment, long_run: LongRun) -> list[str]:
    dearer = long_run.cost > 1.02 * cost.total
    if not dearer and long_run.deployment >= deployment.mean - 0.01 * demand:
        return []
    return [
        f"The plan does worse in the long run: over 30 years it costs {long_run.cost:,.0f} a month against "
        f"{cost.total:,.0f}, and deploys {long_run.deployment:,.1f} against {deployment.mean:,.1f}. "
        f"It leans on its opening stock; raise the case's {flag('months')} and solve again."
    ]


def about_backups(case: Case, rows: Sequence[PlanRow]) -> list[str]:
    """Name the sources that the plan counts on for over twice their regular order more, with no stated limit."""
    stretched = [
        f"{row.component} / {row.supplier} (up to {row.most_rerouted:,.0f} on top of {row.order:,.0f})"
        for row, given in zip(rows, case.rows, strict=True)
        if given.flexibility is None
        and given.backup_capacity is None
        and (row.most_rerouted or 0) > 2 * row.order
    ]
    if not stretched:
        return []
    more = f" and {len(stretched) - 3:,} more" if len(stretched) > 3 else ""
    return [
        f"The plan counts on far more than a regular month's order, at short notice, from {', '.join(stretched[:3])}"
        f"{more}. The case sets no limit on that. Ask what they would really take, and give it as flexibility "
        "or backup_capacity."
    ]


def about_budget(hurried: Sequence[str]) -> list[str]:
    if not hurried:
        return []
    return [
        f"The time budget cut short {', '.join(dict.fromkeys(hurried))}. The figures that are given still hold, "
        f"but may differ on another run. Raise {flag('budget')} for a better plan or a smaller gap."
    ]


def about_analyses(left_out: Sequence[str], untested: int) -> list[str]:
    warnings = []
    if left_out:
        warnings.append(
            f"The budget left no time for these analyses: {', '.join(left_out)}. "
            f"Raise {flag('budget')}, or evaluate the plan."
        )
    if untested:
        warnings.append(
            f"The case is large, so the stress test leaves out the {untested:,} suppliers, plants and regions "
            "whose orders are best covered by stock."
        )
    return warnings


def about_interruption(result: Result) -> str:
    text = "The run was interrupted, and this is the best plan so far."
    if result.deployment.service_level < (result.run.settings.get("min_service") or 0):
        text += " It does not yet reach the service level."
    return text if result.bound else f"{text} It is unproven: a much cheaper plan may exist."


def about_replications(
    replications: Sequence[Replication],
    failures: Sequence[str],
    limit: str = "time_limit",
    bounds: bool = True,
) -> list[str]:
    """`limit` is the setting that gave the samples their time, and `bounds` whether their method gives any."""
    statuses, total = Counter(replication.status for replication in replications), len(replications)
    remedies = {
        "time limit": f" Raise {flag(limit)} for a better plan or a smaller gap.",
        "iteration limit": f" Any bound still holds. Give a {flag('time_limit')} to let them run longer.",
    }
    warnings = [
        f"{statuses[status]} of {total} samples stopped at the {status} and were not solved to the end.{remedy}"
        for status, remedy in remedies.items()
        if statuses[status]
    ]
    unbounded = sum(each.bound is None and each.status == "time limit" for each in replications)
    if unbounded and bounds:
        warnings.append(f"{unbounded} of {total} samples had no bound by then, so the gap is not proven.")
    if failures:
        warnings.append(f"{len(failures)} of {total} samples failed, so the gap is not proven. {failures[0]}")
    return warnings
