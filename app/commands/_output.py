"""Results go to standard output; progress and warnings go to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sourceplan.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from rich.console import RenderableType

PIPE_WIDTH = 200
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(*parts: "RenderableType") -> None:
    """Print with markup off, so that a user's text stays text. Strings are left for the terminal to wrap."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else PIPE_WIDTH
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    for part in parts:
        console.print(_inert(part) if isinstance(part, str) else part, soft_wrap=isinstance(part, str))


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def warn(warnings: Iterable[str], quiet: bool) -> None:
    sys.stdout.flush()
    for warning in () if quiet else warnings:
        print(f"Warning: {_inert(warning)}", file=sys.stderr)


def note(text: str, quiet: bool) -> None:
    if not quiet:
        print(_inert(text), file=sys.stderr)


def _inert(text: str) -> str:
    """Without the codes that a terminal would act on."""
    return _CONTROL.sub("\ufffd", text)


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
    with bars.Progress(
        *columns, *counts, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=None)

        def report(step: str, done: int, total: int) -> None:
            if step != steps[0]:
                steps[0] = step
                bar.reset(task, description=step, total=total)
                note(f"{step}...", quiet=console.is_terminal)
            bar.update(task, completed=done, total=total)

        yield report
