"""What each method can do, and its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass

from sourceplan.data.types.rules import THESIS, RuleSet

OPTIONAL_INPUTS = (
    "fixed_cost",
    "min_order",
    "min_suppliers",
    "max_suppliers",
    "discounts",
    "price_cv",
    "cvar_weight",
    "min_service",
    "hold",
)


@dataclass(frozen=True)
class Method:
    defaults: Mapping[str, object]
    """Values for the settings that the user leaves out."""
    accepts: tuple[str, ...] = ()
    """The settings among `solver`, `share_step` and `gap` that the method uses."""
    bounds: bool = False
    """Whether the method gives a lower bound. If not, the gap is estimated from its local optima."""
    refines: bool = True
    """Whether the method's best plan may be polished on a large sample."""
    honours: tuple[str, ...] = ()
    """The `OPTIONAL_INPUTS` that the method takes into account. A solve that has any other is refused."""
    only_rules: RuleSet | None = None
    """The rules that the method is written for, or `None` if it suits any."""


METHODS = {
    "lp": Method({"sampling": "stratified"}, accepts=("gap", "solver"), bounds=True, honours=OPTIONAL_INPUTS),
    "search": Method({"samples": 500, "sampling": "stratified"}, honours=OPTIONAL_INPUTS),
    "milp": Method(
        {"samples": 3, "sampling": "stratified", "time_limit": 15.0, "share_step": 0.05},
        accepts=("solver", "share_step"),
        bounds=True,
        honours=("price_cv",),
        only_rules=THESIS,
    ),
    "nlp": Method(
        {"samples": 3, "sampling": "stratified", "time_limit": 40.0},
        accepts=("solver",),
        honours=("price_cv",),
        only_rules=THESIS,
    ),
    "heuristic": Method(
        {"samples": 500, "sampling": "plain"}, refines=False, honours=("price_cv",), only_rules=THESIS
    ),
}
