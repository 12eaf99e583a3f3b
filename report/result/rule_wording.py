"""The words of a report that depend on the rules that the case follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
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
            "Demand is independent from {period} to {period}, around the forecast. Stock on hand today is not counted.",
        ),
        cost_labels={
            "production": "Parts and assembly",
            "fixed": "Fixed costs of suppliers",
            "holding": "Holding stock",
            "product_penalty": "Lost or late sales",
        },
    ),
}


def rule_wording(case: Case) -> RuleWording:
    found, period = RULE_WORDING[supports(case).name], calendar_of(case).period
    return replace(found, assumptions=tuple(each.format(period=period) for each in found.assumptions))
