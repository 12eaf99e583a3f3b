"""The flags that say how to solve: one for each setting, worded and ordered as in `SETTING_HELP`."""

from inspect import Parameter, Signature
from typing import Annotated, Any

from sourceplan.commands._options import Seed, bundles, setting_option
from sourceplan.solve.setting_help import SETTING_HELP

_TYPES = {"samples": int, "jobs": int, "sampling": str, "solver": str, "min_service": str}
"""The types of the settings that have no default to tell it by, other than the floats."""


def _parameter(name: str) -> Parameter:
    """Declare a flag to Typer. One that is left out arrives as `None`, but for a switch and the seed."""
    default = SETTING_HELP[name].default
    kind = _TYPES.get(name, float) if default is None else type(default)
    annotation: Any = Seed if name == "seed" else Annotated[kind | None, setting_option(name, "Solving")]
    given = default if name == "seed" or kind is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=given, annotation=annotation)


def _settings(**given: Any) -> dict[str, Any]:
    return given


_settings.__signature__ = Signature(list(map(_parameter, SETTING_HELP)))  # type: ignore[attr-defined]

solves = bundles("settings", _settings)
"""For a command with a parameter `settings: dict`, which holds the keywords of `optimize`."""
