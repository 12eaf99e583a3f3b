"""The settings of a solve, and the checks that they suit the method and the case."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.limits import MAX_SAMPLES, check_in_memory
from sourceplan.data.names import suggestion
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Positive
from sourceplan.model.cvar import Aversion
from sourceplan.solve.levels import service_level
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.setting_help import SETTING_HELP, THESIS_SAA

Count = Annotated[int, Field(ge=1, le=MAX_SAMPLES)]
Sampling = Literal["stratified", "plain"]
Saa = Literal["refined", "thesis"]


def _setting(name: str, **limits: Any) -> Any:
    return Field(SETTING_HELP[name].default, description=SETTING_HELP[name].description, **limits)


class Settings(Frozen):
    """How to solve. A setting left at `None` takes the method's default.

    Descriptions and defaults come from `SETTING_HELP`, which the command line imports in place of this class.
    """

    method: str = _setting("method")
    saa: Saa | None = _setting("saa")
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
    """Check the settings and fill in the method's defaults. A value of `None` counts as not given."""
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
    if settings.saa == THESIS_SAA:
        if settings.sampling == "stratified":
            refused.append(
                Mistake("the thesis's SAA draws plain samples. Leave this out.", column="sampling")
            )
        settings = settings.replace(sampling="plain", refine=False)
    if refused:
        raise InputError(refused)
    defaults = {key: value for key, value in method.defaults.items() if getattr(settings, key) is None}
    return settings.replace(method=name, refine=settings.refine and method.refines, **defaults)


def check_sizes(case: Case, settings: Settings, replans: bool = False) -> None:
    """Refuse, before any work, a sample that will not fit in memory.

    `replans` says that the refining sample will be drawn even if the solve does not refine.
    """
    rows, months = len(case.rows), calendar_of(case).horizon
    # A stratified sample is picked from a pool of at least twice its size.
    pool = (settings.samples or 0) * (2 if settings.sampling == "stratified" else 1)
    check_in_memory(rows, months, pool, "samples")
    if replans or settings.refine:
        check_in_memory(rows, months, settings.refine_samples, "refine_samples")


def refuse_unhonoured(case: Case, method: str, settings: Settings | None = None, holds: bool = False) -> None:
    """Refuse each optional input that `method` cannot take into account, so that none is ever ignored.

    `holds` says whether any cell of the plan is locked.
    """
    if METHODS[method].only_rules not in (None, supports(case)):
        able = " or ".join(name for name, entry in METHODS.items() if entry.only_rules is None)
        text = f"'{method}' is written for the thesis's rules, and this case follows the {case.monthly_rules} rules."
        raise InputError(Mistake(f"{text} Choose {able}.", column="method"))
    row_inputs = ("fixed_cost", "min_order", "price_cv")
    given = {name: any(getattr(row, name) for row in case.suppliers) for name in row_inputs}
    given |= {name: getattr(case, name) for name in ("min_suppliers", "max_suppliers", "discounts")}
    given |= {name: getattr(settings, name, False) for name in ("cvar_weight", "min_service")}
    given["hold"] = holds
    problems = []
    for name in given:
        if given[name] and name not in METHODS[method].honours:
            able = " or ".join(other for other, entry in METHODS.items() if name in entry.honours)
            text = f"the method '{method}' cannot take this into account. Leave it out, or choose {able}."
            problems.append(Mistake(text, column=name))
    if problems:
        raise InputError(problems)


def _mistake(detail: Any) -> Mistake:
    remedy = detail["msg"].replace("Input should be", "Give a value that is")
    return Mistake(f"{detail['input']!r} is not allowed. {remedy}.", column=str(detail["loc"][0]))
