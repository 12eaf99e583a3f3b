"""The words of a report that depend on the rules that the case follows."""

from collections.abc import Mapping
from dataclasses import dataclass

from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today
from sourceplan.data.types.rules import supports


@dataclass(frozen=True)
class RuleWording:
    assumptions: tuple[str, ...]
    """What a planner should know that these rules take for granted."""
    cost_labels: Mapping[str, str]
    """The label of each term of the cost that these rules have, by its field of `Cost` and in the table's order."""


RULE_WORDING = {
    "thesis": RuleWording(
        assumptions=(
            "Parts ordered for products that another shortage stops are paid for and lost.",
            "Orders are not re-routed to another supplier's spare capacity, though its stock covers a shortfall.",
            "There are no lead times, and demand that is not met in its month is lost.",
        ),
        cost_labels={
            "production": "Parts and assembly",
            "fixed": "Fixed costs of suppliers",
            "holding": "Holding stock",
            "component_penalty": "Supplier shortage penalties",
            "product_penalty": "Lost sales",
            "closing": "Rebuilding stock at the end",
        },
    ),
    "replenishment": RuleWording(
        assumptions=(
            "Orders are placed once a {period}, up to a target. Only a lever expedites, or builds ahead of a peak.",
            "What a supplier cannot take is known when it is ordered, and goes to the next cheapest at once.",
            "Demand is independent from {period} to {period}, around the forecast.",
        ),
        cost_labels={
            "production": "Parts and assembly",
            "fixed": "Fixed costs of suppliers",
            "holding": "Holding stock",
            "product_penalty": "Lost or late sales",
        },
    ),
}
FROM_TODAY = (
    "Open orders arrive when they are due, even during an outage. What is left at the end is worth that month's "
    "lowest prices, or nothing if its use has ended."
)


def rule_wording(case: Case) -> RuleWording:
    found, period = RULE_WORDING[supports(case).name], calendar_of(case).period
    assumptions, labels = [each.format(period=period) for each in found.assumptions], dict(found.cost_labels)
    if from_today(case):
        assumptions.append(FROM_TODAY)
        labels["closing"] = "Write-offs, less gains in stock value"
    elif supports(case).dates:
        assumptions.append("Stock on hand today is not counted.")
    return RuleWording(tuple(assumptions), labels)
