"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sourceplan.runtime.progress import Notice, Progress, Step, hearing_of_compilation, silent

if TYPE_CHECKING:
    from sourceplan.report.terminal import Part


def show(*parts: "Part") -> None:
    from sourceplan.report import terminal

    terminal.show(*parts)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def warn(warnings: Iterable[str], quiet: bool) -> None:
    sys.stdout.flush()
    for warning in warnings:
        note(f"Warning: {warning}", quiet)


def note(text: str, quiet: bool) -> None:
    from sourceplan.report.terminal import inert

    if not quiet:
        print(inert(text), file=sys.stderr)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, as in a log file, a line for each step."""
    if quiet:
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    console, steps = Console(stderr=True), [""]
    columns = (bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False), bars.BarColumn())
    counts = (bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
    detail = bars.TextColumn("{task.fields[detail]}", markup=False)
    with bars.Progress(
        *columns, *counts, detail, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=None, detail="")

        def report(step: str, done: int, total: int) -> None:
            if isinstance(step, Notice):
                note(step, quiet=False)
                return
            if step != steps[0]:
                steps[0] = step
                bar.reset(task, description=step, total=total, detail="")
                note(f"{step}...", quiet=console.is_terminal)
            bar.update(
                task, completed=done, total=total, detail=step.detail if isinstance(step, Step) else ""
            )

        with hearing_of_compilation(report):
            yield report
