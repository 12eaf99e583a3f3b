"""The `sourceplan` command."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import sourceplan.commands
from sourceplan.data.errors import InputError, SolveError, naming_flags
from sourceplan.runtime.exiting import exit_quickly


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """Typer's help puts `<bool>` after a flag, as though it took a value."""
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


app = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(sourceplan.commands.__path__):
    if not _module.name.startswith("_"):
        app.command(_module.name, cls=_Command)(import_module(f"sourceplan.commands.{_module.name}").command)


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


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 1 for a failed solve, 2 for bad input or 130 after Ctrl-C."""
    exit_quickly()
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's code page lacks must not end the run.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with naming_flags():
            app(arguments, prog_name="sourceplan")
    except (InputError, SolveError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: out of memory. Use fewer --samples or --jobs.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
