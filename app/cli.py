"""The `sourceplan` command."""

import functools
import os
import pkgutil
import sys
import time
from importlib import import_module
from inspect import signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import sourceplan.commands
from sourceplan.commands._flags import Command, declared, with_flat_flags, with_parameters
from sourceplan.commands._streams import steady_streams
from sourceplan.data.errors import InputError, SolveError, naming_flags
from sourceplan.runtime.budget import ledger, seconds_spent, time_budget
from sourceplan.runtime.own_process import tune_own_process


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """Keep Typer's help from putting `<bool>` after a switch, as though it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


_FIRST = ("budget", "compare", "max_stock_value")
"""A command that can hold a plan's cells shows these flags among its own, and not in their panels."""
_LAST = ("scenarios", "scheduler", "validation", "seed", "jobs", "xlsx", "quiet", "bom")
"""Few runs need these flags, so those that have no panel go to the last."""
_LAST_PANEL = "Less often needed"


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Begin with the few flags that most runs need."""
        flags: list[Any] = self.params
        searches = any(each.name == "hold" for each in flags)
        for each in flags:
            if each.name in _FIRST and searches:
                each.rich_help_panel = None
            elif each.name in _LAST:
                each.rich_help_panel = each.rich_help_panel or _LAST_PANEL
        flags.sort(key=lambda each: each.rich_help_panel == _LAST_PANEL)
        super().format_help(ctx, formatter)

    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


def _with_bom_flag(command: Command) -> Command:
    """Add `--bom` to a command that writes CSV files."""

    @functools.wraps(command)
    def marking(bom: bool, **values: Any) -> None:
        from sourceplan.data.tables.writing import BOM_VARIABLE

        before = os.environ.get(BOM_VARIABLE, "")
        os.environ[BOM_VARIABLE] = "1" if bom else before
        try:
            command(**values)
        finally:
            os.environ[BOM_VARIABLE] = before

    bom = typer.Option(
        "--bom", help="Mark CSV files as UTF-8, so that Excel shows accents and other scripts."
    )
    return with_parameters(
        marking, [*signature(command).parameters.values(), declared("bom", bool, bom, False)]
    )


def _within_budget(command: Command) -> Command:
    """Count a command's `--budget` from its start, so that starting up and reading take their parts too."""

    @functools.wraps(command)
    def timed(**values: Any) -> None:
        if (values["budget"] or 0) > 0:
            ledger().allowed = values["budget"]
        with time_budget(ledger().allowed - seconds_spent()):
            command(**values)

    return timed


app = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(sourceplan.commands.__path__):
    if not _module.name.startswith("_"):
        _command = with_flat_flags(import_module(f"sourceplan.commands.{_module.name}").command)
        if "out" in signature(_command).parameters and _module.name != "export":
            _command = _with_bom_flag(_command)
        # The page gives each of its searches a budget of its own.
        if "budget" in signature(_command).parameters and _module.name != "serve":
            _command = _within_budget(_command)
        app.command(_module.name.replace("_", "-"), cls=_Command)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sourceplan {sourceplan.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Split orders and set base stocks across unreliable suppliers, at least expected cost.

    Start with: sourceplan solve thesis-2
    """


@steady_streams()
def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 1 for a failed solve or lost output, 2 for bad input or 130 after Ctrl-C."""
    tune_own_process()
    try:
        # A process that was started for this command has been busy from its start, so its own time is its age.
        with naming_flags(), time_budget(None, spent=time.process_time() if arguments is None else 0.0):
            # On Windows, Typer would take "Motor/*" for a pattern of file names.
            app(arguments, prog_name="sourceplan", windows_expand_args=False)
    except (InputError, SolveError) as error:
        print(f"Error: {error}", file=sys.stderr)
        if options := [problem.option for problem in getattr(error, "problems", ()) if problem.option]:
            from sourceplan.report.terminal import command_line

            words = sys.argv[1:] if arguments is None else arguments
            print("Try:", command_line(*words), *dict.fromkeys(options), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: out of memory. Use fewer --samples or --jobs.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
