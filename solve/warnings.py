"""Warnings about a case, a plan or a run."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sourceplan.data.case import Case
from sourceplan.data.errors import flag
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.solve.results.proof import Replication
from sourceplan.solve.results.result import Cost, Deployment, LongRun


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


def about_plan(case: Case, network: Network, decision: Decision) -> list[str]:
    """The limits that a user's own plan breaks."""
    rows, warnings, slack = case.rows, [], 1e-6
    for i in np.argsort(network.case_row):
        row, share = rows[network.case_row[i]], decision.share[i]
        name, stock = f"{row.component} / {row.supplier}", decision.base_stock[i] * network.quantity[i]
        if share < row.min_share - slack:
            warnings.append(
                f"{name}: its share of {share:.1%} is below its min_share of {row.min_share:.1%}."
            )
        elif share > row.max_share + slack:
            warnings.append(
                f"{name}: its share of {share:.1%} is above its max_share of {row.max_share:.1%}."
            )
        elif share > network.max_share[i] + slack:
            warnings.append(
                f"{name}: its share of {share:.1%} is above its order ceiling of {network.max_share[i]:.1%}, "
                "so it is asked for more than it makes on average."
            )
        if decision.base_stock[i] > network.max_stock[i] + slack * network.demand:
            limit = network.max_stock[i] * network.quantity[i]
            warnings.append(f"{name}: its base stock of {stock:,.6g} is above its limit of {limit:,.6g}.")
        order = share * network.demand * network.quantity[i]
        if (share > 0 or stock > 0) and order < row.min_order * (1 - slack):
            warnings.append(
                f"{name}: its order of {order:,.6g} is below its min_order of {row.min_order:,.6g}."
            )
    return warnings + _about_counts(network, decision)


def _about_counts(network: Network, decision: Decision) -> list[str]:
    if (contracts := network.contracts) is None:
        return []
    used = network.stage_totals(decision.used.astype(float))
    counted = network.stage_totals((decision.share >= contracts.least_share - 1e-6).astype(float))
    warnings = []
    for j, stage in enumerate(network.stages):
        name = network.names[stage.start][0]
        if used[j] > contracts.most[j]:
            warnings.append(
                f"{name}: the plan uses {used[j]:.0f} suppliers, and max_suppliers is {contracts.most[j]}."
            )
        if counted[j] < contracts.fewest[j]:
            warnings.append(
                f"{name}: the plan gives a share of {contracts.least_share:.1%} or more to only {counted[j]:.0f}, "
                f"and min_suppliers is {contracts.fewest[j]}."
            )
    return warnings


def about_long_run(case: Case, cost: Cost, deployment: Deployment, long_run: LongRun) -> list[str]:
    dearer = long_run.cost > 1.02 * cost.total
    if not dearer and long_run.deployment >= deployment.mean - 0.01 * case.demand:
        return []
    return [
        f"The plan does worse in the long run: over 30 years it costs {long_run.cost:,.0f} a month against "
        f"{cost.total:,.0f}, and deploys {long_run.deployment:,.1f} against {deployment.mean:,.1f}. "
        f"It leans on its opening stock; solve with a longer horizon ({flag('months')})."
    ]


def about_replications(replications: Sequence[Replication], failures: Sequence[str]) -> list[str]:
    statuses, total = Counter(replication.status for replication in replications), len(replications)
    remedies = {
        "time limit": f" Raise {flag('time_limit')} for a better plan or a smaller gap.",
        "iteration limit": f" Any bound still holds. Give a {flag('time_limit')} to let them run longer.",
    }
    warnings = [
        f"{statuses[status]} of {total} samples stopped at the {status} and were not solved to the end.{remedy}"
        for status, remedy in remedies.items()
        if statuses[status]
    ]
    if failures:
        warnings.append(f"{len(failures)} of {total} samples failed, so the gap is not proven. {failures[0]}")
    return warnings
