"""What each set of rules supports. Code that depends on the rules asks this record, and never compares names."""

from dataclasses import dataclass
from typing import Protocol

from sourceplan.data.types.schema import MonthlyRules


@dataclass(frozen=True)
class RuleSet:
    """The inputs that one set of rules uses, and the decisions that its plans hold."""

    name: MonthlyRules
    chains: bool
    """Whether a case may have several products, a bill of materials, a forecast and random demand."""
    lead_times: bool
    """Whether orders take time to arrive, so that a scenario begins with a warm-up."""
    backups: bool
    """Whether an order that one source refuses is re-routed to the others."""
    levers: bool
    """Whether a plan may expedite, cap its orders, let them wait, and build ahead."""
    dates: bool
    """Whether a case may step by the week, have a calendar of closures and prices, and be planned from today."""
    shared_lines: bool
    """Whether plants that name the same `line` share one capacity."""
    firms: bool
    """Whether all rows with one supplier name are always one firm."""
    unlimited_capacity: bool
    """Whether a blank `capacity_mean` means that there is no limit."""
    stock_by_source: bool
    """Whether each source holds a stock of its own. If not, each item has one stock."""
    accountings: bool
    """Whether the setting `accounting` applies."""
    unused_columns: tuple[str, ...]
    """The fields of `Supplier` that these rules never use."""


THESIS = RuleSet(
    "thesis",
    chains=False,
    lead_times=False,
    backups=False,
    levers=False,
    dates=False,
    shared_lines=False,
    firms=False,
    unlimited_capacity=False,
    stock_by_source=True,
    accountings=True,
    unused_columns=(
        "lead_time_days",
        "lead_time_sd_days",
        "backup_capacity",
        "flexibility",
        "rush_premium",
        "expedite_days",
        "expedite_premium",
        "expedite_lot_size",
        "expedite_pack_size",
        "expedite_owned_days",
        "mode",
        "expedite_mode",
        "line",
        "lot_size",
        "pack_size",
        "owned_days",
        "shelf_life_days",
        "storage",
        "overflow_cost",
        "firm_cost",
    ),
)
REPLENISHMENT = RuleSet(
    "replenishment",
    chains=True,
    lead_times=True,
    backups=True,
    levers=True,
    dates=True,
    shared_lines=True,
    firms=True,
    unlimited_capacity=True,
    stock_by_source=False,
    accountings=False,
    unused_columns=(),
)
RULE_SETS = {rules.name: rules for rules in (THESIS, REPLENISHMENT)}


def chosen_rules(stated: MonthlyRules | None, has_chain_inputs: bool) -> RuleSet:
    """Give the stated rules, or the default. `has_chain_inputs` means a products table or a `demand_cv`."""
    return RULE_SETS[stated or ("replenishment" if has_chain_inputs else "thesis")]


class _HasRules(Protocol):
    @property
    def monthly_rules(self) -> MonthlyRules: ...


def supports(case: _HasRules) -> RuleSet:
    """Look up what the rules of a case support, as in `supports(case).lead_times`."""
    return RULE_SETS[case.monthly_rules]
