"""The flags that say how to solve: one for each setting, worded and ordered as in `SETTING_HELP`."""

from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from sourceplan.commands._flags import Flags, declared, valued
from sourceplan.solve.setting_help import SETTING_HELP

_METAVARS = {
    "gap": "TARGET",
    "time_limit": "SECONDS",
    "budget": "SECONDS",
    "solver": "NAME",
    "cvar_weight": "W",
    "cvar_level": "A",
    "min_service": "LEVEL",
}
_TYPES = {"samples": int, "jobs": int, "saa": str, "sampling": str, "solver": str, "min_service": str}
"""The types of the settings that have no default to show their type. The rest of those are floats."""
_SEED = typer.Option(min=0, help=SETTING_HELP["seed"].description)


def _option(name: str, panel: str | None = None) -> Any:
    """Make the flag of one of a solve's settings, with the help and default that `Settings` has."""
    setting = SETTING_HELP[name]
    default = True if isinstance(setting.default, bool) else setting.shown_default or False
    return typer.Option(
        help=setting.description, show_default=default, metavar=_METAVARS.get(name), rich_help_panel=panel
    )


def _parameter(name: str) -> Parameter:
    """Declare a setting's flag. A flag that is left out arrives as `None`, except for a switch and the seed."""
    default = SETTING_HELP[name].default
    if name == "seed":
        return declared(name, int, _SEED, default)
    kind = _TYPES.get(name, float) if default is None else type(default)
    return declared(name, kind | None, _option(name, "Solving"), default if kind is bool else None)


_ALL = [_parameter(name) for name in SETTING_HELP]

SolveFlags = Annotated[dict[str, Any], Flags(dict, _ALL)]
"""All the settings, as the keywords of `optimize`."""

Seed = Annotated[int, _SEED]
Budget = Annotated[float | None, _option("budget")]
Jobs = Annotated[int | None, _option("jobs")]
Validation = Annotated[int | None, _option("validation")]
Hold = Annotated[Path | None, valued("PLAN", "Keep this plan's filled cells, and choose the rest.")]
