"""The ways to solve one sample. Each is a module here with a function `solve(task) -> Solved`."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    defaults: Mapping[str, object]
    """Values for the settings that the user leaves out."""
    accepts: tuple[str, ...] = ()
    """Which of `solver`, `share_step` and `gap` it honours."""
    bounds: bool = False
    """Whether it gives a lower bound. If not, the gap is estimated from its local optima."""
    refines: bool = True


METHODS = {
    "lp": Method({"samples": 10, "sampling": "stratified"}, accepts=("gap",), bounds=True),
    "search": Method({"samples": 500, "sampling": "stratified"}),
}
