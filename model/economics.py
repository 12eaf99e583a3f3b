"""Warnings that a case's own numbers give, before any plan."""

from sourceplan.data.case import Case
from sourceplan.model.thesis.network import Network


def case_warnings(case: Case, network: Network) -> list[str]:
    warnings = [*case.warnings, *network.warnings]
    making = network.unit_cost[network.stage_start[:-1]].sum()
    losing = sum(network.penalty[stage].min() for stage in network.stages)
    if losing < making:
        warnings.append(
            f"The penalties for a lost product add up to {losing:,.6g}, less than the {making:,.6g} that it "
            "costs to make, so producing less can look cheaper. Raise the plants' penalty to the value of a sale."
        )
    return warnings
