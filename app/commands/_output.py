"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from sourceplan.commands._flags import Flags
from sourceplan.runtime.budget import foresee, keeping_back, seconds_spent
from sourceplan.runtime.progress import Notice, Progress, Step, hearing_of_compilation, silent

if TYPE_CHECKING:
    from sourceplan.report.terminal import Printable

PRINTING, WRITING = 0.25, 0.8
"""What it takes to print an answer, and to write a report, over what it took to start up and read."""


def show(*content: "Printable") -> None:
    from sourceplan.report import terminal

    terminal.show(*content)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@dataclass(frozen=True)
class Output:
    """The flags that say what to print."""

    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress and no warnings.")] = False

    def warn(self, warnings: Iterable[str]) -> None:
        sys.stdout.flush()
        for warning in warnings:
            self.note(f"Warning: {warning}")

    def note(self, text: str) -> None:
        if not self.quiet:
            note(text)

    def progress_bar(self) -> AbstractContextManager[Progress]:
        return nullcontext(silent) if self.quiet else _progress_bar()

    @contextmanager
    def working(self, reports: float) -> Iterator[Progress]:
        """Show the progress of the enclosed work, and keep back from its budget what delivering the answer takes."""
        with keeping_back(seconds_to_deliver(reports)), self.progress_bar() as progress:
            yield progress
            foresee(0.0, progress)


OutputFlags = Annotated[Output, Flags(Output)]


def seconds_to_deliver(reports: float) -> float:
    """Estimate this from the time so far. Both go on loading libraries and on plain Python for each row."""
    return (PRINTING + WRITING * reports) * seconds_spent()


def note(text: str) -> None:
    from sourceplan.report.terminal import inert

    print(inert(text), file=sys.stderr)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """Show a bar on a terminal. Elsewhere, as in a log file, print a line for each step."""
    from rich import progress as bars
    from rich.console import Console

    console, shown_step = Console(stderr=True), ""
    columns = (bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False), bars.BarColumn())
    counts = (bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
    detail = bars.TextColumn("{task.fields[detail]}", markup=False)
    with bars.Progress(
        *columns, *counts, detail, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=None, detail="")

        def report(step: str, done: int, total: int) -> None:
            nonlocal shown_step
            if isinstance(step, Notice):
                note(step)
                return
            if step != shown_step:
                shown_step = step
                bar.reset(task, description=step, total=total, detail="")
                if not console.is_terminal:
                    note(f"{step}...")
            bar.update(
                task, completed=done, total=total, detail=step.detail if isinstance(step, Step) else ""
            )

        with hearing_of_compilation(report):
            yield report
