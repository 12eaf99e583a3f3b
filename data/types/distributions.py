"""The distributions that a case may name, and the spread that each can have.

A new distribution is an entry here and one function in `scenarios/`.
"""

import math
from dataclasses import dataclass

from sourceplan.data.limits import MAX_CV
from sourceplan.data.names import fold


@dataclass(frozen=True)
class Spread:
    """The range of a distribution's one parameter besides its mean, and what a blank stands for."""

    least: float
    most: float
    default: float
    why: str = ""
    """The reason, for a message, that the range is no wider."""


_MEMORYLESS = Spread(1, 1, 1)

CAPACITY = {
    "normal": Spread(0, 1 / 3, 0, "cutting it off at 0 would raise its mean"),
    "gamma": Spread(0, MAX_CV, 0),
    "lognormal": Spread(0, MAX_CV, 0),
    "triangular": Spread(0, 1 / math.sqrt(6), 0, "it would reach below 0"),
}
"""The distributions of capacity, each with its range of `capacity_cv`."""
DEMAND = {"gamma": CAPACITY["gamma"], "normal": CAPACITY["normal"], "poisson": Spread(0, 0, 0)}
"""The distributions of a month's demand, each with its range of `demand_cv`. Poisson's mean sets its spread."""
DURATION = {"exponential": _MEMORYLESS, "lognormal": Spread(0, 10, 1), "fixed": Spread(0, 0, 0)}
"""The distributions of a repair's or hazard's length, each with its range of `repair_cv` or `duration_cv`."""
FAILURE = {"exponential": _MEMORYLESS, "weibull": Spread(0.3, 20, 2)}
"""The distributions of the time between failures, each with its range of `failure_shape`."""

OTHER_NAMES = {"gaussian": "normal", "triangle": "triangular", "constant": "fixed", "deterministic": "fixed"}


def listed(family: dict[str, Spread]) -> str:
    *others, last = family
    return f"{', '.join(others)} or {last}"


def known_name(written: object, family: dict[str, Spread]) -> str | None:
    """Recognise a distribution in any spelling, such as `Log-Normal`. Give None if the family has no such one."""
    spellings = {name.replace("_", ""): name for name in family}
    letters = "".join(filter(str.isalnum, fold(str(written))))
    return spellings.get(OTHER_NAMES.get(letters, letters))
