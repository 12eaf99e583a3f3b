"""The `sourceplan` command."""

import functools
import os
import pkgutil
import re
import sys
from importlib import import_module
from inspect import signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import sourceplan.commands
from sourceplan.commands._flags import Command, declared, with_flat_flags, with_parameters
from sourceplan.data.errors import InputError, SolveError, naming_flags
from sourceplan.runtime.own_process import tune_own_process


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """Keep Typer's help from putting `<bool>` after a switch, as though it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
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


app = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(sourceplan.commands.__path__):
    if not _module.name.startswith("_"):
        _command = with_flat_flags(import_module(f"sourceplan.commands.{_module.name}").command)
        if "out" in signature(_command).parameters and _module.name != "export":
            _command = _with_bom_flag(_command)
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


def _keep_names_whole(stream: Any) -> None:
    """Write UTF-8 to a file or pipe, unless the user chose an encoding. Escape letters that it lacks."""
    if hasattr(stream, "reconfigure"):
        chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 1 for a failed solve, 2 for bad input or 130 after Ctrl-C."""
    tune_own_process()
    for stream in (sys.stdout, sys.stderr):
        _keep_names_whole(stream)
    try:
        with naming_flags():
            # On Windows, Typer would take "Motor/*" for a pattern of file names.
            app(arguments, prog_name="sourceplan", windows_expand_args=False)
    except (InputError, SolveError) as error:
        print(f"Error: {error}", file=sys.stderr)
        if options := [problem.option for problem in getattr(error, "problems", ()) if problem.option]:
            words = sys.argv[1:] if arguments is None else arguments
            quoted = (word if re.fullmatch(r"[\w./\\:=-]+", word) else f'"{word}"' for word in words)
            print("Try: sourceplan", *quoted, *dict.fromkeys(options), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: out of memory. Use fewer --samples or --jobs.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
