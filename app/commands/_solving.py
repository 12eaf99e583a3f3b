"""The flags that say how to solve: one for each setting, worded and ordered as in `SETTING_HELP`."""

from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from typing import Annotated, Any

from sourceplan.commands._options import Command, Seed, bundles, setting_option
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


def _flags_for(names: Iterable[str]) -> Callable[[Command], Command]:
    def settings(**given: Any) -> dict[str, Any]:
        return given

    settings.__signature__ = Signature(list(map(_parameter, names)))  # type: ignore[attr-defined]
    return bundles("settings", settings)


solves_within_budget = _flags_for(SETTING_HELP)
"""For a command with a parameter `settings: dict`, which holds the keywords of `optimize`."""
solves = _flags_for(name for name in SETTING_HELP if name != "budget")
"""The same, for a command whose further work no budget can bound."""
