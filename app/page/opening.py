"""Starting work on a case: the user's own, a bundled one or an upload."""

import os
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import sourceplan as sp
from sourceplan.data.edits.sheets import Sheets
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.plan import current_plan
from sourceplan.page.plans import equal_split
from sourceplan.page.work import Reviewed, Work

UPLOADS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".txt")
"""The kinds of file that may be uploaded. A `case.toml` may not, since it can name other files."""
LIVE_DRAWS = 1_000_000
"""About how many capacities are drawn for each edit."""
FEWEST_SCENARIOS, MOST_SCENARIOS = 200, 20_000
CURRENT_START, EQUAL_START = "the current plan", "an equal split with no stock"


@dataclass(frozen=True)
class Options:
    """The settings that the command line gave. `read` is `read_case` with the flags for reading."""

    seed: int = 0
    validation: int | None = None
    jobs: int | None = None
    seconds: float | None = None
    read: Callable[[str], sp.Case] = sp.read_case


def opened(case: sp.Case, options: Options, plan: sp.Plan | None = None, plan_name: str = "") -> Work:
    """Start from the given plan, or else the case's current one, or else an equal split."""
    if plan is None:
        plan, plan_name = _default_plan(case)
    start, scenarios = Reviewed.of(case, plan), options.validation or live_scenarios(case)
    scored = sp.evaluate(
        case, plan, validation=scenarios, seed=options.seed, jobs=options.jobs, analyses=False
    )
    budget = float(f"{scored.cost.total:.3g}")
    return Work(case, Sheets.of(case), start, plan_name, start, scenarios, budget)


def live_scenarios(case: sp.Case) -> int:
    """Choose a round number of scenarios that can be scored between two keystrokes."""
    affordable = str(LIVE_DRAWS // (len(case.rows) * calendar_of(case).horizon))
    return min(max(int(affordable[0].ljust(len(affordable), "0")), FEWEST_SCENARIOS), MOST_SCENARIOS)


def uploaded(name: str, content: IO[bytes], options: Options) -> sp.Case:
    """Read an upload as any other file is read, from a temporary folder."""
    name = re.sub(r"[^\w .()+&-]", "_", name)[-60:].lstrip(". ")
    if Path(name).suffix.lower() not in UPLOADS:
        raise sp.InputError(f"{shown(name)} is no workbook or table. Upload one of {', '.join(UPLOADS)}.")
    with TemporaryDirectory(prefix="sourceplan-") as folder:
        path = Path(folder, name)
        with path.open("wb") as file:
            shutil.copyfileobj(content, file)
        try:
            return options.read(str(path))
        except sp.InputError as error:
            raise sp.InputError(_without_folder(folder, problem) for problem in error.problems) from None


def _without_folder(folder: str, problem: Mistake) -> Mistake:
    return replace(problem, file=problem.file and problem.file.removeprefix(folder + os.sep))


def _default_plan(case: sp.Case) -> tuple[sp.Plan, str]:
    try:
        current = current_plan(case)
    except sp.InputError:  # The case's warnings say why its tables give no whole plan.
        current = None
    return (current, CURRENT_START) if current else (equal_split(case), EQUAL_START)
