import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import ReadingFlags
from sourceplan.commands._flags import valued
from sourceplan.commands._output import Output, OutputFlags, seconds_to_deliver, show, show_json
from sourceplan.commands._settings import Hold
from sourceplan.data.errors import InputError, SolveError
from sourceplan.runtime.budget import foresee, keeping_back
from sourceplan.runtime.progress import Progress

LOG_SECONDS = 10


def command(
    *,
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study's TOML file, or the bundled saa-gap.")
    ],
    out: Annotated[Path | None, valued("DIR", "Keep the runs here, and reuse those that it has.")] = None,
    hold: Hold = None,
    budget: Annotated[float | None, valued("SECONDS", "Stop after so long. Run it again to go on.")] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            help="Runs to solve at once, on a core each. Results do not depend on it.", show_default="all"
        ),
    ] = None,
    scheduler: Annotated[str | None, valued("ADDRESS", "Solve the runs on this Dask cluster.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and list the runs, and solve none.")
    ] = False,
    output: OutputFlags,
    reading: ReadingFlags,
) -> None:
    """Solve a grid of cases, settings and seeds. Run it again to resume."""
    from sourceplan.api.studies import run_study
    from sourceplan.report.study.terminal import dry_run_summary, failure_message, study_summary
    from sourceplan.studies.driver import check_solvers, survey
    from sourceplan.studies.expansion import read_study
    from sourceplan.studies.outcome import StudyResult
    from sourceplan.studies.store import REPORT, TABLE

    checked = read_study(study, reading, hold)
    for text in checked.ignored_notes:
        output.note(text)
    output.warn(checked.warnings)
    if dry_run:
        found = survey(checked, out) if out else StudyResult(checked, Path(), {}, {}, 0)
        if scheduler is None:
            check_solvers(found)
        if output.as_json:
            show_json(found.to_dict())
        else:
            show(*dry_run_summary(found))
        return
    if out is None:
        raise InputError("A study needs a folder for its runs. Pass --out DIR, or --dry-run to list them.")
    try:
        with keeping_back(seconds_to_deliver(reports=1)), _progress(output) as progress:
            foresee(0.0, lambda text, *_: output.note(text))
            result = run_study(checked, out, budget=budget, jobs=jobs, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        output.note("Stopped. Finished runs are kept: run the same command to go on.")
        raise
    if output.as_json:
        show_json(result.to_dict())
    else:
        show(*study_summary(result))
    output.warn(result.warnings)
    if not result.in_use:
        output.note(f"Wrote {out / TABLE}, {out / REPORT}")
    if result.failures:
        raise SolveError(failure_message(result))


@contextmanager
def _progress(output: Output) -> Iterator[Progress]:
    """Show a study's progress.

    The study states its own time left, since a bar's estimate forgets all but the last half minute.
    """
    from rich import progress as bars
    from rich.console import Console

    live, logged_at, logged_done = sys.stderr.isatty() and not output.quiet, -math.inf, -1
    columns = (bars.SpinnerColumn(), bars.BarColumn(), bars.TextColumn("{task.description}", markup=False))
    bar = bars.Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("Starting", total=None)

    def report(text: str, done: int, total: int) -> None:
        nonlocal logged_at, logged_done
        if live:
            bar.update(task, description=text, completed=done, total=total)
        elif done in (logged_done, total) or time.monotonic() - logged_at >= LOG_SECONDS:
            logged_at, logged_done = time.monotonic(), done
            output.note(text)

    with bar if live else nullcontext():
        yield report
