"""Starting work on a case: the user's own, a bundled one or an upload."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sourceplan as sp
from sourceplan.data.cautions import Caution
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.plan import current_plan
from sourceplan.page.plans import equal_split
from sourceplan.page.work import Reviewed, Work

LIVE_DRAWS = 1_000_000
"""About how many capacities are drawn for each edit."""
FEWEST_SCENARIOS, MOST_SCENARIOS = 200, 20_000
CURRENT_START, EQUAL_START = "the current plan", "an equal split with no stock"


@dataclass(frozen=True)
class Options:
    """The settings that the command line gave."""

    seed: int = 0
    validation: int | None = None
    jobs: int | None = None
    seconds: float | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    """The flags that read or change each case that is opened, under the keys of `case.toml`."""


def opened(case: sp.Case, options: Options, plan: sp.Plan | None = None, plan_name: str = "") -> Work:
    """Start from the given plan, or else the case's current one, or else an equal split."""
    if plan is None:
        plan, plan_name = _default_plan(case)
    start, scenarios = Reviewed.of(case, plan), options.validation or live_scenarios(case)
    scored = sp.evaluate(
        case, plan, validation=scenarios, seed=options.seed, jobs=options.jobs, analyses=False
    )
    budget = float(f"{scored.cost.total:.3g}")
    work = Work(case, Sheets.of(case), start, plan_name, start, scenarios, budget)
    return replace(work, reading_warnings=_reading_warnings(case, work.sheets))


def live_scenarios(case: sp.Case) -> int:
    """Choose a round number of scenarios that can be scored between two keystrokes."""
    affordable = str(LIVE_DRAWS // (len(case.rows) * calendar_of(case).horizon))
    return min(max(int(affordable[0].ljust(len(affordable), "0")), FEWEST_SCENARIOS), MOST_SCENARIOS)


def _reading_warnings(case: sp.Case, sheets: Sheets) -> tuple[Caution, ...]:
    """Give the warnings about the case's files, which are those that its sheets do not raise again."""
    again = {warning.code for warning in sheets.read().warnings} if case.warnings else set()
    return tuple(warning for warning in case.warnings if warning.code not in again)


def _default_plan(case: sp.Case) -> tuple[sp.Plan, str]:
    try:
        current = current_plan(case)
    except sp.InputError:  # The case's warnings say why its tables give no whole plan.
        current = None
    return (current, CURRENT_START) if current else (equal_split(case), EQUAL_START)
