"""The settings of a solve, and how the public functions take them as keywords."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, get_args

from pydantic import Field, ValidationError

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.keywords import checks_keywords
from sourceplan.data.limits import MAX_SAMPLES, check_in_memory
from sourceplan.data.names import suggestion
from sourceplan.data.types.case import Case, Positive
from sourceplan.data.types.frozen import Frozen
from sourceplan.model.cvar import Aversion
from sourceplan.solve.levels import service_level
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.setting_help import SETTING_HELP

Count = Annotated[int, Field(ge=1, le=MAX_SAMPLES)]
Sampling = Literal["stratified", "plain"]
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def _setting(name: str, **limits: Any) -> Any:
    return Field(SETTING_HELP[name].default, description=SETTING_HELP[name].description, **limits)


class Settings(Frozen):
    """How to solve. A setting left at `None` takes the method's default.

    Descriptions and defaults come from `SETTING_HELP`, which the command line imports in place of this.
    """

    method: str = _setting("method")
    samples: Count | None = _setting("samples")
    replications: int = _setting("replications", ge=1, le=10_000)
    validation: int = _setting("validation", ge=2, le=MAX_SAMPLES)
    refine: bool = _setting("refine")
    refine_samples: Count = _setting("refine_samples")
    sampling: Sampling | None = _setting("sampling")
    gap: float | None = _setting("gap", gt=0, lt=1)
    time_limit: Positive | None = _setting("time_limit")
    budget: Positive | None = _setting("budget")
    solver: str | None = _setting("solver")
    share_step: float | None = _setting("share_step", gt=0, le=1)
    cvar_weight: float = _setting("cvar_weight", ge=0, le=1)
    cvar_level: float = _setting("cvar_level", ge=0, lt=1)
    min_service: float | None = _setting("min_service", gt=0, lt=1)
    seed: int = _setting("seed", ge=0)
    jobs: int | None = _setting("jobs", ge=1, le=1_024)

    @property
    def aversion(self) -> Aversion:
        return Aversion(self.cvar_weight, self.cvar_level)


def settings_of(**given: Any) -> Settings:
    """Checked settings with the method's defaults filled in. A value of `None` counts as not given."""
    if isinstance(given.get("min_service"), str):
        given["min_service"] = service_level(given["min_service"], "min_service")
    try:
        settings = Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        raise InputError([_mistake(detail) for detail in error.errors()]) from None
    name = settings.method.strip().lower()
    if name not in METHODS:
        hint = suggestion(name, METHODS)
        raise InputError(f"method: '{settings.method}' is unknown.{hint} Choose from {', '.join(METHODS)}.")
    method = METHODS[name]
    refused = []
    for key in ("solver", "share_step", "gap"):
        if getattr(settings, key) is not None and key not in method.accepts:
            users = " or ".join(other for other, entry in METHODS.items() if key in entry.accepts)
            text = f"the method '{name}' has no use for this. Leave it out, or choose {users}."
            refused.append(Mistake(text, column=key))
    if settings.gap is not None and settings.replications < 2:
        refused.append(Mistake("needs an interval, so set replications to 2 or more.", column="gap"))
    if refused:
        raise InputError(refused)
    defaults = {key: value for key, value in method.defaults.items() if getattr(settings, key) is None}
    return settings.replace(method=name, refine=settings.refine and method.refines, **defaults)


def check_sizes(case: Case, settings: Settings, replans: bool = False) -> None:
    """Refuse, before any work, a sample that will not fit in memory. `replans` needs the refining sample."""
    rows = len(case.rows)
    # A stratified sample is picked from a pool of at least twice its size.
    held = (settings.samples or 0) * (2 if settings.sampling == "stratified" else 1)
    check_in_memory(rows, case.months, held, "samples")
    if replans or settings.refine:
        check_in_memory(rows, case.months, settings.refine_samples, "refine_samples")


def settings_among(arguments: Mapping[str, Any]) -> Settings:
    """Checked settings, from those of a function's arguments that are named after a setting."""
    return settings_of(**{name: arguments.get(name) for name in Settings.model_fields})


def takes_settings(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Answer a misspelt keyword with the nearest real one, and fill in `{settings}` in the docstring."""
    known = inspect.signature(function).parameters

    checked = checks_keywords(function)
    entries = [_docstring_entry(parameter) for name, parameter in known.items() if name in SETTING_HELP]
    checked.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", "\n".join(entries))
    return checked


def _docstring_entry(parameter: inspect.Parameter) -> str:
    about, kind = SETTING_HELP[parameter.name], get_args(parameter.annotation)[0]
    default = f"default {about.shown_default}" if about.shown_default else "optional"
    return f"{parameter.name} : {'str' if kind is Sampling else kind.__name__}, {default}\n    {about.description}"


def _mistake(detail: Any) -> Mistake:
    remedy = detail["msg"].replace("Input should be", "Give a value that is")
    return Mistake(f"{detail['input']!r} is not allowed. {remedy}.", column=str(detail["loc"][0]))
