"""The files that the page hands out. Each is written in a folder of its own, never beside the user's."""

import codecs
import threading
from pathlib import Path
from tempfile import TemporaryDirectory

import sourceplan as sp
from sourceplan.data.files.plan import write_locks
from sourceplan.page.desk import Desk
from sourceplan.page.opening import CURRENT_START, Options
from sourceplan.page.work import Work
from sourceplan.results.comparisons import CURRENT

DOWNLOADS = ("plan.csv", "locks.csv", "case.xlsx", "report.html")

_drawing = threading.Lock()
"""Only one report is drawn at a time, since all threads share Matplotlib's settings."""


def download(desk: Desk, name: str) -> bytes:
    with desk.mutex:
        work, optimised = desk.work, desk.optimised
    with TemporaryDirectory(prefix="sourceplan-") as folder:
        path = Path(folder, name)
        if name == "plan.csv":
            sp.write_plan(work.proposed.plan, path)
        elif name == "locks.csv":
            write_locks(work.locks, path)
        elif name == "case.xlsx":
            sp.write_case(work.case, path)
        else:
            with _drawing:
                sp.write_report(_full_result(work, optimised, desk.options), path)
        content = path.read_bytes()
    # Excel reads a CSV file as UTF-8 only if it is marked.
    unmarked = name.endswith(".csv") and not content.isascii() and not content.startswith(codecs.BOM_UTF8)
    return codecs.BOM_UTF8 + content if unmarked else content


def _full_result(work: Work, optimised: sp.Result | None, options: Options) -> sp.Result:
    """Score the proposed plan with every analysis, and add its gap if the plan is the optimiser's."""
    start, proposed = work.start.plan, work.proposed.plan
    start_name = CURRENT if work.start_name == CURRENT_START else "at the start"
    result = sp.evaluate(
        work.case,
        proposed,
        validation=work.scenarios,
        seed=options.seed,
        jobs=options.jobs,
        aspiration=work.budget,
        compare=None if start == proposed else {start_name: start},
    )
    if optimised is None:
        return result
    warnings = tuple(dict.fromkeys([*result.warnings, *optimised.warnings]))
    return result.replace(
        bound=optimised.bound, plain=optimised.plain, hold=optimised.hold, warnings=warnings
    )
